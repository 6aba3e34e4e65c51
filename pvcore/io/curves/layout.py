"""Pairing the columns of voltage and current: one pair, many, or a shared voltage."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise

from pvcore.errors import unknown
from pvcore.io.curves import shapes
from pvcore.io.curves.blocks import Column
from pvcore.io.curves.headerless import guess_pairs
from pvcore.io.curves.labels import NAME, UNKNOWN
from pvcore.io.curves.options import ReadOptions
from pvcore.io.notes import AmbiguousFileError, short_list
from pvcore.io.units import CURRENT, VOLTAGE

_CODE = re.compile(r"[A-Za-z]\d*")


@dataclass(frozen=True)
class Pair:
    voltage: Column
    current: Column
    notes: tuple[str, ...] = ()


def select(columns: list[Column], wanted: str | int) -> list[Column]:
    """Return the columns that the user gives by header or number, joined by commas."""
    text = str(wanted).strip()
    if text.isdecimal() and 1 <= int(text) <= len(columns):
        return [columns[int(text) - 1]]
    for spell in (str, str.casefold, lambda name: name.split("(")[0].split("[")[0].casefold()):
        if found := [c for c in columns if text and spell(c.label.text).strip() == spell(text)]:
            return found
    if "," in text:
        return [column for part in text.split(",") for column in select(columns, part)]
    raise unknown("column", wanted, [c.label.text or str(c.number) for c in columns[:50]])


def find_pairs(columns: list[Column], options: ReadOptions) -> list[Pair]:
    """Return the voltage and current of each curve, or nothing if the table has none."""
    numeric = [column for column in columns if column.is_numeric]
    voltages = _chosen(columns, options.voltage_column)
    currents = _chosen(columns, options.current_column)
    free = [column for column in numeric if column not in voltages + currents]
    named = [column for column in free if column.label.quantity == VOLTAGE]
    if any(not column.label.derived and not column.label.sensor for column in named):
        named = [column for column in named if not column.label.derived]
    voltages = voltages or named
    currents = currents or [column for column in free if column.label.quantity == CURRENT]
    unnamed = [column for column in free if column.label.quantity in (UNKNOWN, NAME)]

    if not voltages and not currents:
        if len(unnamed) < 2:
            return []
        guessed, note = guess_pairs(unnamed)
        return [Pair(voltage, current, (note,)) for voltage, current in guessed]
    if len(numeric) == 2 and len(voltages) == 2 and not options.voltage_column:
        return []
    if not currents:
        # A pixel may be named g, P1 or T2.
        coded = [c for c in free if c not in voltages and _CODE.fullmatch(c.label.text)]
        currents = _unnamed_currents([c for c in free if c in unnamed or c in coded], voltages)
    elif not voltages:
        voltages = [column for column in unnamed if shapes.varies(column.values)]
    if not voltages or not currents:
        return []
    if options.voltage_column and options.current_column and len(voltages) == len(currents):
        return [Pair(*pair) for pair in zip(voltages, currents, strict=True)]
    pairs = _match(voltages, currents)
    return pairs if options.current_column else _measured(pairs)


def _chosen(columns: list[Column], wanted: str | int | None) -> list[Column]:
    return [] if wanted is None else select(columns, wanted)


def _unnamed_currents(unnamed: list[Column], voltages: list[Column]) -> list[Column]:
    """Return the currents among columns that are named after devices."""
    if len(unnamed) == 1 and unnamed[0].label.quantity in (UNKNOWN, NAME):
        return unnamed
    likely = [
        column
        for column in unnamed
        if any(shapes.could_be_current(column.values, v.values) for v in voltages)
    ]
    powers = {
        column
        for before, column in pairwise(likely)
        if shapes.is_product(column.values, voltages[0].values, before.values)
    }
    curves = set(likely) - powers
    if len(curves) > 1:  # Among several devices, a dead one is a curve too.
        curves |= {
            column
            for column in set(unnamed) - powers
            if shapes.varies(column.values) and not shapes.is_stepped(column.values)
        }
    return [column for column in unnamed if column in curves]


def _match(voltages: list[Column], currents: list[Column]) -> list[Pair]:
    """Pair each current with the voltage of the same device, or else with the nearest."""
    in_order = sorted(voltages + currents, key=lambda column: column.number)
    is_voltage = set(voltages).__contains__
    runs = [list(run) for _, run in groupby(in_order, is_voltage)]
    current_first = not is_voltage(in_order[0]) and is_voltage(in_order[-1])
    namesakes: dict[str, list[Column]] = {}
    for voltage in voltages:
        namesakes.setdefault(voltage.label.device.casefold(), []).append(voltage)

    pairs = []
    for at, run in enumerate(runs):
        if is_voltage(run[0]):
            continue
        beside = runs[at + 1 if current_first or at == 0 else at - 1]
        for position, current in enumerate(run):
            named = namesakes.get(current.label.device.casefold(), [])
            if len(named) == 1 and not named[0].label.derived:
                voltage = named[0]
            elif len(beside) == len(run) and not any(v.label.derived for v in beside):
                voltage = beside[position]
            else:
                voltage = _best_voltage(beside, current)
            pairs.append(Pair(voltage, current))
    return pairs


def _best_voltage(voltages: list[Column], current: Column) -> Column:
    left = [column for column in voltages if shapes.varies(column.values)] or voltages
    left = [c for c in left if not c.label.derived and not c.label.sensor] or left
    left = [c for c in left if "meas" in c.label.text.lower()] or left
    first, *others = left
    if all(c.label.unit and shapes.ratio(first.values, c.values) for c in others):
        return first  # the same in another unit
    raise AmbiguousFileError(
        f"{short_list([str(column) for column in left])} could each be the voltage of {current}",
        "voltage_column",
    )


def _measured(pairs: list[Pair]) -> list[Pair]:
    """Leave out a sensor's current, and currents computed from the measured one."""

    def is_curve(pair: Pair) -> bool:
        sensor = pair.current.label.sensor
        return not sensor or shapes.could_be_current(pair.current.values, pair.voltage.values)

    pairs = [pair for pair in pairs if is_curve(pair)] or pairs
    return [pair for pair in pairs if not pair.current.label.derived] or pairs
