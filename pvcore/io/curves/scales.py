"""Finding the units of voltage and current, which are given, stated or assumed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pvcore.errors import InputError
from pvcore.io.curves import shapes
from pvcore.io.curves.columns import Column
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.pairing import Pair
from pvcore.io.curves.preamble import Preamble
from pvcore.io.notes import AmbiguousFileError, Note
from pvcore.io.numbers import Floats
from pvcore.io.units import CURRENT, VOLTAGE, Unit, parse_unit

_MOST_DENSITY = 0.1  # [A/cm²] One sun gives any cell less than half of this.
_ONE_SUN = 70.0  # [mA/cm²] if every photon gave an electron
_MOST_CELL_VOLTS = 100.0
_PLACEHOLDERS = (-99999, -9999, -999, 9999, 99999)
_COPIES_WITHIN = 4  # A copy stands so near its curve, unless their headers name one device.
_MOST_STRING_VOLTS = 2000.0
_MOST_AMPERES = 100.0


@dataclass(frozen=True)
class Scaled:
    """A column with its unit."""

    column: Column
    unit: Unit
    stated: bool
    note: str

    @cached_property
    def values(self) -> Floats:
        """The values in V, A or A/cm², with NaN in place of a logger's code for no reading."""
        written = self.column.values
        suspect = np.isin(written, _PLACEHOLDERS)
        largest = np.abs(written[~suspect & np.isfinite(written)]).max(initial=0)
        missing = suspect & (np.abs(written) > 3 * largest)
        return np.where(missing, np.nan, written * self.unit.scale)


@dataclass(frozen=True)
class Series:
    voltage: Scaled
    current: Scaled
    notes: tuple[str, ...]
    area: float | None = None  # [cm²] The ratio of a current and its density in stated units.


def scale_pairs(pairs: list[Pair], preamble: Preamble, options: ReadOptions) -> list[Series]:
    """Find the units, and count a current and its density, or one in two units, as one curve."""
    # The dark curve of a file is in the unit of its light curve.
    densities = [p for p in pairs if p.current.label.density and not p.current.label.unit]
    density_unit = _density_unit(densities, preamble)
    unnamed = [pair for pair in pairs if pair.current.label.quantity != CURRENT]
    are_densities = any(map(_exceeds_any_cell, unnamed))
    series = []
    for pair in pairs:
        current = _known(pair.current, CURRENT, options.current_unit, preamble)
        current = current or _assume_current(pair, preamble, density_unit, are_densities)
        voltage = _known(pair.voltage, VOLTAGE, options.voltage_unit, preamble)
        series.append(
            Series(voltage or _assume_voltage(pair, current, preamble), current, pair.notes)
        )
    if (
        options.current_column
        or len({pair.current.label.unit for pair in pairs}) + bool(densities) < 2
    ):
        return series
    return _without_copies(series, preamble, parse_unit(options.current_unit or ""))


def _unit(name: str) -> Unit:
    unit = parse_unit(name)
    assert unit
    return unit


def _largest(column: Column) -> float:
    return float(np.abs(column.values[np.isfinite(column.values)]).max(initial=0))


def _at_zero(x: Column, y: Column) -> float:
    """Return |y| where |x| is least: roughly Isc, or Voc if the columns are swapped."""
    xs, ys = shapes.both(x.values, y.values)
    return float(abs(ys[np.abs(xs).argmin()])) if len(xs) else 0.0


def _known(column: Column, quantity: str, given: str | None, preamble: Preamble) -> Scaled | None:
    label = column.label
    if not np.isfinite(column.values).any():
        raise InputError(f"{column} holds no numbers")
    listed = {u for u in preamble.units if u.quantity == quantity and u.density >= label.density}
    if given:
        unit, source = _unit(given), ", as given"
    elif label.unclear_unit:
        raise AmbiguousFileError(f"the unit of {column} is not clear", f"{quantity}_unit")
    elif label.unit and label.unit.quantity == quantity:
        unit, source = label.unit, ""
    elif len(listed) == 1 and (quantity == CURRENT or _spans_a_sweep(column, *listed)):
        unit, source = listed.pop(), ", as the preamble says"
    else:
        return None
    return Scaled(column, unit, True, f"{quantity}: {column} in {unit.name}{source}")


def _spans_a_sweep(voltage: Column, unit: Unit) -> bool:
    """Whether a unit leaves a voltage above 10 mV. If not, it is the unit of some setting."""
    return _largest(voltage) * unit.scale > 0.01


def _assumed(column: Column, name: str, why: str = "", *, doubtful: bool = False) -> Scaled:
    unit = _unit(name)
    note = Note(
        f"{unit.quantity}: {column} states no unit; {unit.name} assumed{why}",
        option=f"{unit.quantity}_unit",
        code="unit-assumed" if doubtful else None,
    )
    return Scaled(column, unit, False, note)


def _by_figure(column: Column, value: float, names: list[str], preamble: Preamble) -> Scaled | None:
    """Find the unit in which ``value`` equals the Isc, Jsc or Voc of the preamble."""
    for figure, stated in preamble.figures:
        for unit in map(_unit, names):
            alike = (unit.quantity, unit.density) == (stated.quantity, stated.density)
            if alike and abs(value * unit.scale - figure * stated.scale) < 0.1 * value * unit.scale:
                return _assumed(column, unit.name, ", which agrees with the preamble's figures")
    return None


def _density_unit(pairs: list[Pair], preamble: Preamble) -> str:
    """Return the unit in which sunlight can give the densities that state none."""
    short_circuit = max((_at_zero(pair.voltage, pair.current) for pair in pairs), default=0)
    most = _ONE_SUN * max(1, (preamble.irradiance or 0) / 1000)
    if most < short_circuit <= 10 * most:
        return "A/m2"
    large = short_circuit > _MOST_DENSITY or any(_largest(pair.current) > 1 for pair in pairs)
    return "mA/cm2" if large else "A/cm2"


def _exceeds_any_cell(pair: Pair) -> bool:
    """Whether a single cell would give these numbers as mA/cm², but not as amperes.

    The largest silicon cells give 19 A, at 0.75 V. Cells of up to 1.25 V are far smaller.
    """
    short_circuit = _at_zero(pair.voltage, pair.current)
    open_circuit = _at_zero(pair.current, pair.voltage)
    least = 3 if 0.8 < open_circuit < 1.25 else 20
    return least < short_circuit <= _ONE_SUN and 0.2 < open_circuit < 2.2


def _assume_current(
    pair: Pair, preamble: Preamble, density_unit: str, are_densities: bool
) -> Scaled:
    column, short_circuit = pair.current, _at_zero(pair.voltage, pair.current)
    names = ([] if column.label.density else ["A", "mA", "uA"]) + ["mA/cm2", "A/cm2", "A/m2"]
    if found := _by_figure(column, short_circuit, names, preamble):
        return found
    if column.label.density:
        return _assumed(column, density_unit, " from the size of its values", doubtful=True)
    if are_densities and column.label.quantity != CURRENT:
        return _assumed(column, "mA/cm2", ", since no cell gives so many amperes", doubtful=True)
    return _assumed(column, "A", doubtful=short_circuit > _MOST_AMPERES)


def _assume_voltage(pair: Pair, current: Scaled, preamble: Preamble) -> Scaled:
    column, largest = pair.voltage, _largest(pair.voltage)
    if found := _by_figure(column, _at_zero(pair.current, column), ["V", "mV"], preamble):
        return found
    one_cell = current.unit.density or current.unit.scale < 1
    if largest > (2 * _MOST_CELL_VOLTS if one_cell else _MOST_STRING_VOLTS):
        return _assumed(column, "mV", " from the size of its values", doubtful=True)
    return _assumed(column, "V", doubtful=largest > 3 * _MOST_CELL_VOLTS)


def _without_copies(series: list[Series], preamble: Preamble, given: Unit | None) -> list[Series]:
    kept: list[Series] = []
    by_device: dict[str, int] = {}
    for new in series:
        device = new.current.column.label.device
        near = [*range(len(kept))[: -_COPIES_WITHIN - 1 : -1], by_device.get(device, 0)]
        at = next((at for at in near if kept and _same_sweep(kept[at], new)), None)
        if at is None:
            by_device[device] = len(kept)
            kept.append(new)
            continue
        used, copy = _better_first(kept[at], new, preamble, given)
        note = f"{copy.current.column} is the same curve as {used.current.column}"
        kept[at] = replace(used, notes=(*used.notes, note), area=used.area or _area(used, copy))
    return kept


def _area(first: Series, second: Series) -> float | None:
    """Return the area [cm²] that relates a current to its density, if both state their units."""
    current, density = sorted((first.current, second.current), key=lambda c: c.unit.density)
    if not (current.stated and density.stated and density.unit.density > current.unit.density):
        return None
    return float(f"{abs(shapes.ratio(density.values, current.values) or 0):.5g}") or None


def _same_sweep(first: Series, second: Series) -> bool:
    one, other = first.current.column, second.current.column
    if (one.label.density, one.label.unit) == (other.label.density, other.label.unit):
        return False
    if not shapes.ratio(first.voltage.values, second.voltage.values):
        return False
    return shapes.ratio(one.values, other.values) is not None


def _better_first(
    first: Series, second: Series, preamble: Preamble, given: Unit | None
) -> tuple[Series, Series]:
    """Prefer a stated unit, then a current to its density, unless the current's unit is a guess."""
    if first.current.column.label.density:
        first, second = second, first
    if not second.current.column.label.density:
        keep = first.current.stated >= second.current.stated
    elif given:
        keep = not given.density
    else:
        area = abs(shapes.ratio(second.current.values, first.current.values) or 0)
        confirmed = (
            preamble.likely_area and abs(area - preamble.likely_area) < 0.05 * preamble.likely_area
        )
        keep = first.current.stated or bool(confirmed and not second.current.stated)
    return (first, second) if keep else (second, first)
