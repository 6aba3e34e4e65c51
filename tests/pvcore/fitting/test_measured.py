import numpy as np
import pandas as pd
import pytest
from pvlib.pvsystem import i_from_v, singlediode

from pvcore import Curve, InputError, fit
from pvcore.fitting.curves import fit_curve
from pvcore.fitting.measured import measure
from tests.pvcore.fitting.oracles import MODULE, curve, for_pvlib

CELL = (1e-12, 2.0, 1e4, 0.04)  # All but the photocurrent.


def cell(photocurrent, low=-0.2):
    voltage = np.linspace(low, 1.1, 120)
    return voltage, i_from_v(voltage, photocurrent, *CELL)


SWEEPS = {
    "first quadrant": curve(noise=1e-3),
    "three quadrants": curve(noise=1e-3, span=(-0.3, 1.5)),
    "mostly reverse": curve(noise=1e-3, span=(-20, 1), points=900),
    "from the knee": curve(noise=1e-3, span=(0.7, 1.2)),
    "dark": cell(0),
    "dark, mostly reverse": cell(0, low=-5),
    "dark, forward only": cell(0, low=0.7),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_any_signs_and_order_give_the_same_fit_and_say_so(name, signs):
    voltage, current = SWEEPS[name]
    order = np.random.default_rng(0).permutation(len(voltage))
    found = fit(signs[0] * voltage[order], signs[1] * current[order])
    expected = fit(voltage, current)
    assert for_pvlib(found) == for_pvlib(expected)
    assert (found.i_sc, found.v_oc, found.p_mp) == (expected.i_sc, expected.v_oc, expected.p_mp)
    for sign, quantity in zip(signs, ("voltage", "current"), strict=True):
        assert (f"sign of the {quantity}" in str(found.warnings)) == (sign < 0)


@pytest.mark.parametrize("span", [(0, 1), (-0.1, 1.1), (0.01, 0.999)])
def test_measured_figures_match_pvlib(span):
    found, exact = fit(*curve(points=1000, span=span)), singlediode(*MODULE)
    for name in ("i_sc", "v_oc", "p_mp"):
        assert getattr(found, name) == pytest.approx(exact[name], rel=3e-4)
    assert found.warnings == []


@pytest.mark.parametrize(
    ("span", "unknown"),
    [((0, 0.9), {"v_oc"}), ((0, 0.78), {"v_oc", "p_mp"}), ((0.85, 1), {"i_sc", "p_mp"})],
)
def test_figures_far_beyond_the_sweep_are_unknown(span, unknown):
    found = fit(*curve(span=span))
    assert {name for name in ("i_sc", "v_oc", "p_mp") if getattr(found, name) is None} == unknown
    assert len(found.warnings) == len(unknown)
    assert for_pvlib(found) == pytest.approx(MODULE, rel=1e-6, abs=0)


def test_a_dark_curve_has_no_photocurrent_and_no_figures():
    found = fit(*cell(0))
    assert for_pvlib(found) == pytest.approx([0, *CELL], rel=1e-6, abs=0)
    assert (found.i_sc, found.v_oc, found.p_mp) == (None, None, None)


def test_faint_light_is_told_from_an_offset_within_the_errors():
    voltage, current = cell(1e-4)
    assert fit(voltage, current).photocurrent == pytest.approx(1e-4)
    assert fit(voltage, current).i_sc == pytest.approx(1e-4, rel=1e-3)
    unsteady = fit(voltage, current + 5e-5 * np.sin(20 * voltage))
    assert (unsteady.photocurrent, unsteady.p_mp) == (0, None)


@pytest.mark.parametrize("signs", [(1, -1), (-1, 1), (-1, -1)])
def test_signs_that_a_caller_vouches_for_stay_even_if_wrong(signs):
    voltage, current = SWEEPS["first quadrant"]
    found = fit_curve(Curve(name="a", voltage=signs[0] * voltage, current=signs[1] * current))
    assert "reversed" not in str(found.warnings)
    assert found.status == "failed" or "does not describe" in str(found.warnings)


def test_a_curve_known_to_be_dark_has_no_figures():
    sweep = measure(*cell(0.02), dark=True)
    assert (sweep.dark, sweep.figures.i_sc) == (True, None)


def test_missing_points_are_left_out_and_counted():
    voltage, current = curve(noise=1e-3)
    expected = fit(voltage[3:], current[3:])
    masked = fit(voltage, np.ma.masked_array(current, np.arange(60) < 3))
    voltage[0], current[1], current[2] = np.nan, np.inf, np.nan
    for found in (masked, fit(pd.Series(voltage), current[:, None])):
        assert (found.points, found.rmse) == (57, expected.rmse)
        assert "left out 3 of 60 points" in found.warnings[0]


def test_the_callers_arrays_stay_as_they_are():
    points = -np.array(curve())
    before = points.copy()
    fit(*points)
    assert np.array_equal(points, before)


@pytest.mark.parametrize(
    ("voltage", "current", "message"),
    [
        ([0, 1, 2], [1, 2], "voltage has 3 values and current has 2"),
        (["a"], [1], "voltage must be a list of numbers"),
        ([1], [1j], "current must be a list of numbers"),
        (np.ones((3, 2)), np.ones((3, 2)), r"shape is \(3, 2\)"),
        (None, None, "one list of numbers"),
    ],
)
def test_what_is_not_a_curve_is_refused(voltage, current, message):
    with pytest.raises(InputError, match=message):
        fit(voltage, current)


@pytest.mark.parametrize(
    ("voltage", "current", "message"),
    [
        ([], [], "too few points"),
        ([0, 1, 2] * 5, [3, 2, 0] * 5, "the curve has 3"),
        (range(9), [np.nan] * 9, "the curve has 0"),
        (range(9), [0] * 9, "0 at every point"),
        (curve()[0], curve()[1] * 1e60, "too large"),
    ],
)
def test_points_that_cannot_be_fitted_fail(voltage, current, message):
    found = fit(voltage, current)
    assert (found.status, found.rmse) == ("failed", None)
    assert message in found.message


def test_a_failed_fit_keeps_its_measured_figures():
    found = fit([0, 0.4, 0.5, 0.6], [2, 1.9, 1, -1])
    assert found.status == "failed"
    assert (found.i_sc, found.v_oc, found.p_mp) == pytest.approx((2, 0.55, 0.76))
