"""A measured curve made ready to fit, and the figures that its points give without a model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import InputError
from pvcore.fitting.linear import straight_line
from pvcore.problems import Floats

_DARK = 2e-3  # Of the largest current: less than this at 0 V is an offset, not a photocurrent.
_NEAR = 0.02  # Of a sweep's range: a gap this small to an axis is not worth a warning.
_LARGEST = 1e100  # Squares of more than this overflow; instruments write 9.9e37 at most.


@dataclass(slots=True)
class Sweep:
    """Finite points in order of voltage, with generated current positive."""

    voltage: Floats  # [V]
    current: Floats
    warnings: list[str]
    largest_current: float = 0.0  # Of either sign.
    dark: bool = False
    i_sc: float | None = None
    v_oc: float | None = None
    p_mp: float | None = None

    @property
    def units(self) -> tuple[float, float]:
        """The voltage and the current that the solver takes as 1."""
        return units(self.voltage, self.largest_current)

    def has_voltages(self, count: int) -> bool:
        """Whether at least ``count`` voltages differ."""
        first = self.voltage[: 2 * count].tolist()
        return len(set(first)) >= count or len(np.unique(self.voltage)) >= count


def units(voltage: Floats, largest_current: float) -> tuple[float, float]:
    """The highest forward voltage of a sorted curve and its largest current, neither 0."""
    return max(voltage.item(-1), -1e-3 * voltage.item(0)) or 1.0, largest_current or 1.0


def measure(voltage: ArrayLike, current: ArrayLike) -> Sweep:
    """Check, sort and orient the points, and read Isc, Voc and Pmp off them."""
    sweep = _finite_points(_numbers("voltage", voltage), _numbers("current", current))
    if sweep.largest_current > 0 and sweep.voltage[0] < sweep.voltage[-1]:
        _orient(sweep)
        _short_circuit(sweep)
        if not sweep.dark:
            _power_and_open_circuit(sweep)
    return sweep


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = values.astype(np.float64).filled(np.nan)
        if (array := np.asarray(values)).dtype.kind in "cmM":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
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
        # NaN sorts last and wins argmax, so three values vouch for all.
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
    voltage, current = sweep.voltage, sweep.current
    low, high = voltage.item(0), voltage.item(-1)
    _, slope, _ = straight_line(voltage, current)
    # An all but level curve has no trend to go by, and lies where it generates.
    level = abs(slope) * (high - low) < 0.1 * sweep.largest_current
    if level or min(-low, high) < 0.05 * (high - low):
        forward = high > -low or (level and high > 0)
    else:
        forward = _forward_is_positive(sweep, slope)
    if not forward:
        sweep.voltage, sweep.current, slope = -voltage[::-1], current[::-1].copy(), -slope
        sweep.warnings.append("reversed the sign of the voltage, to make forward bias positive")
    if current.sum() < 0 if level and _one_sign(current) else slope > 0:
        sweep.current = -sweep.current
        sweep.warnings.append(
            "reversed the sign of the current, to make generated current positive"
        )


def _one_sign(current: Floats) -> bool:
    return bool(abs(np.median(current)) > 0.5 * abs(current).max())


def _forward_is_positive(sweep: Sweep, slope: float) -> bool:
    """Which side of a sweep through 0 V is forward bias."""
    voltage, current = sweep.voltage, sweep.current
    at_zero = float(np.interp(0.0, voltage, current))
    if abs(at_zero) > 0.05 * sweep.largest_current:
        return at_zero * slope < 0  # Forward bias works against the photocurrent.
    below, above = (abs((current[end] - at_zero) / voltage[end]) for end in (0, -1))
    return bool(below < 2 * above)  # A diode conducts better forwards.


def _short_circuit(sweep: Sweep) -> None:
    voltage, current = sweep.voltage, sweep.current
    low, high = voltage.item(0), voltage.item(-1)
    if low <= 0:
        nearest = at_zero = float(np.interp(0.0, voltage, current))
    else:
        count = max(voltage.searchsorted(low + 0.2 * (high - low), "right"), 2)
        nearest, at_zero = current.item(0), straight_line(voltage[:count], current[:count])[0]
    sweep.dark = nearest < _DARK * sweep.largest_current or _is_noise(nearest, sweep)
    if sweep.dark:
        return
    if low > 0.5 * high or high < 0:
        sweep.warnings.append("the sweep is too far from 0 V to give Isc")
        return
    sweep.i_sc = at_zero
    if low > _NEAR * high:
        sweep.warnings.append(f"Isc is extrapolated: the sweep starts at {low:.4g} V")


def _is_noise(at_zero: float, sweep: Sweep) -> bool:
    """Whether a small current at 0 V is within the scatter of the curve's lower half."""
    if at_zero > 0.1 * sweep.largest_current or len(sweep.current) < 12:
        return False
    lower_half = sweep.current[: len(sweep.current) // 2]
    # The median of |second differences| is 1.65 standard deviations of white noise.
    return bool(at_zero < 4 * np.median(abs(np.diff(lower_half, 2))) / 1.65)


def _power_and_open_circuit(sweep: Sweep) -> None:
    voltage, current = sweep.voltage, sweep.current
    start = int(voltage.searchsorted(0.0))
    if start == len(voltage):
        return
    peak = start + int((voltage[start:] * current[start:]).argmax())
    power = voltage.item(peak) * current.item(peak)
    after = peak + int((current[peak:] <= 0).argmax())
    if current.item(after) <= 0 < current.item(after - 1) and after > 0:
        v0, v1 = voltage[after - 1 : after + 1].tolist()
        i0, i1 = current[after - 1 : after + 1].tolist()
        sweep.v_oc = v0 + (v1 - v0) * i0 / (i0 - i1)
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
    count = max(int(np.count_nonzero(current < last + 0.2 * top)), 2)
    at_zero, slope, _ = straight_line(current[-count:], voltage[-count:])
    if last > 0.3 * top or len(current) < 2 or not -math.inf < slope <= 0:
        sweep.warnings.append("the sweep stops too far from zero current to give Voc")
        return
    sweep.v_oc = max(at_zero, voltage.item(-1))
    if last > _NEAR * top:
        sweep.warnings.append(f"Voc is extrapolated: the sweep stops at {voltage[-1]:.4g} V")
