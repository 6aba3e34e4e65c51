import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import pvcore
from pvcore import InputError
from pvcore.fitting.bounded import curve_problem, solve
from pvcore.problems.builtin import problem_names
from pvcore.proof.checker import verify
from pvcore.proof.prover import MAX_POINTS, certify, prove
from pvcore.proof.search import ResidualSearch
from tests.pvcore.proof.oracle import KINDS, exact_rmse, one_diode, random_problem

RTC = pvcore.problem("rtc-sdm")


@pytest.mark.parametrize("name", problem_names())
def test_every_built_in_problem_closes(name):
    problem = pvcore.problem(name)
    proof = pvcore.lower_bound(problem, time_limit=300)
    assert proof.best == pytest.approx(problem.best_known, rel=1e-10)
    assert proof.best * (1 - 1e-6) <= proof.lower_bound < exact_rmse(problem, proof.x)
    assert (proof.stopped_by, proof.gap) == ("gap", 1 - proof.lower_bound / proof.best)
    assert proof.boxes < 300


@pytest.mark.parametrize(
    ("name", "bounds"),
    [
        ("rtc-sdm", {"saturation_current": [0, 1e-7]}),
        ("rtc-sdm", {"saturation_current": [1e-6, 1]}),
        ("rtc-sdm", {"ideality": [0, 2]}),
        ("rtc-sdm", {"ideality": [0, 2], "saturation_current": [1e-9, 1e-6]}),
        ("rtc-sdm", {"resistance_series": [0, 0]}),
        ("rtc-sdm", {"resistance_shunt": [100, 1e12], "photocurrent": [0.765, 1]}),
        ("rtc-ddm", {"saturation_current": [0, 1], "ideality": [0.5, 5]}),
    ],
)
def test_other_bounds_close_without_a_start(name, bounds):
    problem = pvcore.problem(name).with_bounds(bounds)
    proof = prove(problem, gap=1e-6, time_limit=300)
    optimum = exact_rmse(problem, solve(problem)[0])
    assert optimum * (1 - 2e-6) < proof.lower_bound < optimum
    assert verify(certify(proof), problem) > 0


@pytest.mark.parametrize("name", ["rtc-sdm", "rtc-ddm", "stm6"])
def test_an_inflated_incumbent_never_lifts_the_bound_past_the_optimum(name, monkeypatch):
    problem = pvcore.problem(name)
    x, optimum = solve(problem)
    x[0] += optimum * math.sqrt(1.5**2 - 1)
    monkeypatch.setattr(ResidualSearch, "_offer", lambda self, x: None)
    search = ResidualSearch(problem, x, 1e-6)
    for _ in range(60):
        search.split()
    assert search.best == pytest.approx(1.5 * optimum, rel=1e-3)
    assert 0.7 * optimum < search.bound < optimum


@pytest.mark.parametrize(
    "seed", [*range(18), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(18, 160))]
)
def test_random_problems_get_a_bound_that_holds_and_verifies(seed):
    model = ["sdm", "sdm", "ddm", "sdm", "tdm"][seed % 5]
    problem, _ = random_problem(np.random.default_rng(seed), KINDS[seed % len(KINDS)], model)
    proof = prove(problem, gap=1e-6, work_limit=40)
    assert proof.lower_bound <= min(exact_rmse(problem, x) for x in (proof.x, solve(problem)[0]))
    assert verify(certify(proof), problem) > 0


def test_a_module_has_one_optimum_however_it_is_posed():
    cell = pvcore.problem("stm6")
    ohms = np.array([1, 1, 36, 36, 1])
    module = replace(cell, whole_module=True, upper=cell.upper * ohms)
    strings = replace(cell, cells_in_parallel=4, current=cell.current * 4)
    for problem, factor in ((module, 1), (strings, 4)):
        bound = pvcore.lower_bound(problem, time_limit=300).lower_bound
        assert 1 - 1e-6 < bound / (factor * cell.best_known) < 1


def test_a_noise_free_curve_stops_at_rounding():
    voltage = np.linspace(0, 0.59, 30)
    current = RTC.simulate(solve(RTC)[0], voltage)
    proof = pvcore.lower_bound(curve_problem("exact", voltage, current), time_limit=300)
    assert (proof.lower_bound, proof.stopped_by) == (0, "rounding")
    assert proof.best < 1e-12


def test_the_time_limit_leaves_a_valid_bound():
    proof = pvcore.lower_bound(pvcore.problem("rtc-tdm"), time_limit=0)
    assert (proof.stopped_by, proof.boxes) == ("time limit", 1)
    assert 0 <= proof.lower_bound < proof.best


def test_a_work_limit_stops_at_the_same_place_however_slow_the_machine(monkeypatch):
    first = prove(RTC, gap=1e-6, work_limit=30)
    monkeypatch.setattr("time.monotonic", itertools.count(step=1000).__next__)
    second = prove(RTC, gap=1e-6, work_limit=30)
    assert first.stopped_by == second.stopped_by == "work limit"
    assert (first.lower_bound, first.boxes) == (second.lower_bound, second.boxes)


def test_a_users_model_is_refused_even_if_it_copies_a_built_in_one():
    problem = RTC.with_model(one_diode)
    with pytest.raises(InputError, match=r"built-in models only .* not for one_diode"):
        pvcore.lower_bound(problem)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (replace(RTC, loss="mae"), {}, "loss rmse only, not for mae"),
        (replace(RTC, objective="current").with_bounds({"ideality": [0, 2]}), {}, "above 0 on"),
        ("rtc-sdm", {}, "expected a Problem"),
        (RTC, {"gap": 0}, "gap must be above 0"),
        (RTC, {"gap": math.nan}, "gap must be above 0"),
        (RTC, {"time_limit": -1}, "time limit"),
        (RTC.with_bounds({"resistance_shunt": [0, 0]}), {}, "divides by zero"),
        (RTC.with_bounds({"ideality": [0, 0]}), {}, "divides by zero"),
        (
            replace(RTC, **dict.fromkeys(["voltage", "current"], np.ones(MAX_POINTS + 1))),
            {},
            "20,000",
        ),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(InputError, match=message):
        pvcore.lower_bound(problem, **options)
