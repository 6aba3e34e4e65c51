"""Prepares a curve's points for a fit, and reads Isc, Voc and Pmp from them without a model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import InputError
from pvcore.fitting.linear import straight_line
from pvcore.problems.problem import Floats

# Shares of the largest current. At 0 V, less than the first is no photocurrent, and less than
# the second may be an instrument's offset or a capacitor's current.
_DARK, _FAINT = 1e-6, 0.01
_NEAR = 0.02  # Of a sweep's range: a gap this small to an axis is not worth a warning.
_LARGEST = 1e100  # Squares of more than this overflow; instruments write 9.9e37 at most.


@dataclass(slots=True)
class Sweep:
    """Finite points in order of voltage, with generated current positive."""

    voltage: Floats  # [V]
    current: Floats
    warnings: list[str]
    largest_current: float = 0.0  # Of either sign.
    units: tuple[float, float] = (1.0, 1.0)  # The voltage and current that the solver takes as 1.
    slope: float = 0.0  # Of the best straight line,
    line_squares: float = 0.0  # and that line's sum of squared errors.
    dark: bool = False
    faint: float = 0.0  # A dark curve's current at 0 V, if it might be a photocurrent after all.
    i_sc: float | None = None
    v_oc: float | None = None
    p_mp: float | None = None

    def has_voltages(self, count: int) -> bool:
        """Whether at least ``count`` voltages differ."""
        first = self.voltage[:count].tolist()
        return len(set(first)) >= count or len(np.unique(self.voltage)) >= count


def units(voltage: Floats, largest_current: float) -> tuple[float, float]:
    """The highest forward voltage of a sorted curve and its largest current, neither 0."""
    return max(voltage.item(-1), -1e-3 * voltage.item(0)) or 1.0, largest_current or 1.0


def measure(
    voltage: ArrayLike, current: ArrayLike, *, oriented: bool = False, dark: bool = False
) -> Sweep:
    """Check, sort and orient the points, and read Isc, Voc and Pmp off them.

    A caller may know that the signs are already right, or that the curve is dark.
    """
    sweep = _finite_points(_numbers("voltage", voltage), _numbers("current", current))
    if sweep.largest_current == 0 or sweep.voltage.item(0) == sweep.voltage.item(-1):
        return sweep
    _, sweep.slope, sweep.line_squares = straight_line(sweep.voltage, sweep.current)
    if not oriented:
        _orient(sweep)
    sweep.units = units(sweep.voltage, sweep.largest_current)
    nearest = 0.0 if dark else _nearest_to_zero(sweep.voltage, sweep.current)
    share = nearest / sweep.largest_current
    if share > _FAINT and (share > 0.1 or nearest > 4 * _noise(sweep.current)):
        read_figures(sweep)
    else:
        sweep.dark, sweep.faint = True, nearest if share > _DARK else 0.0
    return sweep


def read_figures(sweep: Sweep) -> None:
    """Take the curve as lit, and set its Isc, Voc and Pmp as far as the points give them."""
    sweep.dark = False
    _short_circuit(sweep)
    if sweep.voltage.item(-1) > 0:
        _power_and_open_circuit(sweep)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if type(values) is not np.ndarray and isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        if (array := np.asarray(values)).dtype.kind in "cmM":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a list of numbers: {error}") from None
    if array.ndim == 2 and 1 in array.shape:
        return array.ravel()
    if array.ndim != 1:
        raise InputError(f"{name} must be one list of numbers, but its shape is {array.shape}")
    return array


def _finite_points(voltage: Floats, current: Floats) -> Sweep:
    if len(voltage) != len(current):
        raise InputError(f"voltage has {len(voltage)} values and current has {len(current)}")
    order = voltage.argsort(kind="stable")
    sweep = Sweep(voltage[order], current[order], [])
    if len(order):
        # NaN sorts last and wins argmax, so three values show whether all are finite.
        sweep.largest_current = abs(current.item(abs(current).argmax()))
        ends = abs(sweep.voltage.item(0)) + abs(sweep.voltage.item(-1))
        if not ends + sweep.largest_current < 3 * _LARGEST:
            kept = (abs(voltage) < _LARGEST) & (abs(current) < _LARGEST)
            sweep = _finite_points(voltage[kept], current[kept])
            sweep.warnings.append(
                f"left out {len(kept) - kept.sum()} of {len(kept)} points that are NaN or infinite"
            )
    return sweep


def _orient(sweep: Sweep) -> None:
    """Turn the curve so that forward voltage and generated current are positive."""
    voltage, current, slope = sweep.voltage, sweep.current, sweep.slope
    low, high = voltage.item(0), voltage.item(-1)
    # An all but level curve has no trend to go by, and lies where it generates.
    level = current.item(0) * current.item(-1) > 0.85 * sweep.largest_current**2
    if not (high > 0 if level or low * high >= 0 else _forward_is_positive(sweep)):
        sweep.voltage, sweep.current, slope = -voltage[::-1], current[::-1].copy(), -slope
        sweep.warnings.append("reversed the sign of the voltage, to make forward bias positive")
    if current.item(0) < 0 if level else slope > 0:
        sweep.current, slope = -sweep.current, -slope
        sweep.warnings.append(
            "reversed the sign of the current, to make generated current positive"
        )
    sweep.slope = slope


def _forward_is_positive(sweep: Sweep) -> bool:
    """Which side of a sweep through 0 V is forward bias."""
    voltage, current = sweep.voltage, sweep.current
    low, high, at_zero = voltage.item(0), voltage.item(-1), _nearest_to_zero(voltage, current)
    if abs(at_zero) > 0.2 * sweep.largest_current:
        return at_zero * sweep.slope < 0  # Forward bias works against the photocurrent.
    if min(-low, high) < _NEAR * (high - low):
        return high > -low
    below, above = (current.item(0) - at_zero) / low, (current.item(-1) - at_zero) / high
    return abs(below) < 2 * abs(above)  # A diode conducts better forwards.


def _nearest_to_zero(voltage: Floats, current: Floats) -> float:
    """The current interpolated at 0 V, or that of the sweep's nearer end."""
    if voltage.item(0) >= 0 or voltage.item(-1) <= 0:
        return current.item(0 if voltage.item(0) >= 0 else -1)
    return _crossing(voltage, current, int(voltage.searchsorted(0.0)))


def _crossing(x: Floats, y: Floats, after: int) -> float:
    """y where x passes 0, between the point ``after`` and the one before it."""
    x0, x1, y0, y1 = x.item(after - 1), x.item(after), y.item(after - 1), y.item(after)
    return y1 + (y0 - y1) * x1 / (x1 - x0)


def _noise(current: Floats) -> float:
    """The scatter of a curve's lower half, or 0 if it has too few points to tell."""
    if len(current) < 12:
        return 0.0
    # The median of |second differences| is 1.65 standard deviations of white noise.
    return float(np.median(abs(np.diff(current[: len(current) // 2], 2)))) / 1.65


def _short_circuit(sweep: Sweep) -> None:
    voltage, current = sweep.voltage, sweep.current
    low, high = voltage.item(0), voltage.item(-1)
    if low <= 0:
        sweep.i_sc = _nearest_to_zero(voltage, current)
        return
    if low > 0.5 * high:
        sweep.warnings.append("the sweep starts too far from 0 V to give Isc")
        return
    # A line through the lowest fifth, or through more if it must reach far, short of the knee.
    end = min(low + max(0.2 * (high - low), 2 * low), 0.6 * high)
    count = int(voltage.searchsorted(end, "right"))
    sweep.i_sc = straight_line(voltage[:count], current[:count])[0]
    if low > _NEAR * high:
        sweep.warnings.append(f"Isc is extrapolated: the sweep starts at {low:.4g} V")


def _power_and_open_circuit(sweep: Sweep) -> None:
    voltage, current = sweep.voltage, sweep.current
    start = 0 if voltage.item(0) >= 0 else int(voltage.searchsorted(0.0))
    peak = start + int((voltage * current)[start:].argmax())
    power = voltage.item(peak) * current.item(peak)
    after = peak + int((current[peak:] <= 0).argmax())
    if after > 0 and current.item(after) <= 0 < current.item(after - 1):
        sweep.v_oc = _crossing(current, voltage, after)
    else:
        _extrapolate_open_circuit(sweep, peak)
    falls = sweep.v_oc is not None or voltage.item(-1) * current.item(-1) < 0.98 * power
    if power > 0 and falls and peak > 0:
        sweep.p_mp = power
    else:
        sweep.warnings.append("the sweep does not pass through the maximum-power point")


def _extrapolate_open_circuit(sweep: Sweep, peak: int) -> None:
    """Voc from a line through the last points, if they come close enough to zero current."""
    voltage, current = sweep.voltage[peak:], sweep.current[peak:]
    last, top = current.item(-1), sweep.i_sc or current.item(0)
    # The curve bends, so the line takes no more points than the distance left calls for.
    count = max(int(np.count_nonzero(current < last + min(3 * last, 0.2 * top))), 2)
    at_zero, slope, _ = straight_line(current[-count:], voltage[-count:])
    near = last < _NEAR * top
    if not near and (last > 0.3 * top or slope >= 0):
        sweep.warnings.append("the sweep stops too far from zero current to give Voc")
        return
    sweep.v_oc = max(at_zero, voltage.item(-1))
    if not near:
        sweep.warnings.append(f"Voc is extrapolated: the sweep stops at {voltage[-1]:.4g} V")
