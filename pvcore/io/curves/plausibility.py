"""Judging whether points look like an I-V curve, which tells a right reading from a wrong one."""

from enum import IntEnum

import numpy as np

from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.curves.signs import find_signs, unfold
from pvcore.io.numbers import Floats

_BINS = 20
# Shares of the range of the current. Clouds, hysteresis and noise stay below them.
_MOST_RISE, _MOST_SCATTER = 0.4, 0.15
_LEAST_BEND = 0.02  # The distance from a straight line.
_MOST_SAG = 0.2  # The mean distance below the chord, where a diode's curve lies above it.


class Likeness(IntEnum):
    """How much some points look like an I-V curve."""

    NONE = 0  # The current is no falling function of a swept voltage.
    WEAK = 1  # It is level or straight, like a resistor's, but also like a clock's or a sensor's.
    DARK = 2  # It bends as a diode's does.
    LIT = 3  # It also generates power.


def judge(voltage: Floats, current: Floats) -> Likeness:
    """Judge points in order of voltage, with forward bias and generated current positive."""
    if len(voltage) < MIN_POINTS:
        return Likeness.NONE
    span, reach = voltage[-1] - voltage[0], max(voltage[-1], -voltage[0])
    if not span > 0.05 * reach:
        return Likeness.NONE
    x, y = _smoothed(voltage, current)
    fall, largest = y.max() - y.min(), np.abs(y).max()
    scale = max(fall, largest / 2)
    # Between neighbours, white noise rises by 0.56 standard deviations on average.
    scatter = np.maximum(current[1:] - current[:-1], 0).sum() / (0.56 * len(current))
    rise = (y - np.minimum.accumulate(y)).max()
    if rise > _MOST_RISE * scale or scatter > _MOST_SCATTER * scale:
        return Likeness.NONE
    gap = (voltage[1:] - voltage[:-1]).max()
    if fall <= 0.1 * largest or span < 0.3 * reach or gap > 0.8 * span:
        return Likeness.WEAK
    if np.abs(_above_chord(x, y)).max() < _LEAST_BEND * fall:
        return Likeness.WEAK
    forward = int(x.searchsorted(0))
    if len(x) - forward > 2 and _above_chord(x[forward:], y[forward:]).mean() < -_MOST_SAG * fall:
        return Likeness.WEAK
    generating = current[voltage.searchsorted(0, "right") :] > 0
    lit = len(generating) > 3 and generating[:3].all() and y[forward - len(y)] > 1e-3 * largest
    return Likeness.LIT if lit and voltage[0] < 0.5 * voltage[-1] else Likeness.DARK


def judge_unsorted(voltage: Floats, current: Floats) -> Likeness:
    """Judge one sweep as it was recorded: in any order, with either sign, and with gaps."""
    known = np.isfinite(voltage) & np.isfinite(current)
    if known.sum() < MIN_POINTS:
        return Likeness.NONE
    order = np.argsort(voltage[known])
    voltage, current = voltage[known][order], current[known][order]
    signed = unfold(voltage, current)
    current = current if signed is None else signed
    voltage_sign, current_sign = find_signs(voltage, current)
    return judge(voltage_sign * voltage[::voltage_sign], current_sign * current[::voltage_sign])


def _smoothed(voltage: Floats, current: Floats) -> tuple[Floats, Floats]:
    """Remove single spikes by a running median of three, and average many points into bins."""
    if len(current) >= 2 * MIN_POINTS:
        a, b, c = current[:-2], current[1:-1], current[2:]
        middle = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
        # A spike at either end would pass for a rise, unless it continues the fall.
        ends = [max(current[0], middle[0])], [min(current[-1], middle[-1])]
        current = np.concatenate((ends[0], middle, ends[1]))
    if len(current) <= 3 * _BINS:
        return voltage, current
    edges = np.arange(_BINS + 1) * len(current) // _BINS
    sizes = edges[1:] - edges[:-1]
    x, y = (np.add.reduceat(values, edges[:-1]) / sizes for values in (voltage, current))
    # The steep end of a curve may hold only a few of its points.
    return np.append(x, voltage[-2]), np.append(y, current[-2])


def _above_chord(x: Floats, y: Floats) -> Floats:
    return y - y[0] - (y[-1] - y[0]) * (x - x[0]) / (x[-1] - x[0])
