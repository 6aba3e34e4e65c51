"""The global search: starts in Rs and b alone, each completed by a linear solve and descended."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvcore.fitting.kernels import kernel
from pvcore.fitting.kernels.descent import descend
from pvcore.fitting.kernels.model import FIRST_DIODE, SERIES
from pvcore.io.numbers import Floats

_SAMPLE = 128  # Points that stand in for a long curve while starts are compared.
_CANDIDATES = 4
_STEEPNESS = (1.0, 150.0)  # Starts for b, the exponent at the highest voltage. Silicon has 20.
_IRRATIONAL = np.sqrt([2.0, 3.0, 7.0, 11.0])


class Solution(NamedTuple):
    """A local optimum, with its weighted sum of squared residuals."""

    squares: float
    x: Floats
    residual: Floats  # Not weighted.
    variance: Floats  # The diagonal of (JᵀJ)⁻¹; 0 on a bound.


class ScaledCurve(NamedTuple):
    """A curve scaled to about 1 and sorted by voltage, an objective, and a box of points."""

    voltage: Floats
    current: Floats
    weights: Floats  # Of the residuals.
    implicit: bool  # The `current` objective, rather than `residual`.
    lower: Floats
    upper: Floats

    def descend(self, x: Floats, tolerance: float = 1e-14, steps: int = 2000) -> Solution:
        """The local optimum below ``x``, which is overwritten."""
        residual, variance = np.zeros(len(self.voltage)), np.empty(len(x))
        squares = float(kernel(descend)(*self, tolerance, steps, x, residual, variance))
        return Solution(squares, x, residual, variance)

    def complete(self, x: Floats) -> Floats:
        """Set Iph, G and each I0 of ``x`` to the best on the residual objective."""
        return self.descend(x, steps=-1).x

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def sample(self, points: int) -> "ScaledCurve":
        """The same with about ``points`` points if it has many more, the last one among them."""
        voltage, current, weights = self[:3]
        stride = len(voltage) // points
        if stride < 3:
            return self
        kept = slice((len(voltage) - 1) % stride, None, stride)
        return ScaledCurve(
            voltage[kept].copy(), current[kept].copy(), weights[kept].copy(), *self[3:]
        )


def search(scaled: ScaledCurve, starts: int, known: Floats | None = None) -> Solution:
    """The best optimum below ``starts`` evenly spread starts and a ``known`` good point."""
    sample = scaled.sample(_SAMPLE)
    found = [sample.descend(x, 1e-7, 60) for x in _spread_starts(sample, starts)]
    candidates = _distinct(found) + ([] if known is None else [known.copy()])
    best = min((scaled.descend(x) for x in candidates), key=_squares)
    # A diode that carries no current has no gradient, so a descent cannot move it to where
    # it would help. Nor does a sample show what a steep diode can do for the last few points.
    for _ in range(4):
        found = [scaled.descend(x, 1e-7, 60) for x in _with_moved_diodes(scaled, best.x)]
        rival = min((scaled.descend(x) for x in _distinct(found)), key=_squares, default=best)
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
    return [optimum.x for optimum in chosen[:_CANDIDATES]]


def _spread_starts(scaled: ScaledCurve, count: int) -> Iterator[Floats]:
    """Starts from a Kronecker sequence, stretched so that some lie on the box's faces."""
    voltage, current, _, _, lower, upper = scaled
    diodes = range(FIRST_DIODE, len(lower), 2)
    # The model is nowhere steeper than 1/Rs, so Rs is below the curve's mean resistance.
    resistance = np.ptp(voltage) / max(np.ptp(current), 0.1)
    series = min(upper[SERIES] - lower[SERIES], resistance)
    for index in range(count):
        share = np.clip((0.5 + index * _IRRATIONAL) % 1 * 1.2 - 0.1, 0, 1).tolist()
        x = lower.copy()
        x[SERIES] += series * share[0] ** 2
        for k, part in zip(diodes, share[1:], strict=False):
            _place_diode(scaled, x, k, part, 1.0)
        x = scaled.clip(x)
        completed = scaled.complete(x.copy())
        yield completed if np.isfinite(completed).all() else x


def _with_moved_diodes(scaled: ScaledCurve, best: Floats) -> Iterator[Floats]:
    """``best`` with one diode at a time made weak and moved across its range of b."""
    for k in range(FIRST_DIODE, len(best), 2):
        for part in np.linspace(0, 1, 3 if len(best) == FIRST_DIODE + 2 else 7):
            x = best.copy()
            _place_diode(scaled, x, k, part, 0.01)
            yield scaled.clip(x)


def _place_diode(scaled: ScaledCurve, x: Floats, k: int, part: float, carried: float) -> None:
    """Put b at ``part`` (0 to 1) of its range, and I0 where the diode carries ``carried``."""
    low, high = (min(max(b, scaled.lower[k + 1]), scaled.upper[k + 1]) for b in _STEEPNESS)
    x[k + 1] = low * (high / low) ** part
    junction = (scaled.voltage + scaled.current * x[SERIES]).max()
    x[k] = math.log(carried) - x[k + 1] * max(junction, 0.0)
