"""The global search: starts in Rs and b alone, each completed by a linear solve and descended."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvcore.fitting.descent import descend, solve_linear
from pvcore.fitting.model import FIRST_DIODE, SERIES, linearize
from pvcore.problems.problem import Floats

_SAMPLE = 128  # Points that stand in for a long curve while starts are compared.
_FINALISTS = 4
_STEEPNESS = (1.0, 150.0)  # Starts for b, the exponent at the highest voltage. Silicon has 20.
_IRRATIONAL = np.sqrt([2.0, 3.0, 7.0, 11.0])


class Solution(NamedTuple):
    """Where a descent ended."""

    squares: float
    x: Floats
    residual: Floats
    variance: Floats  # The diagonal of (JᵀJ)⁻¹; 0 on a bound.


class Landscape(NamedTuple):
    """A curve scaled to about 1 and sorted by voltage, an objective, and a box of points."""

    voltage: Floats
    current: Floats
    implicit: bool  # The `current` objective, rather than `residual`.
    lower: Floats
    upper: Floats

    def descend(self, x: Floats, tolerance: float = 1e-14, steps: int = 2000) -> Solution:
        """The local optimum below ``x``, which is overwritten."""
        residual, variance = np.zeros(len(self.voltage)), np.empty(len(x))
        squares = descend(*self, tolerance, steps, x, residual, variance)
        return Solution(squares, x, residual, variance)

    def complete(self, x: Floats) -> Floats:
        """Set Iph, G and each I0 of ``x`` to the best on the residual objective."""
        normal = np.empty((len(x) + 1, len(x) + 1))
        linearize(self.voltage, self.current, False, x, np.empty(len(self.voltage)), normal)
        solve_linear(normal, self.lower, self.upper, 200.0, x)
        return x

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def sample(self, points: int) -> "Landscape":
        """The same with about ``points`` points if it has many more, the last one among them."""
        voltage, current, implicit, lower, upper = self
        stride = len(voltage) // points
        if stride < 3:
            return self
        kept = slice((len(voltage) - 1) % stride, None, stride)
        return Landscape(voltage[kept].copy(), current[kept].copy(), implicit, lower, upper)


def search(landscape: Landscape, starts: int, known: Floats | None = None) -> Solution:
    """The best optimum below ``starts`` evenly spread starts and a ``known`` good point."""
    sample = landscape.sample(_SAMPLE)
    found = [sample.descend(x, 1e-7, 60) for x in _spread(sample, starts)]
    finalists = _distinct(found) + ([] if known is None else [known.copy()])
    best = min((landscape.descend(x) for x in finalists), key=_squares)
    # A diode that carries no current has no gradient, so a descent cannot move it to where
    # it would help. Nor does a sample show what a steep diode can do for the last few points.
    for _ in range(4):
        found = [landscape.descend(x, 1e-7, 60) for x in _reseeded(landscape, best.x)]
        rival = min((landscape.descend(x) for x in _distinct(found)), key=_squares, default=best)
        if not rival.squares < best.squares * (1 - 1e-10):
            break
        best = rival
    return best


def _squares(optimum: Solution) -> float:
    return optimum.squares


def _distinct(found: list[Solution]) -> list[Floats]:
    """The best few points, with one from each group that has the same sum of squares."""
    chosen: list[Solution] = []
    for optimum in sorted(found, key=_squares):
        if not chosen or optimum.squares > chosen[-1].squares * (1 + 1e-6):
            chosen.append(optimum)
    return [optimum.x for optimum in chosen[:_FINALISTS]]


def _spread(landscape: Landscape, count: int) -> Iterator[Floats]:
    """Starts from a Kronecker sequence, stretched so that some lie on the box's faces."""
    voltage, current, _, lower, upper = landscape
    diodes = range(FIRST_DIODE, len(lower), 2)
    # The model is nowhere steeper than 1/Rs, so Rs is below the curve's mean resistance.
    resistance = np.ptp(voltage) / max(np.ptp(current), 0.1)
    series = min(upper[SERIES] - lower[SERIES], resistance)
    for index in range(count):
        share = np.clip((0.5 + index * _IRRATIONAL) % 1 * 1.2 - 0.1, 0, 1).tolist()
        x = lower.copy()
        x[SERIES] += series * share[0] ** 2
        for k, part in zip(diodes, share[1:], strict=False):
            _place_diode(landscape, x, k, part, 1.0)
        x = landscape.clip(x)
        completed = landscape.complete(x.copy())
        yield completed if np.isfinite(completed).all() else x


def _reseeded(landscape: Landscape, best: Floats) -> Iterator[Floats]:
    """``best`` with one diode at a time made weak and moved across its range of b."""
    for k in range(FIRST_DIODE, len(best), 2):
        for part in np.linspace(0, 1, 3 if len(best) == FIRST_DIODE + 2 else 7):
            x = best.copy()
            _place_diode(landscape, x, k, part, 0.01)
            yield landscape.clip(x)


def _place_diode(landscape: Landscape, x: Floats, k: int, part: float, carried: float) -> None:
    """Put b at ``part`` (0 to 1) of its range, and I0 where the diode carries ``carried``."""
    low, high = (min(max(b, landscape.lower[k + 1]), landscape.upper[k + 1]) for b in _STEEPNESS)
    x[k + 1] = low * (high / low) ** part
    junction = (landscape.voltage + landscape.current * x[SERIES]).max()
    x[k] = math.log(carried) - x[k + 1] * max(junction, 0.0)
