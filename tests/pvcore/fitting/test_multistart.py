from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import pvcore
from pvcore.fitting.multistart import best_point
from pvcore.problems.builtin import problem_names
from tests.pvcore.models.own import largest, one_diode


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["residual", "current"])
@pytest.mark.parametrize("name", problem_names())
def test_it_finds_the_known_optima(name, objective):
    problem = pvcore.problem(name, objective=objective)
    x, value = best_point(problem)
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    assert value == problem(x) == pytest.approx(problem.best_known, rel=1e-7)


@pytest.mark.parametrize("loss", ["mae", largest])
def test_losses_with_kinks_reach_the_optimum_of_a_linear_program(loss):
    # With Rs and n fixed, the errors are linear in Iph, I0 and 1/Rsh.
    fixed = {"resistance_series": (0.036, 0.036), "ideality": (1.48, 1.48)}
    problem = pvcore.problem("rtc-sdm", loss=loss).with_bounds(fixed)
    u, count = problem.voltage + 0.036 * problem.current, len(problem.voltage)
    diode = np.expm1(u / (1.48 * problem.thermal_voltage))
    matrix = np.column_stack([np.ones(count), -1e-6 * diode, -u])
    slack = np.eye(count) if loss == "mae" else np.ones((count, 1))
    exact = linprog(
        [0, 0, 0, *slack.mean(axis=0)],
        np.block([[matrix, -slack], [-matrix, -slack]]),
        np.concatenate([problem.current, -problem.current]),
    )
    assert best_point(problem)[1] == pytest.approx(exact.fun, rel=1e-7)


def test_fewer_points_than_parameters_and_overflow_everywhere():
    problem = pvcore.problem("rtc-sdm", model=one_diode)
    few = replace(problem, voltage=problem.voltage[::12], current=problem.current[::12])
    assert best_point(few)[1] < 1e-10
    assert best_point(problem.with_bounds({"rsh": (0, 0)}).with_loss("mae"))[1] == np.inf
