"""Finding the points at which the instrument's compliance limit set the current."""

import numpy as np
from numpy.typing import NDArray

from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.numbers import Floats


def clamped(voltage: Floats, current: Floats) -> NDArray[np.bool_]:
    """Mark the clamped points. Voltage must rise, and generated current be positive."""
    mask = np.zeros(len(voltage), dtype=bool)
    if len(voltage) > MIN_POINTS:
        mask[len(mask) - (_at_limit(voltage, current) or _at_zero(voltage, current)) :] = True
        # In reverse breakdown; not the plateau of the photocurrent, which is flat by nature.
        if voltage[0] < 0 and current[0] > 1.2 * np.interp(0, voltage, current):
            mask[: _at_limit(-voltage[::-1], -current[::-1])] = True
    return mask


def _at_limit(voltage: Floats, current: Floats) -> int:
    """Count the last points that have one current, after a steep fall that ends abruptly."""
    if current[-1] > -0.02 * np.abs(current).max():
        return 0
    start = _start_of_level(current, current[-1], 0.01 * abs(current[-1]))
    level = np.median(current[start:])
    noise = np.median(np.abs(np.diff(current[start:]))) if start < len(current) - 1 else 0
    start = _start_of_level(current, level, max(5 * noise, 3e-4 * abs(level)))
    if not 2 <= start < len(current) - 1:
        return 0
    width = voltage[-1] - voltage[start]
    before = max(0, int(np.searchsorted(voltage, voltage[start] - 0.02 * np.ptp(voltage))) - 1)
    if width < 0.003 * np.ptp(voltage) or voltage[before] == voltage[start]:
        return 0
    slope = (current[before] - level) / (voltage[start] - voltage[before])
    missing_fall = slope * width
    flat = missing_fall > max(10 * np.ptp(current[start:]), 0.02 * abs(level))
    return len(current) - start if flat else 0


def _at_zero(voltage: Floats, current: Floats) -> int:
    """Count the last points that read zero beyond Voc, as they do with a passive load."""
    if current[-1] != 0 or current[0] <= 0 or current.min() < 0:
        return 0
    start = _start_of_level(current, 0, 0)
    if start < 2 or voltage[-1] - voltage[start] < 0.003 * np.ptp(voltage):
        return 0
    # The first zero is Voc itself, if the curve was heading there.
    step, earlier_step = np.diff(voltage[start - 2 : start + 1])[::-1]
    fall = current[start - 2] - current[start - 1]
    return len(current) - start - int(current[start - 1] * earlier_step >= fall * step)


def _start_of_level(current: Floats, level: float, tolerance: float) -> int:
    off = np.flatnonzero(np.abs(current - level) > tolerance)
    return int(off[-1]) + 1 if len(off) else 0
