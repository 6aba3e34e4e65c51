"""Summaries and ranks of values, which may be infinite or differ only by rounding."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvcore.problems.problem import Floats

_Z_95 = 1.959963984540054


def quantile(values: ArrayLike, share: float) -> Floats:
    """The interpolated quantile along the first axis. NumPy's own gives NaN beside an infinity."""
    ordered = np.sort(np.asarray(values, dtype=np.float64), axis=0)
    position = share * (len(ordered) - 1)
    below, above = ordered[math.floor(position)], ordered[math.ceil(position)]
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + (position % 1) * (above - below))


def describe(values: Floats) -> dict[str, float]:
    """Min, median, mean, max and sample standard deviation, which is 0 for a single value."""
    if not len(values):
        return dict.fromkeys(("min", "median", "mean", "max", "std"), math.nan)
    low, high = float(values.min()), float(values.max())
    mean = spread = math.inf
    if low == high < math.inf:
        mean, spread = low, 0.0
    elif high < math.inf:
        # Shifting keeps the digits of a 1e-17 spread, and scaling keeps squares from overflowing.
        unit = (values - low) / (high - low)
        mean = low + (high - low) * float(unit.mean())
        spread = (high - low) * float(unit.std(ddof=1))
    median = low if low == high else float(quantile(values, 0.5))
    return {"min": low, "median": median, "mean": mean, "max": high, "std": spread}


def merge_ties(values: ArrayLike, tolerance: float, best: float) -> Floats:
    """The values, with those that tie made equal.

    Values within ``tolerance``, relative, of ``best`` become ``best``. The rest are taken in
    rising order, and each joins the first value of its group while within the tolerance of
    that one. So a chain of small steps never ties values that are far apart.
    """
    merged = np.array(values, dtype=np.float64)
    low, high = sorted((best * (1 - tolerance), best * (1 + tolerance)))
    merged[(merged >= low) & (merged <= high)] = best
    levels, position = np.unique(merged, return_inverse=True)
    firsts = levels.tolist()
    for index in range(1, len(firsts)):
        reach = firsts[index - 1] * (1 + math.copysign(tolerance, firsts[index - 1]))
        if firsts[index] != best and firsts[index] <= reach:
            firsts[index] = firsts[index - 1]
    return np.array(firsts)[position]


def places(*keys: ArrayLike) -> NDArray[np.int64]:
    """Places from 1, by the first key, then the next. Equal entries share one: 1, 2, 2, 4."""
    table = np.array(keys, dtype=np.float64)
    order = np.lexsort(table[::-1])
    ordered = table[:, order]
    starts = np.ones(len(order), dtype=bool)
    starts[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    result = np.empty(len(order), dtype=np.int64)
    result[order] = np.maximum.accumulate(np.where(starts, np.arange(1, len(order) + 1), 0))
    return result


def wilson_interval(successes: int, runs: int) -> tuple[float, float]:
    """Wilson's 95% score interval of a success rate."""
    if not runs:
        return 0.0, 1.0
    centre = successes + _Z_95**2 / 2
    half = _Z_95 * math.sqrt(successes * (runs - successes) / runs + _Z_95**2 / 4)
    low, high = (centre - half) / (runs + _Z_95**2), (centre + half) / (runs + _Z_95**2)
    return (low if successes else 0.0), (high if successes < runs else 1.0)
