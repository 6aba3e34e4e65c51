import numpy as np
import pytest
from pvlib.pvsystem import v_from_i

from pvcore import fit
from pvcore.fitting.bounded import curve_problem, solve
from tests.pvcore.fitting.oracles import MODULE, NAMES, curve, for_pvlib, pvlib_rmse, scipy_rmse


def says(found, text):
    return any(text in warning for warning in found.warnings)


@pytest.mark.parametrize("objective", ["current", "residual"])
@pytest.mark.parametrize("noise", [0, 1e-4, 1e-2])
def test_noise_alone_is_not_called_a_misfit(noise, objective):
    for seed in range(20):
        assert not says(fit(*curve(noise=noise, seed=seed), objective=objective), "describe")


def test_a_straight_sweep_gives_only_isc_and_a_slope():
    voltage = np.arange(7.0)
    found = fit(voltage, 3 - voltage / 250)
    assert found.status == "failed"
    assert "does not reach its knee" in found.message
    assert "Isc = 3 A and a slope of 250 Ω" in found.message
    assert found.i_sc == 3
    assert {getattr(found, name) for name in (*NAMES, "v_oc", "p_mp")} == {None}


@pytest.mark.parametrize("noise", [0, 1e-4, 3e-3])
@pytest.mark.parametrize("points", [6, 50])
def test_noise_before_the_knee_is_not_taken_for_a_diode(noise, points):
    for seed in range(20):
        found = fit(*curve(span=(0, 0.5), points=points, noise=noise, seed=seed))
        assert "does not reach its knee" in str(found.message)


def test_a_shunted_cell_is_a_straight_line():
    found = fit(*curve((0.02, 1e-12, 1.0, 5.0, 0.04), noise=1e-3, span=(0, 1.2)))
    assert "straight line" in found.message
    assert found.v_oc == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("objective", ["current", "residual"])
@pytest.mark.parametrize("light", [0.3, 0.6, 0.92])
def test_a_step_from_shading_is_reported(light, objective):
    current = np.linspace(0, 8.1, 2000)
    shaded = np.maximum(v_from_i(current, light * MODULE[0], *MODULE[1:]), -0.5)
    string = 2 * v_from_i(current, *MODULE) + shaded
    voltage = np.linspace(string[-1], string[0], 80)
    found = fit(voltage, np.interp(voltage, string[::-1], current[::-1]), objective=objective)
    assert says(found, "does not describe the curve")


@pytest.mark.parametrize("kink", [0.15, 0.3, 0.5])
def test_an_s_shape_is_reported_with_its_best_fit(kink):
    voltage = np.linspace(0, 0.7, 70)
    current = 0.03 / (1 + np.exp((voltage - kink) / 0.05)) - 1e-9 * np.expm1(voltage / 0.045)
    found = fit(voltage, current)
    assert says(found, "does not describe the curve")
    assert found.rmse == pytest.approx(pvlib_rmse(voltage, current, for_pvlib(found)))
    assert found.rmse <= scipy_rmse(voltage, current) * (1 + 1e-8)


def test_a_gross_outlier_is_reported():
    voltage, current = curve(noise=1e-3)
    current[20] = 4
    assert says(fit(voltage, current), "outliers")


def test_a_shunt_lost_in_noise_is_reported():
    fits = [fit(*curve((8.2, 4e-10, 0.33, 1e5, 1.39), noise=3e-3, seed=seed)) for seed in range(9)]
    assert all(says(found, "resistance_shunt") for found in fits)


def test_a_wrong_cell_count_is_reported():
    assert says(fit(*curve(), cells=1, temperature=25), "ideality factor is 54.1")


def test_as_many_points_as_parameters_have_no_standard_errors():
    voltage, current = np.array(curve())[:, [0, 30, 47, 54, 59]]
    found = fit(voltage, current)
    assert says(found, "no more points than parameters")
    assert set(found.standard_errors.values()) == {None}


def test_a_coarse_bench_curve_that_reaches_neither_axis():
    voltage = np.r_[np.linspace(0.06, 0.28, 10), 0.365, 0.386, 0.391, 0.394, 0.398, 0.4]
    exact = 3e-3 * (1 - np.exp((voltage - 0.403) / 0.022))
    current = -np.round(exact / 4e-5) * 4e-5  # Negative, in a cheap meter's steps,
    current[0] *= 1.09  # with an outlier.
    found = fit(voltage, current, cells=1, temperature=25)
    assert found.rmse <= scipy_rmse(voltage, -current) * (1 + 1e-8)
    assert (found.photocurrent, found.i_sc) == pytest.approx((3e-3, 3e-3), rel=0.1)
    assert found.v_oc == pytest.approx(0.403, abs=2e-3)
    for text in ("sign of the current", "Isc is extrapolated", "Voc is extrapolated"):
        assert says(found, text)

    bounded = curve_problem("bench", voltage, -current, objective="current")
    x, rmse = solve(bounded.with_bounds({"ideality": (1, 2)}))
    assert x[4] == pytest.approx(1)
    assert found.rmse < rmse < 0.1 * current.std()
