"""The proof for the ``current`` objective, held to the same tests of soundness as the other."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pvcore
from pvcore.fitting.bounded import solve
from pvcore.proof.boxes import Box
from pvcore.proof.checker import RejectedError, verify
from pvcore.proof.current import Expansion, SlopeBounds, enclose_current
from pvcore.proof.enclosure import Bounder
from pvcore.proof.intervals import Interval
from pvcore.proof.prover import certify, prove
from pvcore.proof.search import CurrentSearch
from tests.pvcore.proof.oracle import (
    KINDS,
    exact_current_errors,
    exact_residuals,
    exact_rmse,
    narrowed,
    on_current,
    random_problem,
)

SLOW = pytest.mark.slow
SEEDS = st.integers(0, 2**32)
MODELS = st.sampled_from(["sdm", "sdm", "ddm", "tdm"])
RTC = pvcore.problem("rtc-sdm", objective="current")


def bound_of(problem, expanded_at, incumbent):
    bounder, expansion = Bounder(problem, incumbent), Expansion(problem, expanded_at)
    return enclose_current(bounder, expansion, Box.whole(problem))[1].bound


def single_point(problem, x):
    return replace(problem, objective="current", lower=x, upper=x)


@pytest.mark.parametrize("name", ["rtc-sdm", "pwp201", "pwp201-lumped", "stm6", "stp6"])
def test_every_single_diode_problem_closes(name):
    problem = pvcore.problem(name, objective="current")
    proof = pvcore.lower_bound(problem, time_limit=300)
    assert proof.best == pytest.approx(problem.best_known, rel=1e-10)
    assert proof.best * (1 - 1e-6) <= proof.lower_bound < exact_rmse(problem, proof.x)
    assert (proof.stopped_by, proof.boxes < 300) == ("gap", True)


@settings(max_examples=25)
@given(seed=SEEDS, model=MODELS, kind=st.sampled_from(KINDS))
def test_the_slope_bounds_hold_the_true_slopes(seed, model, kind):
    rng = np.random.default_rng(seed)
    whole, x = random_problem(rng, kind, model)
    x[4::2] *= rng.uniform(1, 1.1, whole.diodes)
    width = 10 ** rng.uniform(-9, -0.5)
    problem = replace(whole, objective="current", lower=x * (1 - width), upper=x * (1 + width))
    expansion = Expansion(problem, x * rng.uniform(0.97, 1.03, len(x)))
    strings, expanded = problem.cells_in_parallel, expansion.problem.current
    errors = np.array(exact_current_errors(problem, x), dtype=float)
    residuals = np.array(exact_residuals(problem, x, expanded), dtype=float)
    slopes = residuals / (errors - (expanded - problem.current))
    slack = (np.abs(errors).max() + 1e-12) * 10 ** rng.uniform(-8, 0, (2, len(errors)))
    bounds = SlopeBounds(Bounder(problem, 1.5 * problem(x)), expansion, Box.whole(problem))
    with np.errstate(all="ignore"):
        found = bounds.narrow(
            Interval((errors - slack[0]) / strings, (errors + slack[1]) / strings)
        )
    assert (found.low <= slopes * (1 + 1e-9)).all()
    assert (found.high >= slopes * (1 - 1e-9)).all()


@SLOW
@given(seed=SEEDS, model=MODELS, kind=st.sampled_from(KINDS))
def test_no_point_of_a_random_box_is_below_its_bound(seed, model, kind):
    rng = np.random.default_rng(seed)
    whole = on_current(random_problem(rng, kind, model)[0])
    optimum = solve(whole)[0]
    centre = optimum if seed % 2 else rng.uniform(whole.lower, whole.upper)
    problem = narrowed(whole, centre, 10 ** rng.uniform(-6, 0))
    points = rng.uniform(problem.lower, problem.upper, (200, len(problem.lower)))
    least = min(
        exact_rmse(problem, x) for x in (points[problem(points).argmin()], solve(problem)[0])
    )
    incumbent = float(least) * rng.choice([1 + 1e-6, 1.5])
    assert min(bound_of(problem, optimum, incumbent), incumbent) <= least


@settings(max_examples=25)
@given(seed=SEEDS, model=MODELS, kind=st.sampled_from(["light", "dark", "partial", "noise-free"]))
def test_rounding_never_lifts_the_bound_of_a_single_point(seed, model, kind):
    problem, x = random_problem(np.random.default_rng(seed), kind, model)
    point = single_point(problem, x)
    exact = exact_rmse(point, x)
    bound = bound_of(point, x, float(exact) * (1 + 1e-9))
    assert bound <= exact
    assert model != "sdm" or bound >= 0.9 * exact - 1e-11 * np.abs(point.current).max()


@pytest.mark.parametrize(
    "name", ["rtc-sdm", *(pytest.param(name, marks=SLOW) for name in ("rtc-ddm", "stm6"))]
)
def test_an_inflated_incumbent_never_lifts_the_bound_past_the_optimum(name, monkeypatch):
    problem = pvcore.problem(name, objective="current")
    x, optimum = solve(problem)
    x[0] += optimum * math.sqrt(1.5**2 - 1)
    monkeypatch.setattr(CurrentSearch, "_offer", lambda self, x: None)
    search = CurrentSearch(problem, x, 1e-6)
    for _ in range(60):
        search.split()
    assert search.best > 1.3 * optimum
    assert 0.7 * optimum < search.bound < optimum


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=SLOW) for seed in range(3, 36))]
)
def test_random_problems_get_a_bound_that_holds_and_verifies(seed):
    model = ["sdm", "sdm", "ddm", "sdm", "tdm"][seed % 5]
    rng = np.random.default_rng(seed)
    problem = on_current(random_problem(rng, KINDS[seed % len(KINDS)], model)[0])
    optimum = solve(problem)[0]
    proof = prove(problem, gap=1e-6, work_limit=80, starts=[optimum])
    assert proof.lower_bound <= min(exact_rmse(problem, x) for x in (proof.x, optimum))
    assert verify(certify(proof), problem) > 0


@pytest.fixture(scope="module")
def certificate():
    return certify(pvcore.lower_bound(RTC, time_limit=300))


def test_a_proof_verifies(certificate):
    assert (certificate.format, verify(certificate, RTC) > 10) == (2, True)


def scaled_directions(certificate, factor):
    return [
        entry.model_copy(update={"direction": [factor * w for w in entry.direction]})
        if hasattr(entry, "direction")
        else entry
        for entry in certificate.tree
    ]


TAMPERINGS = {
    "bound above the optimum": (lambda c: {"lower_bound": c.best * (1 + 1e-9)}, "does not reach"),
    "lower best": (lambda c: {"best": c.best * (1 - 1e-6)}, "stated RMSE"),
    "the residual's best": (lambda c: {"best": pvcore.problem("rtc-sdm")(c.x)}, "stated RMSE"),
    "no expansion": (lambda c: {"expansion": None}, "needs an expansion"),
    "short expansion": (lambda c: {"expansion": c.expansion[1:]}, "needs an expansion"),
    "other expansion": (lambda c: {"expansion": [i + 0.1 for i in c.expansion]}, "does not reach"),
    "huge expansion": (lambda c: {"expansion": [1e300] * 26}, "does not reach"),
    "long directions": (lambda c: {"tree": scaled_directions(c, 3)}, "does not reach"),
    "one box": (lambda c: {"tree": c.tree[-1:]}, "does not reach"),
}


@pytest.mark.parametrize(("edit", "reason"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_tampering_is_rejected(certificate, edit, reason):
    with pytest.raises(RejectedError, match=reason):
        verify(certificate.model_copy(update=edit(certificate)), RTC)


@SLOW
@settings(max_examples=12)
@given(seed=SEEDS, kind=st.sampled_from(KINDS))
def test_the_checker_accepts_no_claim_above_a_real_point(seed, kind):
    problem, x = random_problem(np.random.default_rng(seed), kind)
    point = single_point(problem, x)
    honest = certify(prove(point, gap=1e-9, starts=[x]))
    claim = float(exact_rmse(point, x)) * (1 + 1e-12)
    with pytest.raises(RejectedError, match="does not reach"):
        verify(honest.model_copy(update={"lower_bound": claim}), point)
