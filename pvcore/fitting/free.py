"""The optimum of a curve when nobody gives bounds: only what is physical limits it."""

import math
from dataclasses import replace

import numpy as np

from pvcore.fitting.measured import Sweep, read_figures
from pvcore.fitting.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT
from pvcore.fitting.search import Landscape, Solution, search

# In the units of `Sweep.units`. b is the exponent at the highest voltage: below this range a
# diode is a resistor, and above it pvlib's closed forms overflow.
_LOWER = np.array([0.0, 0.0, 0.0, -500.0, 0.1])
_UPPER = np.array([1e3, 1e2, 1e4, 7.0, 300.0])
_TYPICAL = np.array([0.0, 0.05, 0.0, -20.0, 20.0])
_STEEPNESS = FIRST_DIODE + 1
_DIODE_RANGE = (1 / 8, 4)  # The b of several diodes, relative to that of a single one.
_SAMPLE = 56  # Points that bring a long curve's descent close to its optimum.
_NEGLIGIBLE = 1e-9  # A scaled Rs or G below this is rounding error around 0.


def free_optimum(sweep: Sweep, diodes: int, implicit: bool) -> tuple[Landscape, Solution]:
    """The best model of a sweep in its own units, with its diodes from steepest to flattest."""
    volt, ampere = sweep.units
    upper = _UPPER
    if sweep.dark:
        upper = upper.copy()
        upper[PHOTOCURRENT] = 0.0
    landscape = Landscape(sweep.voltage / volt, sweep.current / ampere, implicit, _LOWER, upper)
    best = _single_diode(landscape)
    for _ in range(1, diodes):
        landscape, best = _add_diode(landscape, best)
    for k in (SERIES, SHUNT):
        if 0 < best.x.item(k) < _NEGLIGIBLE:
            landscape = landscape._replace(upper=landscape.upper.copy())
            landscape.upper[k] = 0.0
            best = landscape.descend(landscape.clip(best.x))
    return landscape, best


def settle_faint_light(sweep: Sweep) -> None:
    """Take a tiny current at 0 V as a photocurrent if it stands well above a fit's errors."""
    _, best = free_optimum(replace(sweep, dark=False), 1, True)
    if sweep.faint > 10 * math.sqrt(best.squares / len(best.residual)) * sweep.largest_current:
        read_figures(sweep)


def _single_diode(landscape: Landscape) -> Solution:
    """One descent from a typical device, and a search only if that leaves any doubt."""
    sample = landscape.sample(_SAMPLE)
    x = sample.complete(_TYPICAL.copy())
    if sample is not landscape:
        sample.descend(x, 1e-2, 20)
    best = landscape.descend(x, 1e-10)
    return best if _beyond_doubt(best) else search(landscape, 16, best.x)


def _beyond_doubt(optimum: Solution) -> bool:
    """A close fit to many points with a well determined diode has no rival."""
    points = len(optimum.residual)
    noise = optimum.squares / points
    error = math.sqrt(abs(optimum.variance.item(_STEEPNESS)) * noise)
    return points >= 12 and noise < 0.02**2 and 0 < error < 0.15 * optimum.x.item(_STEEPNESS)


def _add_diode(landscape: Landscape, best: Solution) -> tuple[Landscape, Solution]:
    lower, upper = (np.append(side, side[-2:]) for side in (landscape.lower, landscape.upper))
    if len(best.x) == len(_TYPICAL):
        low, high = (best.x[_STEEPNESS] * factor for factor in _DIODE_RANGE)
        lower[_STEEPNESS::2] = max(low, _LOWER[_STEEPNESS])
        upper[_STEEPNESS::2] = min(high, _UPPER[_STEEPNESS])
    landscape = landscape._replace(lower=lower, upper=upper)
    x = search(landscape, 40, np.append(best.x, lower[-2:])).x
    pairs = x[FIRST_DIODE:].reshape(-1, 2)
    # Diodes that carry nothing go last, so that the first is always a real one.
    junction = (landscape.voltage + landscape.current * x[SERIES]).max()
    idle = pairs @ [1.0, junction] < math.log(_NEGLIGIBLE)
    pairs[:] = pairs[np.lexsort((-pairs[:, 1], idle))]
    return landscape, landscape.descend(x, steps=0)
