"""Finding the sign convention in which a curve was recorded."""

import numpy as np

from pvcore.io.numbers import Floats


def find_signs(voltage: Floats, current: Floats) -> tuple[int, int]:
    """Return the factors, 1 or -1, that make forward bias and generated current positive.

    The current then falls as the voltage rises. That leaves two ways, half a turn apart.
    """
    order = np.argsort(voltage)
    voltage, current = voltage[order], current[order]
    longer_side = 1 if voltage[-1] >= -voltage[0] else -1
    at_zero = float(np.interp(0, voltage, current))
    largest = np.abs(current).max()
    one_sided = min(voltage[-1], -voltage[0]) <= 0.02 * np.ptp(voltage)
    flat = np.ptp(current) <= 0.2 * largest
    if flat or (one_sided and abs(at_zero) > 0.9 * largest):  # Noise may outweigh the slope.
        return longer_side, 1 if at_zero >= 0 else -1

    falling = -1 if (voltage - voltage.mean()) @ current > 0 else 1
    turn = longer_side if one_sided else _forward_side(voltage, falling * current) or longer_side
    return turn, turn * falling


def _forward_side(voltage: Floats, current: Floats) -> int:
    """Return the sign of forward bias for a falling curve, or 0 if it cannot be told."""
    at_zero = float(np.interp(0, voltage, current))
    side = 1 if at_zero > 0 else -1
    # A lit device generates power on the forward side.
    generating = (side * voltage > 0) & (side * current > 0)
    if abs(at_zero) > 0.02 * np.abs(current).max() and generating.sum() >= 3:
        reach = np.abs(voltage[generating]).max()
        fill = (voltage * current)[generating].max() / (reach * abs(at_zero))
        if reach > 0.15 * np.ptp(voltage) or fill > 0.5:
            return side
    # A diode's curve bends down on the forward side, and so lies above its chord.
    above = current - np.interp(voltage, voltage[[0, -1]], current[[0, -1]])
    bulge = float(np.trapezoid(above, voltage) / np.ptp(voltage) / np.ptp(current))
    return int(np.sign(bulge)) if abs(bulge) > 0.1 else 0


def unfold(voltage: Floats, current: Floats) -> Floats | None:
    """Restore the sign of a current that was recorded as an absolute value, else return None.

    The points are in order of voltage.
    """
    turn = int(current.argmin())
    ends = min(current[0], current[-1])
    if current[turn] < 0 or not 2 <= turn < len(current) - 1:
        return None
    margin = min(voltage[turn] - voltage[0], voltage[-1] - voltage[turn])
    # The reverse current of a dark curve is small, but it rises over a wide range.
    needed = 0.01 if ends > 0.02 * current.max() else 0.05
    if ends <= 3 * current[turn] or margin < needed * np.ptp(voltage):
        return None
    signed = np.where(np.arange(len(current)) > turn, -current, current)
    around = [turn - 1, turn + 1]
    signed[turn] *= 1 if np.interp(voltage[turn], voltage[around], signed[around]) >= 0 else -1
    # A dip in a plateau would leave a cliff at the turn, and a flat curve after it.
    steps = np.abs(np.diff(signed))
    return signed if steps[turn - 1 : turn + 1].min() < 0.5 * current.max() else None
