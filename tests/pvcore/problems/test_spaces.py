from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import pvcore
from pvcore import kit
from pvcore.models.model import model
from pvcore.problems.builtin import problem_names
from pvcore.problems.spaces import SPACES, check_space, search_space
from pvcore.runtime.state import RunState
from tests.pvcore.models.own import one_diode, random_points

RTC = pvcore.problem("rtc-sdm")


@pytest.mark.parametrize("space", ["log", "reduced"])
@pytest.mark.parametrize("name", problem_names())
def test_a_searched_point_scores_as_its_parameters_which_are_in_bounds(name, space):
    problem = pvcore.problem(name)
    box = search_space(problem, space)
    points = np.array([box.lower, box.upper, *random_points(box, 41)])
    physical = np.array([box.physical(y) for y in points])
    assert np.all((problem.lower <= physical) & (physical <= problem.upper))
    assert box.objective(points).tolist() == [problem(x) for x in physical]
    assert box.objective(points).tolist() == [box.objective(y) for y in points]


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("name", ["rtc-sdm", "rtc-ddm", "rtc-tdm", "stm6"])
def test_the_linear_solve_is_as_good_as_scipy_s(name, narrow):
    problem = pvcore.problem(name)
    if narrow:
        bounds = {"saturation_current": (1e-8, 3e-7), "resistance_shunt": (20, 40)}
        problem = problem.with_bounds(bounds | {"photocurrent": (0.7, 0.75)})
    box = search_space(problem, "reduced")
    points = random_points(box, 60)
    points[::2, 0] *= 0.1
    points[::5, 1:] = points[::5, 1:2]  # Equal diodes.
    saturations = [1, 5, 7][: problem.diodes]
    low = [problem.lower[0], 1 / problem.upper[3], *problem.lower[saturations]]
    high = [problem.upper[0], 1 / (problem.lower[3] or 1e-300), *problem.upper[saturations]]
    for series, *idealities in points:
        u = problem.model_voltage + series * problem.model_current
        diodes = [-np.expm1(u / (n * problem.thermal_voltage)) for n in idealities]
        matrix = np.column_stack([np.ones(len(u)), -u, *diodes])
        norms = np.linalg.norm(matrix, axis=0)
        best = lsq_linear(
            matrix / norms, problem.current, (low * norms, high * norms), "bvls", 1e-14
        )
        assert box.objective([series, *idealities]) <= np.sqrt(np.mean(best.fun**2)) * (1 + 1e-9)


@pytest.mark.parametrize("space", ["log", "reduced"])
@pytest.mark.parametrize("name", ["rtc-sdm", "pwp201-lumped", "stp6"])
def test_de_finds_the_optimum(name, space):
    problem = pvcore.problem(name)
    result = pvcore.minimize(problem, "de", space=space, evaluations=100_000)
    assert result.rmse == problem(result.x) == pytest.approx(problem.best_known, rel=1e-9)


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize(("saturation", "ideality"), [(1e-30, 1.05), (1e-6, 1.9), (0, 1.5)])
def test_the_floor_cuts_off_no_optimum(saturation, ideality, own):
    true = [0.5, saturation, 0.02, 80, ideality]
    top = ideality * RTC.thermal_voltage * np.log(0.5 / (saturation or 1e-6))
    voltage = np.linspace(0, top, 30)
    problem = replace(RTC, voltage=voltage, current=RTC.simulate(true, voltage))
    problem = problem.with_model(one_diode if own else "sdm")
    result = pvcore.minimize(problem, "de", space="log", evaluations=300_000)
    assert result.rmse < 1e-7
    assert result.x[1] == pytest.approx(saturation, rel=1e-3, abs=0 if saturation else 1e-11)


def test_a_python_optimizer_sees_the_space_s_box():
    seen = {}
    problem = pvcore.problem("rtc-ddm").with_bounds({"saturation_current_2": (1e-9, 1e-7)})

    def corner(objective, lower, upper, rng):
        seen["box"] = lower.tolist(), upper.tolist()
        objective(upper)

    assert pvcore.minimize(problem, corner, space="log").x == pytest.approx(
        problem.upper, rel=1e-13
    )
    assert [(side[1], side[5]) for side in seen["box"]] == [(-13, -9), (pytest.approx(-6), -7)]
    assert pvcore.minimize(problem, corner, space="reduced").x[2::2].tolist() == [0.5, 2, 2]
    assert seen["box"] == ([0, 1, 1], [0.5, 2, 2])


@kit.compiled
def errors_at(run, y):
    errors = np.zeros(run.points)
    return kit.evaluate_errors(run, y, errors), errors


@pytest.mark.parametrize(
    ("problem", "space"),
    [(RTC, space) for space in SPACES]
    + [(pvcore.problem("rtc-sdm", objective="current", model=one_diode, loss="mae"), "log")],
)
def test_the_kit_gives_the_errors_for_one_evaluation(problem, space):
    state = RunState(problem, 2, 0, None, space)
    y = (state.space.lower + state.space.upper) / 2
    x = state.space.physical(y)
    for point, counts in [(y * np.nan, False), (y, True), (y, False)]:
        value, errors = errors_at(state.run, point)
        assert value == (problem(x) if counts else 1e100)
        assert errors.tolist() == (problem.errors(x).tolist() if counts else [1e100] * 26)
    result = state.result(0.0)
    assert (result.evaluations, result.rejected, result.x.tolist()) == (2, 1, x.tolist())


@pytest.mark.parametrize(
    ("changes", "space", "message"),
    [
        ({"objective": "current"}, "reduced", "it has the current objective"),
        ({"loss": "mae"}, "reduced", "it has the loss mae"),
        ({"model": one_diode}, "reduced", "it has the model one_diode"),
        ({"model": one_diode, "lower": -np.ones(5)}, "log", "i0 may be negative"),
        (
            {"model": model({"a": (0, 1)})(lambda v, i, vt, a: a - i), "lower": [], "upper": []},
            "log",
            r'log=\["name"\]',
        ),
        ({}, "logs", "Did you mean 'log'"),
    ],
)
def test_a_space_that_does_not_apply_says_why(changes, space, message):
    with pytest.raises(pvcore.InputError, match=message):
        check_space(replace(RTC, **changes), space)
