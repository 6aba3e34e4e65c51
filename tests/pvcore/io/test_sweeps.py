import numpy as np
import pytest

from tests.pvcore.io.samples import CELL, MODULE, assert_are, noted, rows, sweep

V, AMPS = UP = sweep(start=-0.1)
DOWN = V[::-1], 0.97 * AMPS[::-1]
SHAPES = {
    "from 0 V to Voc": sweep(MODULE, stop=1),
    "all quadrants": sweep(start=-0.3, stop=1.2),
    "far into forward bias": sweep(start=-1.2, stop=2.5),
    "far into reverse bias": sweep(start=-8, points=200),
    "only beyond the knee": sweep(start=0.8, stop=1.4),
    "before the knee": sweep(MODULE, stop=0.5),
    "shunted": sweep((0.02, 1e-12, 2.0, 25.0, 0.04), start=-0.4, stop=1.5),
    "dark": sweep(start=-1.5, stop=1.2, light=0),
    "dark, forward only": sweep(stop=1.2, light=0),
    "dark, with an offset": sweep((*CELL[:3], 1e9, CELL[4]), start=-1.5, stop=1.2, light=-1e-4),
    "dark and leaky": sweep((*CELL[:3], 60.0, CELL[4]), start=-8, stop=1.25, points=99, light=0),
}


def text(voltage, current):
    return "V,I\n" + rows(voltage, current)


@pytest.mark.parametrize("shape", SHAPES)
def test_either_sign_of_voltage_and_current(read, shape):
    voltage, current = SHAPES[shape]
    for voltage_sign, current_sign in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        curves = read(text(voltage_sign * voltage, current_sign * current))
        assert_are(curves, (voltage, current))
        assert noted(curves[0], "current is negative") == (current_sign < 0)
        assert not curves[0].warnings


def test_signs_can_be_given(read):
    assert_are(read(text(*UP), current_sign="negative", voltage_sign="positive"), (V, -AMPS))
    assert_are(read(text(*UP), voltage_sign="negative"), (-V, -AMPS))


@pytest.mark.parametrize("shape", ["all quadrants", "dark", "dark and leaky"])
def test_an_absolute_current_gets_its_sign_back(read, shape):
    voltage, current = SHAPES[shape]
    assert_are(read(text(voltage, abs(current))), (voltage, current))


@pytest.mark.parametrize(
    "sweeps",
    [
        [UP, DOWN],
        [DOWN, UP],
        [UP, (DOWN[0][1:], DOWN[1][1:])],
        [UP, UP, UP],
        [DOWN, DOWN],
        [UP, DOWN, UP, DOWN],
        [np.repeat(UP, 3, axis=1), np.repeat(DOWN, 3, axis=1)],
    ],
)
def test_sweeps_that_follow_each_other(read, sweeps):
    assert_are(read(text(*np.hstack(sweeps))), *sweeps)
    assert len(read(text(*np.hstack(sweeps)), join_sweeps=True)) == 1


@pytest.mark.parametrize(
    "order",
    [
        np.random.default_rng(0).permutation(41),
        np.repeat(np.arange(41), 4),
        np.r_[40, 0:40],
        np.r_[0:41, 0],
        np.r_[20:41, 20:-1:-1],
        np.r_[0:25, 0, 25:41],
    ],
)
def test_other_orders_are_one_curve(read, order):
    assert_are(read(text(V[order], AMPS[order])), (V[order], AMPS[order]))


def test_a_noisy_cluster_at_open_circuit_is_kept_whole(read):
    voltage, current = sweep(MODULE, stop=1)
    noise = np.random.default_rng(0).normal(size=(2, 60))
    points = np.r_[voltage, voltage[-1] + 0.02 * noise[0]], np.r_[current, 0.002 * noise[1]]
    assert_are(read(text(*points)), points)


@pytest.mark.parametrize("noise", [0, 1e-5, 1e-3])
def test_points_at_the_compliance_limit_are_left_out(read, noise):
    voltage, current = sweep(stop=1.4, points=90)
    free = current > -0.05
    limit = 0.05 * (1 + noise * np.random.default_rng(0).normal(size=90))
    content = text(voltage, np.where(free, -current, limit))
    (curve,) = read(content)
    assert_are([curve], (voltage[free], current[free]))
    assert f"left out {sum(~free)} points clamped" in curve.warnings[0]
    assert len(read(content, keep_clamped=True)[0].voltage) == 90


def test_clamping_in_reverse_breakdown(read):
    voltage, current = sweep(start=-6, points=120)
    current += 1e-3 * np.exp(-4 * (voltage + 2))
    free = current < 0.1
    assert_are(read(text(voltage, np.minimum(current, 0.1))), (voltage[free], current[free]))


def test_zeros_beyond_open_circuit_are_left_out(read):
    voltage, current = sweep(MODULE, stop=1.2)
    free = current > 0
    assert_are(read(text(voltage, np.maximum(current, 0))), (voltage[free], current[free]))


def test_a_flat_photocurrent_and_a_gentle_roll_over_are_not_clamping(read):
    voltage, current = sweep((*CELL[:3], 1e9, CELL[4]), start=-0.5, stop=1.6, points=90)
    current = np.where(current < 0, 0.02 * np.tanh(current / 0.08), current).round(5)
    assert_are(read(text(voltage, current)), (voltage, current))


def test_dark_is_what_a_header_says_unless_the_curve_is_plainly_lit(read):
    dark = sweep(start=-0.1, light=0)[1]
    content = "V,I dark,I light,I after dark storage\n" + rows(V, dark, AMPS, AMPS)
    assert [curve.dark for curve in read(content)] == [True, False, False]
    assert not any(curve.dark for curve in read(content, dark=False))
