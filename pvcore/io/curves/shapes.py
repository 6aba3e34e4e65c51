"""Tests on the numbers of columns, for when their headers say too little."""

import numpy as np

from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.numbers import Floats


def both(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keep the rows in which both columns hold a number."""
    known = np.isfinite(x) & np.isfinite(y)
    return x[known], y[known]


def correlation(x: Floats, y: Floats) -> float:
    x, y = both(x, y)
    if len(x) < MIN_POINTS:
        return 0.0
    x, y = x - x.mean(), y - y.mean()
    size = np.sqrt(x @ x) * np.sqrt(y @ y)
    return float(x @ y / size) if size else 0.0


def ratio(x: Floats, y: Floats, tolerance: float = 0.005) -> float | None:
    """Return y/x, if it is the same in all rows but for rounding."""
    x, y = both(x, y)
    if len(x) < MIN_POINTS or not x @ x or not y @ y:
        return None
    factor = float(x @ y / (x @ x))
    return factor if np.abs(y - factor * x).max() <= tolerance * np.abs(y).max() else None


def is_product(power: Floats, voltage: Floats, current: Floats) -> bool:
    """Whether ``power`` is voltage times current, in any unit and with either sign."""
    factor = ratio(np.abs(voltage * current), np.abs(power))
    if not factor:
        return False
    # Times its voltage, a dark curve resembles a steeper one, so there the factor must be a unit's.
    voltage, current = both(voltage, current)
    lit = abs(current[np.abs(voltage).argmin()]) > 0.02 * np.abs(current).max()
    return bool(lit or abs(np.log10(factor) - np.rint(np.log10(factor))) < 0.003)


def nearly_equal(x: Floats, y: Floats) -> bool:
    """Whether two columns differ by under a tenth of their range, as set and measured values do."""
    x, y = both(x, y)
    return len(x) >= MIN_POINTS and bool(np.abs(x - y).max() < 0.1 * np.ptp(x))


def varies(values: Floats) -> bool:
    """Whether a column sweeps a range, unlike a temperature or the number of a curve."""
    known = values[np.isfinite(values)]
    return (
        len(np.unique(known)) >= MIN_POINTS - 1
        and np.ptp(known) > 0.2 * np.abs(known).max()
        and np.mean(np.diff(known) != 0) > 0.15
    )


def is_stepped(values: Floats) -> bool:
    """Whether a column moves in equal steps, as a source sets them."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    steps = steps[steps > 0]
    if len(steps) < MIN_POINTS - 1:
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.8)


def is_counter(values: Floats) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def could_be_current(values: Floats, voltage: Floats) -> bool:
    """Whether a column follows the voltage, but not in a straight line as a clock does."""
    return varies(values) and 0.25 < abs(correlation(voltage, values)) < 0.9999
