import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pvlib
import pytest
from llvmlite.binding import get_host_cpu_features

import pvcore
from pvcore.compiled import jit, simd
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import at
from pvcore.problems.builtin import problem_names

OPTIMA = {
    "rtc-sdm": [0.7607755, 3.230209e-7, 0.03637709, 53.71853, 1.481184],
    "rtc-ddm": [0.7607811, 2.25972e-7, 0.03674044, 55.4855, 1.451016, 7.4937e-7, 2],
    "pwp201": [1.030514, 3.482264e-6, 0.03336864, 27.27731, 1.351190],
    "pwp201-lumped": [1.030514, 3.482263e-6, 1.201271, 981.9822, 48.64284],
    "stm6": [1.663905, 1.738657e-6, 0.004273772, 15.92829, 1.520303],
    "stp6": [7.472530, 2.334995e-6, 0.004594635, 22.21988, 1.260103],
}


def exact_mismatch(problem, x, voltage, current):
    """The equation at 40 digits, from the problem's stated fields alone."""
    photocurrent, _, series, shunt = (mpmath.mpf(value) for value in x[:4])
    kelvin = mpmath.mpf(problem.temperature) + mpmath.mpf("273.15")
    thermal = mpmath.mpf("1.3806503e-23") * kelvin / mpmath.mpf("1.60217646e-19")
    u = mpmath.mpf(voltage) / problem.cells_in_series + current * series / problem.cells_in_parallel
    diodes = [(x[1], x[4]), *zip(x[5::2], x[6::2], strict=True)]
    lost = sum(saturation * mpmath.expm1(u / (n * thermal)) for saturation, n in diodes)
    return problem.cells_in_parallel * (photocurrent - lost - u / shunt) - current


def points_over_box(problem, count):
    """Uniform points, points near the lower bounds, and points on the box's faces."""
    rng = np.random.default_rng(1)
    unit = rng.random((count, len(problem.lower)))
    unit[1::3] **= 8
    unit[2::3] = np.where(rng.random(unit[2::3].shape) < 0.4, unit[2::3].round(), unit[2::3])
    unit[:, 3] = np.maximum(unit[:, 3], 1e-9)
    return problem.lower + unit * (problem.upper - problem.lower)


@pytest.fixture(autouse=True)
def forty_digits():
    with mpmath.workdps(40):
        yield


@pytest.mark.parametrize("name", problem_names())
def test_residual_agrees_with_mpmath_over_the_box(name):
    problem = replace(pvcore.problem(name), cells_in_parallel=2 if name == "stm6" else 1)
    for x in points_over_box(problem, 45):
        points = zip(problem.voltage, problem.current, strict=True)
        squares = sum(exact_mismatch(problem, x, v, i) ** 2 for v, i in points)
        overflows = squares > sys.float_info.max
        exact = np.inf if overflows else float(mpmath.sqrt(squares / len(problem.voltage)))
        assert problem(x) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("name", problem_names())
def test_currents_solve_the_equation_over_the_box(name):
    problem = pvcore.problem(name, objective="current")
    for x in points_over_box(problem, 24):
        currents = problem.simulate(x)
        rmse = np.hypot.reduce(currents - problem.current) / np.sqrt(len(currents))
        assert problem(x) == pytest.approx(rmse if rmse < 1e153 else np.inf, rel=1e-12)
        for v, i in zip(problem.voltage[::3], currents[::3], strict=True):
            margin = 1e-12 * (abs(i) + 1)  # The mismatch falls with i, so this brackets the root.
            assert exact_mismatch(problem, x, v, i - margin) > 0
            assert exact_mismatch(problem, x, v, i + margin) < 0


@pytest.mark.parametrize("name", OPTIMA)
def test_the_current_objective_keeps_its_digits_on_both_sides_of_a_small_error(name):
    """Near a fit the kernel takes two steps of Halley's method, and further away Newton's."""
    problem, rng = pvcore.problem(name, objective="current"), np.random.default_rng(2)
    scales = np.geomspace(1e-6, 0.3, 64)[:, None]
    points = OPTIMA[name] * (1 + scales * rng.uniform(-1, 1, (64, len(problem.lower))))
    assert problem(points).tolist() == [problem(x) for x in points]
    for x in points[::4]:
        errors = problem.errors(x)
        assert problem(x) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-14)
        for v, i, error in list(zip(problem.voltage, problem.current, errors, strict=True))[::3]:
            found, margin = mpmath.mpf(i) + error, 1e-14 * (problem.current.max() + abs(error))
            assert exact_mismatch(problem, x, v, found - margin) > 0
            assert exact_mismatch(problem, x, v, found + margin) < 0


@pytest.mark.parametrize("name", ["rtc-sdm", "pwp201", "stm6", "stp6"])
@pytest.mark.parametrize("whole_module", [False, True])
def test_current_objective_agrees_with_pvlib(name, whole_module):
    problem = replace(pvcore.problem(name, objective="current"), whole_module=whole_module)
    cells = problem.cells_in_series
    per_cell = 1 if whole_module else cells
    thermal = 1.3806503e-23 * (problem.temperature + 273.15) / 1.60217646e-19
    for x in np.random.default_rng(2).uniform(problem.lower, problem.upper, (50, 5)):
        arguments = (x[0], x[1], x[2] * per_cell, x[3] * per_cell, x[4] * cells * thermal)
        errors = pvlib.pvsystem.i_from_v(problem.voltage, *arguments) - problem.current
        assert problem(x) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-9)


@pytest.mark.parametrize("name", OPTIMA)
def test_published_parameters_give_the_best_known_value(name):
    problem = pvcore.problem(name)
    assert problem.best_known <= problem(OPTIMA[name]) <= problem.best_known * (1 + 1e-5)


@pytest.mark.parametrize("objective", ["residual", "current"])
@pytest.mark.parametrize(
    "x",
    [
        [0.76, 3e-7, 0.03, 0, 1.5],
        [0, 0, 0, 0, 1],
        [0.76, 3e-7, 0, 50, 1e-3],
        [0.76, 3e-7, 0.03, 50, 0],
        [np.nan, 3e-7, 0.03, 50, 1.5],
        [0.76, 3e-7, 0.03, 50, np.nan],
        [0.76, np.inf, 0.03, 50, 1.5],
    ],
)
def test_overflow_and_division_by_zero_score_inf(objective, x):
    assert pvcore.problem("rtc-sdm", objective=objective)(x) == np.inf


@pytest.mark.parametrize("count", [1, 7, 8, 9, 16, 17])
def test_padding_never_counts(count):
    whole = pvcore.problem("rtc-sdm")
    part = replace(whole, voltage=whole.voltage[-count:], current=whole.current[-count:])
    no_diode = [0.5, 0, 0, np.inf, 1]
    assert part(no_diode) == pytest.approx(np.sqrt(np.mean((0.5 - part.current) ** 2)), rel=1e-14)


def test_a_matrix_gives_the_bits_of_its_rows_in_any_layout():
    problem = pvcore.problem("rtc-ddm")
    points = points_over_box(problem, 20)
    one_by_one = [problem(list(x)) for x in points]
    assert problem(points).tolist() == problem(np.asfortranarray(points)).tolist() == one_by_one
    assert pickle.loads(pickle.dumps(problem))(points).tolist() == one_by_one


@pytest.mark.parametrize("name", problem_names())
@pytest.mark.parametrize("count", [1, 7, 9, 18])
@pytest.mark.parametrize("objective", ["residual", "current"])
def test_eight_at_a_time_give_the_same_bits_also_at_the_extremes(name, count, objective):
    whole = pvcore.problem(name, objective=objective)
    problem = replace(whole, voltage=whole.voltage[-count:], current=whole.current[-count:])
    points = points_over_box(problem, 400)
    odd = np.random.default_rng(4).random(points.shape) < 0.05
    points[odd] = np.resize([0, np.inf, np.nan, 1e-3, 1e300], odd.sum())
    assert problem(points).tolist() == [problem(x) for x in points]


@pytest.mark.parametrize("x", [[1, 2, 3], 1.0, np.ones((5, 4)), np.ones((2, 2, 5)), "abc", None])
def test_a_malformed_point_is_refused(x):
    with pytest.raises(pvcore.InputError, match="5"):
        pvcore.problem("rtc-sdm")(x)


@jit.compiled
def raise_two_to(address, count):
    values = at(address, np.float64)
    for start in range(0, count, WIDTH):
        simd.store(values, start, simd.exp2(simd.load(values, start)))


def test_exp2_is_within_two_ulp():
    powers = np.random.default_rng(3).uniform(-1, 1, 2000) * np.repeat([1, 1020], 1000)
    powers[:8] = [0, 1, -1, np.nan, np.inf, -np.inf, 2000, -2000]
    found = powers.copy()
    raise_two_to(found.ctypes.data, len(found))
    np.testing.assert_array_equal(found[:8], [1, 2, 0.5, np.nan, np.inf, 0, np.inf, 0])
    for power, value in zip(powers[8:], found[8:], strict=True):
        assert abs(value - mpmath.mpf(2) ** power) <= 2 * np.spacing(value)


@pytest.mark.slow
@pytest.mark.parametrize("processor", ["generic", "haswell"])
def test_right_without_avx512(processor, tmp_path):
    if processor == "haswell" and not get_host_cpu_features().get("avx2"):
        pytest.skip("needs a processor with AVX2")
    switches = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
    tests = [__file__, Path(__file__).parent.parent / "test_kit.py"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | switches | {"PVBENCH_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
