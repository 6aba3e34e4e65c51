"""Finding the units of voltage and current, which are given, stated or assumed."""

from dataclasses import dataclass, replace

import numpy as np

from pvcore.errors import InputError
from pvcore.io.curves import shapes
from pvcore.io.curves.blocks import Column
from pvcore.io.curves.layout import Pair
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.preamble import Preamble
from pvcore.io.notes import AmbiguousFileError, Note
from pvcore.io.numbers import Floats
from pvcore.io.units import CURRENT, VOLTAGE, Unit, parse_unit

_MOST_DENSITY = 0.1  # [A/cm²] One sun gives any cell less than half of this.
_MOST_CELL_VOLTS = 100.0
_MOST_STRING_VOLTS = 2000.0
_MOST_AMPERES = 100.0


@dataclass(frozen=True)
class Scaled:
    """A column with its unit."""

    column: Column
    unit: Unit
    stated: bool
    note: str

    @property
    def values(self) -> Floats:
        """The values in V, A or A/cm²."""
        return self.column.values * self.unit.scale


@dataclass(frozen=True)
class Series:
    voltage: Scaled
    current: Scaled
    notes: tuple[str, ...]


def scale_pairs(pairs: list[Pair], preamble: Preamble, options: ReadOptions) -> list[Series]:
    """Find the units, and count a current and its density, or one in two units, as one curve."""
    # The dark curve of a file is in the unit of its light curve.
    densities = [p for p in pairs if p.current.label.density and not p.current.label.unit]
    in_milliamperes = any(
        _at_zero(pair.voltage, pair.current) > _MOST_DENSITY or _largest(pair.current) > 1
        for pair in densities
    )
    series = []
    for pair in pairs:
        current = _known(pair.current, CURRENT, options.current_unit, preamble)
        current = current or _assume_current(pair, preamble, in_milliamperes)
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
    return float(np.nanmax(np.abs(column.values)))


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
    elif len(listed) == 1:
        unit, source = listed.pop(), ", as the preamble says"
    else:
        return None
    return Scaled(column, unit, True, f"{quantity}: {column} in {unit.name}{source}")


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


def _assume_current(pair: Pair, preamble: Preamble, in_milliamperes: bool) -> Scaled:
    column, short_circuit = pair.current, _at_zero(pair.voltage, pair.current)
    names = ([] if column.label.density else ["A", "mA", "uA"]) + ["mA/cm2", "A/cm2", "A/m2"]
    if found := _by_figure(column, short_circuit, names, preamble):
        return found
    if not column.label.density:
        return _assumed(column, "A", doubtful=short_circuit > _MOST_AMPERES)
    name = "mA/cm2" if in_milliamperes else "A/cm2"
    return _assumed(column, name, " from the size of its values", doubtful=True)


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
    for new in series:
        at = next((at for at in reversed(range(len(kept))) if _same_sweep(kept[at], new)), None)
        if at is None:
            kept.append(new)
            continue
        used, copy = _better_first(kept[at], new, preamble, given)
        note = f"{copy.current.column} is the same curve as {used.current.column}"
        kept[at] = replace(used, notes=(*used.notes, note))
    return kept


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
        confirmed = preamble.area and abs(area - preamble.area) < 0.05 * preamble.area
        keep = first.current.stated or bool(confirmed and not second.current.stated)
    return (first, second) if keep else (second, first)
