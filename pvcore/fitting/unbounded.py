"""Finds a curve's optimum when no bounds are given, keeping the parameters physical."""

import math
from collections.abc import Mapping

import numpy as np

from pvcore.fitting.kernels.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT
from pvcore.fitting.measured import Sweep
from pvcore.fitting.search import ScaledCurve, Solution, search

# In the units of `Sweep.units`. b is the exponent at the highest voltage: below this range a
# diode is a resistor, and above it pvlib's closed forms overflow.
_LOWER = np.array([0.0, 0.0, 0.0, -500.0, 0.1])
_UPPER = np.array([1e3, 1e2, 1e4, 7.0, 300.0])
_TYPICAL = np.array([0.0, 0.05, 0.0, -20.0, 20.0])
_STEEPNESS = FIRST_DIODE + 1
_DIODE_RANGE = (1 / 8, 4)  # The b of several diodes, relative to that of a single one.
_SAMPLE = 56  # Points that bring a long curve's descent close to its optimum.
_NEGLIGIBLE = 1e-9  # A share of the current that is rounding error.


def unbounded_optimum(
    sweep: Sweep, diodes: int, implicit: bool, ranges: Mapping[int, tuple[float, float]] = {}
) -> tuple[ScaledCurve, Solution]:
    """The best model of a sweep in its own units, with its diodes from steepest to flattest.

    ``ranges`` holds the user's bounds on some variables, by their places in a point.
    """
    volt, ampere = sweep.units
    upper = _UPPER
    if sweep.dark:
        upper = upper.copy()
        upper[PHOTOCURRENT] = 0.0
    points = sweep.voltage / volt, sweep.current / ampere, sweep.weights()
    scaled = ScaledCurve(*points, implicit, _LOWER, upper)
    best = _single_diode(scaled)
    for _ in range(1, diodes):
        scaled, best = _add_diode(scaled, best)
    if ranges:
        scaled = _within(scaled, ranges)
        best = search(scaled, 16 if diodes == 1 else 64, scaled.clip(best.x))
    for k in (SERIES, SHUNT):
        if best.x.item(k) > 0 and k not in ranges and _is_negligible(scaled, best, k):
            scaled = scaled._replace(upper=scaled.upper.copy())
            scaled.upper[k] = 0.0
            best = scaled.descend(scaled.clip(best.x))
    return scaled, best


def _is_negligible(scaled: ScaledCurve, best: Solution, k: int) -> bool:
    """Whether Rs or G is rounding error. A dark curve's weights resolve a far smaller G."""
    value = best.x.item(k)
    return value < _NEGLIGIBLE and (k == SERIES or value * scaled.weights.max() < _NEGLIGIBLE)


def _within(scaled: ScaledCurve, ranges: Mapping[int, tuple[float, float]]) -> ScaledCurve:
    """The box with the user's bounds, whose open ends keep the solver's own."""
    lower, upper = scaled.lower.copy(), scaled.upper.copy()
    for k, (low, high) in ranges.items():
        if low == high:
            lower[k] = upper[k] = low
        else:
            upper[k] = high if math.isfinite(high) else max(upper[k], low)
            lower[k] = low if math.isfinite(low) and low != 0 else min(lower[k], upper[k])
    return scaled._replace(lower=lower, upper=upper)


def _single_diode(scaled: ScaledCurve) -> Solution:
    """One descent from a typical device, followed by a global search if it fits poorly."""
    sample = scaled.sample(_SAMPLE)
    x = sample.complete(_TYPICAL.copy())
    if sample is not scaled:
        sample.descend(x, 1e-2, 20)
    best = scaled.descend(x, 1e-10)
    return best if _is_well_determined(best) else search(scaled, 16, best.x)


def _is_well_determined(optimum: Solution) -> bool:
    """Whether a fit is so close, and its diode so well determined, that no other can be better."""
    points = len(optimum.residual)
    noise = optimum.squares / points
    error = math.sqrt(abs(optimum.variance.item(_STEEPNESS)) * noise)
    return points >= 12 and noise < 0.02**2 and 0 < error < 0.15 * optimum.x.item(_STEEPNESS)


def _add_diode(scaled: ScaledCurve, best: Solution) -> tuple[ScaledCurve, Solution]:
    lower, upper = (np.append(side, side[-2:]) for side in (scaled.lower, scaled.upper))
    if len(best.x) == len(_TYPICAL):
        low, high = (best.x[_STEEPNESS] * factor for factor in _DIODE_RANGE)
        lower[_STEEPNESS::2] = max(low, _LOWER[_STEEPNESS])
        upper[_STEEPNESS::2] = min(high, _UPPER[_STEEPNESS])
    scaled = scaled._replace(lower=lower, upper=upper)
    x = search(scaled, 40, np.append(best.x, lower[-2:])).x
    pairs = x[FIRST_DIODE:].reshape(-1, 2)
    # Diodes that carry nothing go last, so that the first is always a real one.
    junction = (scaled.voltage + scaled.current * x[SERIES]).max()
    idle = pairs @ [1.0, junction] < math.log(_NEGLIGIBLE)
    pairs[:] = pairs[np.lexsort((-pairs[:, 1], idle))]
    return scaled, scaled.descend(x, steps=0)
