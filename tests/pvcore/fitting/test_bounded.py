from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import pvcore
from pvcore.fitting.bounded import curve_problem, solve
from pvcore.problems.builtin import problem_names
from tests.pvcore.fitting.oracles import MODULE, curve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:pvcore")


def assert_unbeaten(problem):
    """Differential evolution, started both around the solution and all over, finds no better."""
    x, rmse = solve(problem)
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    assert rmse == problem(x)
    rng = np.random.default_rng(0)
    near = x * np.exp(rng.normal(size=(20, len(x))) * np.geomspace(1e-6, 1, 20)[:, None])
    far = problem.lower + (problem.upper - problem.lower) * rng.random((30, len(x))) ** 3
    with np.errstate(all="ignore"):
        rival = differential_evolution(
            lambda points: problem(points.T),
            np.c_[problem.lower, problem.upper],
            init=np.vstack([near, far]),
            maxiter=120,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
    assert rmse <= rival.fun * (1 + 1e-8)


@pytest.mark.parametrize("name", problem_names())
@pytest.mark.parametrize("objective", ["residual", "current"])
def test_reaches_every_recorded_optimum(name, objective):
    problem = pvcore.problem(name, objective=objective)
    assert solve(problem)[1] == pytest.approx(problem.best_known, rel=1e-10)


def test_is_deterministic():
    problem = pvcore.problem("rtc-tdm", objective="current")
    assert np.array_equal(solve(problem)[0], solve(problem)[0])


@pytest.mark.parametrize(
    "bounds",
    [
        {"saturation_current": (0, 1)},
        {"saturation_current": (0, 1e30), "resistance_shunt": (0, 1e300), "ideality": (0, 1e6)},
        {"resistance_series": (0, 1e4), "photocurrent": (0, 1e9)},
    ],
)
@pytest.mark.parametrize("objective", ["residual", "current"])
def test_wide_bounds_keep_the_optimum(bounds, objective):
    problem = pvcore.problem("rtc-sdm", objective=objective)
    assert solve(problem.with_bounds(bounds))[1] == pytest.approx(problem.best_known, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "bounds"),
    [
        ("rtc-sdm", {"ideality": (1.2, 1.2)}),
        ("rtc-sdm", {"resistance_series": (0, 0), "resistance_shunt": (80, 80)}),
        ("rtc-sdm", {"saturation_current": (0, 0)}),
        ("rtc-sdm", {"resistance_series": (0.3, 0.5), "photocurrent": (0.9, 1)}),
        ("rtc-ddm", {"saturation_current": (0, 1), "ideality": (0.5, 5)}),
        ("rtc-ddm", {"ideality": (1, 1), "ideality_2": (2, 2)}),
        ("rtc-tdm", {"saturation_current_2": (5e-7, 1e-6), "ideality_3": (1, 1.1)}),
        ("pwp201-lumped", {"ideality": (1, 2)}),
    ],
)
@pytest.mark.parametrize("objective", ["residual", "current"])
def test_bounds_that_bind(name, bounds, objective):
    assert_unbeaten(pvcore.problem(name, objective=objective).with_bounds(bounds))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_random_boxes(seed):
    rng = np.random.default_rng(seed)
    objective = str(rng.choice(["residual", "current"]))
    problem = pvcore.problem(rng.choice(problem_names()), objective=objective)
    box = np.array([problem.lower, problem.upper])
    inner = box[0] + (box[1] - box[0]) * np.sort(rng.random(box.shape) ** 2, axis=0)
    lower, upper = np.where(rng.random(box.shape[1]) < 0.3, inner, box)
    assert_unbeaten(replace(problem, lower=lower, upper=upper))


def test_a_single_point_is_its_own_optimum():
    x = np.array([0.76, 3e-7, 0.04, 50, 1.5])
    assert np.array_equal(solve(replace(pvcore.problem("rtc-sdm"), lower=x, upper=x))[0], x)


def test_bounds_that_allow_no_finite_value_give_infinity():
    assert solve(pvcore.problem("rtc-sdm").with_bounds({"resistance_shunt": (0, 0)}))[1] == np.inf


def test_parallel_cells_and_whole_modules_only_rescale_the_optimum():
    problem = pvcore.problem("pwp201")
    x, rmse = solve(problem)
    doubled = solve(replace(problem, current=2 * problem.current, cells_in_parallel=2))
    assert [*doubled[0], doubled[1]] == pytest.approx([*x, 2 * rmse])
    whole, _ = solve(replace(problem, whole_module=True))
    assert whole == pytest.approx(x * [1, 1, 36, 36, 1])


@pytest.mark.parametrize(
    "parameters",
    [MODULE, (2e-6, 1e-15, 3e3, 1e8, 0.05), (12, 1e-10, 6, np.inf, 45), (0.03, 1e-4, 0, 60, 0.2)],
    ids=["module", "microamperes", "string", "poor cell"],
)
@pytest.mark.parametrize(
    "device", [{}, {"cells_in_series": 54, "cells_in_parallel": 3, "temperature": 60}]
)
@pytest.mark.parametrize("objective", ["residual", "current"])
def test_default_bounds_hold_the_optimum(parameters, device, objective):
    voltage, current = curve(parameters, noise=2e-3, seed=1)
    free = pvcore.fit(voltage, current, objective=objective).rmse
    single, double = (
        curve_problem("mine", voltage, current, model=model, objective=objective, **device)
        for model in ("sdm", "ddm")
    )
    assert solve(single)[1] == pytest.approx(free, rel=1e-7)
    assert solve(double)[1] <= free * (1 + 1e-7)


def test_default_bounds_are_round_and_like_the_literatures():
    rtc = pvcore.problem("rtc-sdm")
    problem = curve_problem("mine", rtc.voltage, rtc.current, temperature=33)
    assert problem.lower.tolist() == rtc.lower.tolist()
    assert problem.upper.tolist() == rtc.upper.tolist()


def test_a_curve_that_cannot_be_a_problem_is_refused_by_name():
    with pytest.raises(pvcore.InputError, match="roof: too few points"):
        curve_problem("roof", [0, 1, 2], [2, 1, 0])


def test_another_loss_starts_from_the_rmse_optimum_and_beats_it():
    problem = pvcore.problem("rtc-sdm")
    absolute = replace(problem, loss="mae", best_known=None)
    x, value = solve(absolute)
    assert value == pytest.approx(absolute(x))
    assert value < absolute(solve(problem)[0])
