"""The figures of merit, warnings and options that a laboratory expects of one curve's fit."""

import math

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v, singlediode, v_from_i
from scipy.optimize import least_squares
from scipy.signal import lfilter

from pvcore import Curve, Fit, InputError, fit
from pvcore.fitting.curves import fit_curve
from pvcore.fitting.hysteresis import with_hysteresis
from pvcore.fitting.kernels import interpreted
from pvcore.fitting.pooling import pool_curves
from pvcore.models.model import model
from tests.pvcore.fitting.oracles import MODULE, NAMES, curve, for_pvlib

EXACT = singlediode(*MODULE)
DARK = (0.0, 1e-12, 2.0, 1e8, 0.04)


def dark_curve(noise=0.01):
    voltage = np.linspace(-0.5, 1.1, 161)
    gain = 1 + np.random.default_rng(0).normal(0, noise, len(voltage))
    return voltage, i_from_v(voltage, *DARK) * gain


def shaded(light, points=200, noise=5e-4, seed=0):
    """Three substrings with bypass diodes, of which one gets this share of the light."""
    current, rest = np.linspace(0, 8.2, 20_000), (4e-10, 0.33, 1600.0, 1.39)
    weak = np.maximum(v_from_i(current, light * 8.2, *rest), -0.5)
    string = 2 * np.maximum(v_from_i(current, 8.2, *rest), -0.5) + weak
    voltage = np.linspace(0, string[0], points)
    scatter = np.random.default_rng(seed).normal(0, noise * MODULE[0], points)
    return voltage, np.interp(voltage, string[::-1], current[::-1]) + scatter


@pytest.mark.parametrize("points", [40, 400])
def test_a_clean_curves_figures_are_pvlibs(points):
    found = fit(*curve(points=points, span=(0, 1.02)), area=16_000, irradiance=800)
    assert (found.i_mp, found.v_mp) == pytest.approx((EXACT["i_mp"], EXACT["v_mp"]), rel=2e-3)
    assert found.p_mp == pytest.approx(EXACT["p_mp"], rel=1e-4)
    filled = EXACT["p_mp"] / (EXACT["i_sc"] * EXACT["v_oc"])
    assert found.fill_factor == pytest.approx(filled, rel=5e-4)
    assert found.efficiency == pytest.approx(EXACT["p_mp"] / (1.6 * 800), rel=1e-4)


@pytest.mark.parametrize("gains", [(1, 1), (1.002, 0.998), (0.999, 1.003, 0.998)])
def test_repeated_readings_give_the_figures_of_their_mean(gains):
    voltage, current = curve(points=25, span=(0, 1.02))
    sweeps = [Curve(name="a", voltage=voltage, current=gain * current) for gain in gains]
    single, pooled = fit(voltage, current), fit_curve(pool_curves(sweeps))
    for name in ("i_sc", "v_oc", "v_mp", "p_mp"):
        assert getattr(pooled, name) == pytest.approx(getattr(single, name), rel=1e-6)


def test_efficiency_needs_the_irradiance_and_notices_square_metres():
    assert fit(*curve(), area=16_000).efficiency is None
    found = fit(*curve(), area=1.6, irradiance=1000)
    assert (found.efficiency, found.codes) == (pytest.approx(found.p_mp / 1600), ["area-unit"])
    voltage, current = curve((0.035, 1e-12, 1.0, 1e4, 0.027))
    found = fit(voltage, current, current_unit="A/cm2", irradiance=1000)
    assert found.efficiency == pytest.approx(found.p_mp / 0.1)


def test_noise_neither_biases_the_figures_nor_draws_false_warnings():
    fits = [fit(*curve(points=200, noise=0.01, span=(0, 1.03), seed=seed)) for seed in range(150)]
    for name, scatter in (("i_sc", 0.005), ("v_oc", 0.001), ("p_mp", 0.004)):
        errors = np.array([getattr(found, name) for found in fits]) / EXACT[name] - 1
        assert abs(errors.mean()) < 1e-3
        assert errors.std() < scatter
    assert sum(bool({"step", "outliers"} & set(found.codes)) for found in fits) <= 1
    assert sum("correlated-residuals" in found.codes for found in fits) <= 4


@pytest.mark.parametrize("noise", [0, 2e-3])
@pytest.mark.parametrize("places", [[0], [30], [47], [48, 49], [56]])
def test_a_spike_is_reported_and_changes_no_figure(places, noise):
    voltage, current = curve(noise=noise, span=(0, 1.02))
    clean = fit(voltage, current)
    current[places] += 0.06 * MODULE[0]
    found = fit(voltage, current)
    assert f"{voltage[places[0]]:.4g}" in found.warnings[found.codes.index("outliers")]
    assert "step" not in found.codes
    for name in ("i_sc", "v_oc", "p_mp"):
        assert getattr(found, name) == pytest.approx(getattr(clean, name), rel=3e-3)


@pytest.mark.parametrize(("points", "noise"), [(200, 5e-4), (50, 1e-3), (400, 3e-3), (100, 0)])
def test_a_substring_shaded_by_three_percent_is_reported(points, noise):
    for seed in range(5):
        found = fit(*shaded(0.97, points, noise, seed))
        assert "step" in found.codes
        assert "outliers" not in found.codes
        assert "step" not in fit(*shaded(1.0, points, noise, seed)).codes


def test_a_dark_curve_gives_its_shunt_under_eight_decades():
    found = fit(*dark_curve())
    assert for_pvlib(found) == pytest.approx(DARK, rel=0.02, abs=0)
    assert found.relative_rmse == pytest.approx(0.01, rel=0.2)
    assert found.codes == ["dark"]


def test_a_dim_cell_swept_far_forward_is_lit_and_gets_a_window():
    cell = (6.5e-5, 1e-11, 70.0, 2e5, 0.045)
    voltage = np.linspace(0, 3, 121)
    current = i_from_v(voltage, *cell) * (1 + np.random.default_rng(0).normal(0, 0.02, 121))
    found = fit(voltage, current)
    assert found.p_mp == pytest.approx(singlediode(*cell)["p_mp"], rel=0.03)
    advice = found.warnings[found.codes.index("far-forward-bias")]
    window = [float(end) for end in advice.split("--voltage-window ")[1].split(":")]
    better = fit(voltage, current, voltage_window=window)
    assert better.photocurrent == pytest.approx(cell[0], rel=0.02)
    assert (better.p_mp, better.points) == (found.p_mp, sum(voltage <= window[1]))


def test_two_diodes_with_fixed_idealities_match_scipy():
    vt = 8.617333262e-5 * 298.15

    def current_at(u, x):
        diodes = 1e-11 * x[1] * np.expm1(u / vt) + 1e-6 * x[2] * np.expm1(u / (2 * vt))
        return x[0] - diodes - u / x[4]

    junction, truth = np.linspace(0, 0.68, 80), [5, 1, 2, 0.005, 40]
    voltage = junction - truth[3] * current_at(junction, truth)
    current = current_at(junction, truth) + np.random.default_rng(0).normal(0, 2e-3, 80)
    options = {"model": "ddm", "cells": 1, "temperature": 25, "objective": "residual"}
    found = fit(voltage, current, fixed={"ideality": 1, "n2": 2}, **options)
    best = least_squares(
        lambda x: current_at(voltage + current * x[3], x) - current,
        truth,
        x_scale="jac",
        ftol=1e-14,
    )
    assert found.rmse == pytest.approx(np.sqrt(np.mean(best.fun**2)), rel=1e-6)
    assert found.saturation_current_2 == pytest.approx(1e-6 * best.x[2], rel=1e-3)
    assert (found.ideality, found.ideality_2, found.standard_errors["ideality"]) == (1, 2, None)
    assert "on-bound" not in found.codes


@pytest.mark.parametrize("name", NAMES)
def test_each_parameter_can_be_fixed_or_bounded(name):
    true = dict(zip(NAMES, MODULE, strict=True))[name]
    assert for_pvlib(fit(*curve(), fixed={name: true})) == pytest.approx(MODULE, rel=1e-5, abs=0)
    found = fit(*curve(), bounds={name: (1.01 * true, None)})
    assert getattr(found, name) == pytest.approx(1.01 * true, abs=0, rel=1e-9)
    assert name in found.warnings[found.codes.index("on-bound")]


def test_the_resistances_can_be_switched_off():
    found = fit(*curve(), fixed={"Rs": 0, "Rsh": math.inf})
    assert (found.resistance_series, found.resistance_shunt) == (0, None)
    assert not {"no-shunt", "no-series-resistance"} & set(found.codes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"ideality": 1}}, "--cells and --temperature"),
        ({"fixed": {"ideality_2": 2}}, "--model ddm"),
        ({"fixed": {"resistance_serie": 1}}, "Did you mean 'resistance_series'"),
        ({"fixed": {"Rs": -1}}, "must be positive"),
        ({"fixed": {"Rs": 1}, "bounds": {"resistance_series": (0, 2)}}, "the same parameter"),
        ({"bounds": {"Rs": (2, 1)}}, "the lower one first"),
        ({"voltage_window": 0.7}, "two numbers"),
        ({"area": -1}, "above 0"),
        ({"model": max}, "@pvbench.model"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(*curve(), **options)


def drifting(rng, points=100):
    """A sweep whose gain wanders slowly, with a little white noise on top."""
    voltage, current = curve(points=points)
    drift = lfilter([1], [1, -0.95], rng.normal(0, 6e-4, points + 100))[100:]
    current = current * (1 + drift) + rng.normal(0, 4e-3, points)
    return Curve(name="", voltage=voltage, current=current)


def covers(found):
    errors = np.array([found.standard_errors[name] or np.inf for name in NAMES])
    return abs(np.array(for_pvlib(found)) - MODULE) <= 1.96 * errors


@pytest.mark.parametrize("sweeps", [3, 10])
def test_pooled_intervals_cover_the_truth_under_drift(sweeps):
    rng = np.random.default_rng(sweeps)
    pools = [pool_curves([drifting(rng, 50) for _ in range(sweeps)]) for _ in range(60)]
    coverage = np.mean([covers(fit_curve(pool)) for pool in pools], axis=0)
    assert coverage.min() >= 0.9
    assert np.mean([covers(fit(pool.voltage, pool.current)) for pool in pools]) < 0.9


def test_a_single_sweeps_correlated_residuals_widen_its_errors():
    rng = np.random.default_rng(0)
    fits = [fit_curve(drifting(rng)) for _ in range(60)]
    assert (
        np.mean([{"correlated-residuals", "step"} & set(each.codes) != set() for each in fits])
        > 0.9
    )
    assert np.mean([covers(each) for each in fits]) > 0.65


@pytest.mark.parametrize(
    "names",
    [
        ("b_Forward_Light", "b_Reverse_Light"),
        ("sweep 1 (forward)", "sweep 2 (reverse)"),
        ("px1 fwd", "px1 bwd"),
        ("Jfor", "Jrev"),
        ("cellFW", "cellRV"),
    ],
)
def test_a_pair_of_sweeps_gets_its_hysteresis(names):
    fits = [Fit(curve=names[1], p_mp=20.0), Fit(curve="other_for", p_mp=1.0)]
    fits += [Fit(curve=names[0], p_mp=17.0), Fit(curve="reverent", p_mp=1.0)]
    expected = pytest.approx(0.15)
    assert [each.hysteresis_index for each in with_hysteresis(fits)] == [expected, None] * 2


@pytest.mark.parametrize("points", [curve(noise=1e-3), dark_curve(), shaded(0.6)])
def test_plain_python_gives_the_compiled_fit(points):
    expected = fit(*points)
    with interpreted():
        found = fit(*points)
    assert found.codes == expected.codes
    for name in (*NAMES, "rmse", "i_sc", "v_oc", "p_mp"):
        value = getattr(expected, name) or 0
        assert (getattr(found, name) or 0) == pytest.approx(value, rel=1e-5, abs=0)


@model(bounds={"iph": (0, 20), "i0": (0, 1e-6), "rs": (0, 0.1), "rsh": (0, 100), "n": (0.8, 2)})
def one_diode(v, i, vt, iph, i0, rs, rsh, n):
    u = v + i * rs
    return iph - i0 * (math.exp(u / (n * vt)) - 1) - u / rsh - i


def test_a_users_copy_of_the_model_gives_the_same_fit_for_one_cell():
    voltage, current = curve(noise=1e-3)
    options = {"cells": 54, "temperature": 25, "objective": "newton"}
    ours, own = (
        fit(voltage, -current, **options),
        fit(voltage, -current, model=one_diode, **options),
    )
    assert (own.model, own.objective, own.codes) == ("one_diode", "current", ["current-reversed"])
    assert (own.rmse, own.p_mp) == pytest.approx((ours.rmse, ours.p_mp), rel=1e-8)
    assert 54 * own.parameters["rs"] == pytest.approx(ours.resistance_series, rel=1e-4)
    assert own.standard_errors["n"] == pytest.approx(ours.standard_errors["ideality"], rel=1e-3)
    assert own.simulate(voltage) == pytest.approx(ours.simulate(voltage), abs=1e-5)
    held = fit(voltage, current, model=one_diode, cells=54, fixed={"n": 1.1})
    assert (held.parameters["n"], held.standard_errors["n"]) == (1.1, None)
    assert "temperature-assumed" in held.codes
