"""Isc, Voc, the maximum-power point and what follows from them, read from the points alone."""

import math
from dataclasses import dataclass, field

import numpy as np

from pvcore.fitting.kernels import kernel
from pvcore.fitting.kernels.linear import straight_line
from pvcore.fitting.kernels.local_fits import refine_figures
from pvcore.io.notes import Note
from pvcore.io.numbers import Floats

NEAR = 0.02  # Of a sweep's range: a gap this small to an axis is not worth a warning.
_STEP = 0.005  # Of Isc: the least sag under a chord that is called a step.


@dataclass(slots=True)
class Figures:
    """A curve's figures of merit, in V and its unit of current. What is unknown is None."""

    i_sc: float | None = None
    v_oc: float | None = None
    v_mp: float | None = None
    p_mp: float | None = None
    step: float | None = None  # The voltage of a step in the current below Vmp.
    warnings: list[Note] = field(default_factory=list)

    @property
    def i_mp(self) -> float | None:
        return self.p_mp / self.v_mp if self.p_mp and self.v_mp else None

    @property
    def fill_factor(self) -> float | None:
        return (
            self.p_mp / (self.i_sc * self.v_oc) if self.p_mp and self.i_sc and self.v_oc else None
        )

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(Note(text, code=code))


def read_figures(voltage: Floats, current: Floats) -> Figures:
    """The figures of a lit curve, sorted by voltage and with generated current positive."""
    figures = Figures()
    voltage, current = _average_repeats(voltage, current)
    _short_circuit(voltage, current, figures)
    if voltage.item(-1) <= 0:
        return figures
    start = 0 if voltage.item(0) >= 0 else int(voltage.searchsorted(0.0))
    peak = start + int((voltage * current)[start:].argmax())
    after = peak + int((current[peak:] <= 0).argmax())
    if after > 0 and current.item(after) <= 0 < current.item(after - 1):
        figures.v_oc = _crossing(current, voltage, after)
    else:
        _extrapolate_open_circuit(voltage[peak:], current[peak:], figures)

    i_sc, v_oc, v_mp, p_mp, sag, place = kernel(refine_figures)(
        voltage, current, figures.i_sc or math.nan, figures.v_oc or math.nan, peak
    )
    figures.i_sc, figures.v_oc = figures.i_sc and float(i_sc), figures.v_oc and float(v_oc)
    falls = figures.v_oc is not None or voltage.item(-1) * current.item(-1) < 0.98 * p_mp
    if p_mp > 0 and falls and peak > 0:
        figures.v_mp, figures.p_mp = float(v_mp), float(p_mp)
        figures.step = float(place) if sag > _STEP * i_sc else None
    else:
        figures.warn("no-pmp", "the sweep does not pass through the maximum-power point")
    return figures


def efficiency(
    figures: Figures, is_density: bool, area: float | None, irradiance: float | None
) -> float | None:
    """Pmp over the incident power, given the area [cm²] and the irradiance [W/m²]."""
    if is_density:
        area = 1.0
    if not (figures.p_mp and area and irradiance and irradiance > 0):
        return None
    share = figures.p_mp / (area * 1e-4 * irradiance)
    if 100 < share < 1e4 and not is_density:
        text = f"an area of {area:g} cm² cannot give this power, so it was taken as {area:g} m²"
        figures.warn("area-unit", text)
        return share / 1e4
    if share > 1:
        text = (
            f"the efficiency is {share:.0%}: check the area, the irradiance and the current's unit"
        )
        figures.warn("efficiency-too-high", text)
    return share


def current_near_zero(voltage: Floats, current: Floats) -> float:
    """The current interpolated at 0 V, or that of the sweep's nearer end."""
    if voltage.item(0) >= 0 or voltage.item(-1) <= 0:
        return current.item(0 if voltage.item(0) >= 0 else -1)
    return _crossing(voltage, current, int(voltage.searchsorted(0.0)))


def _average_repeats(voltage: Floats, current: Floats) -> tuple[Floats, Floats]:
    """One point for each voltage, since interpolation needs neighbours at other voltages."""
    differs = voltage[1:] != voltage[:-1]
    if differs.all():
        return voltage, current
    starts = np.flatnonzero(np.r_[True, differs])
    return voltage[starts], np.add.reduceat(current, starts) / np.diff(starts, append=len(voltage))


def _crossing(x: Floats, y: Floats, after: int) -> float:
    """y where x passes 0, between the point ``after`` and the one before it."""
    x0, x1, y0, y1 = x.item(after - 1), x.item(after), y.item(after - 1), y.item(after)
    return y1 + (y0 - y1) * x1 / (x1 - x0)


def _short_circuit(voltage: Floats, current: Floats, figures: Figures) -> None:
    low, high = voltage.item(0), voltage.item(-1)
    if low <= 0:
        figures.i_sc = current_near_zero(voltage, current)
        return
    if current.item(-1) < 0 < current.item(0):  # What lies beyond Voc says nothing of Isc.
        high = voltage.item(int((current <= 0).argmax()))
    if low > 0.5 * high:
        figures.warn("no-isc", "the sweep starts too far from 0 V to give Isc")
        return
    # A line through the lowest fifth, or through more if it must reach far, short of the knee.
    end = min(low + max(0.2 * (high - low), 2 * low), 0.6 * high)
    count = int(voltage.searchsorted(end, "right"))
    figures.i_sc = float(kernel(straight_line)(voltage[:count], current[:count])[0])
    if low > NEAR * high:
        figures.warn("isc-extrapolated", f"Isc is extrapolated: the sweep starts at {low:.4g} V")


def _extrapolate_open_circuit(voltage: Floats, current: Floats, figures: Figures) -> None:
    """Voc from a line through the last points, if they come close enough to zero current."""
    last, top = current.item(-1), figures.i_sc or current.item(0)
    # The curve bends, so the line takes no more points than the distance left calls for.
    count = max(int(np.count_nonzero(current < last + min(3 * last, 0.2 * top))), 2)
    at_zero, slope, _ = kernel(straight_line)(current[-count:], voltage[-count:])
    near = last < NEAR * top
    if not near and (last > 0.3 * top or slope >= 0):
        figures.warn("no-voc", "the sweep stops too far from zero current to give Voc")
        return
    figures.v_oc = max(float(at_zero), voltage.item(-1))
    if not near:
        text = f"Voc is extrapolated: the sweep stops at {voltage[-1]:.4g} V"
        figures.warn("voc-extrapolated", text)
