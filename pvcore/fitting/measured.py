"""Prepares a curve's points for a fit: checks, sorts and orients them, and tells dark from lit."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvcore.errors import InputError
from pvcore.fitting.figures import NEAR, Figures, current_near_zero, read_figures
from pvcore.fitting.kernels import kernel
from pvcore.fitting.kernels.linear import straight_line
from pvcore.io.curves import Curve
from pvcore.io.notes import Note
from pvcore.io.numbers import Floats

# Shares of the largest current. At 0 V, less than the first is no photocurrent, and less than
# the second may be an instrument's offset or a capacitor's current.
_DARK, _FAINT = 1e-5, 0.01
_LEAST_VOC = 0.1  # [V] An offset in the dark crosses zero below this.
_RISE = 0.3  # Of the largest current, over the sweep: more than a level curve drifts.
_LARGEST = 1e100  # Squares of more than this overflow; instruments write 9.9e37 at most.


@dataclass(slots=True)
class Sweep:
    """Finite points in order of voltage, with generated current positive."""

    voltage: Floats  # [V]
    current: Floats
    warnings: list[Note]
    largest_current: float = 0.0  # Of either sign.
    units: tuple[float, float] = (1.0, 1.0)  # The voltage and current that the solver takes as 1.
    slope: float = 0.0  # Of the best straight line,
    line_squares: float = 0.0  # and that line's sum of squared errors.
    dark: bool = False
    figures: Figures = field(default_factory=Figures)
    sweeps: NDArray[np.intp] | None = None  # For pooled sweeps, the one that each point is from.
    whole: "Sweep | None" = None  # The sweep of which this is a part.

    def has_voltages(self, count: int) -> bool:
        """Whether at least ``count`` voltages differ."""
        first = self.voltage[:count].tolist()
        return len(set(first)) >= count or len(np.unique(self.voltage)) >= count

    def why_unusable(self, model: str, needed: int) -> str | None:
        """Why a model with ``needed`` free parameters cannot be fitted, if it cannot."""
        if not self.has_voltages(max(needed, 2)):
            return (
                f"too few points: {model} has {needed} parameters and needs as many different "
                f"voltages, but the curve has {len(set(self.voltage.tolist()))}"
            )
        if self.largest_current == 0:
            return "the current is 0 at every point"
        volt, ampere = self.units
        if not (1e-30 < volt < 1e30 and 1e-30 < ampere < 1e30):
            return "the values are too large or too small to be volts and amperes"
        if self.slope * (self.voltage.item(-1) - self.voltage.item(0)) > _RISE * ampere:
            return "the current rises with the voltage, which no diode does: check the signs given"
        return None

    def between(self, low: float, high: float) -> "Sweep":
        """The points from one voltage to another, with the figures and warnings of all."""
        kept = (low <= self.voltage) & (self.voltage <= high)
        part = measure(self.voltage[kept], self.current[kept], oriented=True, dark=True)
        part.warnings, part.dark, part.figures = self.warnings, self.dark, self.figures
        part.sweeps, part.whole = None if self.sweeps is None else self.sweeps[kept], self
        return part

    def weights(self) -> Floats:
        """1 for a lit curve. A dark one spans decades, so its errors count relative to its current.

        Near 0 V the current is only offset and noise, so a floor of ten times those joins it.
        """
        if not self.dark:
            return np.ones(len(self.voltage))
        size = abs(self.current)
        lowest = self.current[size <= np.sort(size)[min(max(len(size) // 4, 5), len(size) - 1)]]
        reaches_zero = self.voltage.item(0) <= 0 <= self.voltage.item(-1)
        offset = abs(current_near_zero(self.voltage, self.current)) if reaches_zero else 0.0
        noise = _noise(lowest) if reaches_zero else 0.0
        floor = max(10 * offset, 10 * noise, size[size > 0].min(), 1e-14 * self.largest_current)
        return self.largest_current / np.hypot(size, floor)


def units(voltage: Floats, largest_current: float) -> tuple[float, float]:
    """The highest forward voltage of a sorted curve and its largest current, neither 0."""
    return max(voltage.item(-1), -1e-3 * voltage.item(0)) or 1.0, largest_current or 1.0


def measure(
    voltage: ArrayLike, current: ArrayLike, *, oriented: bool = False, dark: bool | None = None
) -> Sweep:
    """Check, sort and orient the points, and read the figures of merit from them.

    A caller may know that the signs are already right, and whether the curve is dark.
    """
    sweep = _finite_points(_numbers("voltage", voltage), _numbers("current", current))
    if sweep.largest_current == 0 or sweep.voltage.item(0) == sweep.voltage.item(-1):
        return sweep
    _, sweep.slope, sweep.line_squares = kernel(straight_line)(sweep.voltage, sweep.current)
    if not oriented:
        _orient(sweep)
    sweep.units = units(sweep.voltage, sweep.largest_current)
    sweep.dark = not _is_lit(sweep) if dark is None else dark
    if not sweep.dark:
        sweep.figures = read_figures(sweep.voltage, sweep.current)
    return sweep


def measure_curve(curve: Curve) -> Sweep:
    """``measure``, for a curve whose signs the reader has settled."""
    dark = True if curve.dark else False if curve.lit else None
    return measure(curve.voltage, curve.current, oriented=True, dark=dark)


def _is_lit(sweep: Sweep) -> bool:
    voltage, current = sweep.voltage, sweep.current
    at_zero = current_near_zero(voltage, current)
    share = at_zero / sweep.largest_current
    if share > 0.1 or (share > _FAINT and at_zero > 4 * _noise(current[: len(current) // 2])):
        return True
    # A dim cell that is swept far forward still generates a steady current up to a knee.
    first = int(voltage.searchsorted(0.0))
    if share < _DARK or first == len(voltage):
        return False
    last = first + int((current[first:] <= 0).argmax())
    if last - first < 4 or voltage.item(last) < _LEAST_VOC:
        return False
    plateau = slice(first, (first + last + 1) // 2)
    _, _, squares = kernel(straight_line)(voltage[plateau], current[plateau])
    steady = squares < (0.1 * at_zero) ** 2 * len(current[plateau])
    return bool(steady and current[first:last].mean() > 0.55 * at_zero)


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
            text = f"left out {(~kept).sum()} of {len(kept)} points that are NaN or infinite"
            sweep.warnings.append(Note(text, code="points-not-finite"))
    return sweep


def _orient(sweep: Sweep) -> None:
    """Turn the curve so that forward voltage and generated current are positive."""
    voltage, current, slope = sweep.voltage, sweep.current, sweep.slope
    low, high = voltage.item(0), voltage.item(-1)
    # An all but level curve has no trend to go by, and lies where it generates.
    level = current.item(0) * current.item(-1) > 0.85 * sweep.largest_current**2
    if not (high > 0 if level or low * high >= 0 else _forward_is_positive(sweep)):
        sweep.voltage, sweep.current, slope = -voltage[::-1], current[::-1].copy(), -slope
        text = "reversed the sign of the voltage, to make forward bias positive"
        sweep.warnings.append(Note(text, code="voltage-reversed"))
    if current.item(0) < 0 if level else slope > 0:
        sweep.current, slope = -sweep.current, -slope
        text = "reversed the sign of the current, to make generated current positive"
        sweep.warnings.append(Note(text, code="current-reversed"))
    sweep.slope = slope


def _forward_is_positive(sweep: Sweep) -> bool:
    """Which side of a sweep through 0 V is forward bias."""
    voltage, current = sweep.voltage, sweep.current
    low, high, at_zero = voltage.item(0), voltage.item(-1), current_near_zero(voltage, current)
    if abs(at_zero) > 0.2 * sweep.largest_current:
        return at_zero * sweep.slope < 0  # Forward bias works against the photocurrent.
    if min(-low, high) < NEAR * (high - low):
        return high > -low
    below, above = (current.item(0) - at_zero) / low, (current.item(-1) - at_zero) / high
    return abs(below) < 2 * abs(above)  # A diode conducts better forwards.


def _noise(current: Floats) -> float:
    """The scatter of successive currents, or 0 if they are too few to tell."""
    if len(current) < 6:
        return 0.0
    # The median of |second differences| is 1.65 standard deviations of white noise.
    return float(np.median(abs(np.diff(current, 2)))) / 1.65
