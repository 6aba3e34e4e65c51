"""Pairing the columns of voltage and current: one pair, many, or a shared voltage."""

import re
from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from pvcore.errors import unknown
from pvcore.io.curves import shapes
from pvcore.io.curves.columns import Column
from pvcore.io.curves.headerless import guess_pairs
from pvcore.io.curves.labels import NAME, OTHER, UNKNOWN, Label, as_swept
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.plausibility import Likeness
from pvcore.io.notes import AmbiguousFileError, short_list
from pvcore.io.units import CURRENT, VOLTAGE

_CODE = re.compile(r"[A-Za-z]\d*")
_MEASURED = re.compile(r"(?i)meas|sense|read|actual|gemessen|\bewe\b(?!\s?-)")
_SET = re.compile(r"(?i)control|ctrl|appl|source|src|target|command|cmd|demand|forc|nominal|\bsig")


@dataclass(frozen=True)
class Pair:
    voltage: Column
    current: Column
    notes: tuple[str, ...] = ()


def select(columns: list[Column], wanted: str | int) -> list[Column]:
    """Return the columns that the user gives by header or number, joined by commas."""
    text = str(wanted).strip()
    if numbered := [column for column in columns if str(column.number) == text]:
        return numbered
    for spell in (str, str.casefold, lambda name: name.split("(")[0].split("[")[0].casefold()):
        if found := [c for c in columns if text and spell(c.label.text).strip() == spell(text)]:
            return found
    if "," in text:
        return [column for part in text.split(",") for column in select(columns, part)]
    raise unknown("column", wanted, [c.label.text or str(c.number) for c in columns[:50]])


def find_pairs(columns: list[Column], options: ReadOptions) -> list[Pair]:
    """Return the voltage and current of each curve, or nothing if the table has none."""
    voltages = _chosen(columns, options.voltage_column)
    currents = _chosen(columns, options.current_column)
    numeric, given = [column for column in columns if column.is_numeric], {*voltages, *currents}
    free = _with_swept_figures([column for column in numeric if column not in given], voltages)
    currents = currents or [column for column in free if column.label.quantity == CURRENT]
    voltages = voltages or _measured_voltages(free, currents)
    unnamed = [column for column in free if column.label.quantity in (UNKNOWN, NAME)]

    if not voltages and not currents:
        if len(unnamed) < 2:
            return []
        guessed, note = guess_pairs(unnamed)
        return [Pair(voltage, current, (note,)) for voltage, current in guessed]
    if len(numeric) == 2 and len(voltages) == 2 and not options.voltage_column:
        return []
    if voltages and not options.current_column and all(c.label.weak for c in currents):
        rest = [column for column in free if column.label.quantity not in (VOLTAGE, CURRENT)]
        currents = _with_named_devices(currents, rest, voltages)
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


def _with_swept_figures(columns: list[Column], voltages: list[Column]) -> list[Column]:
    """Take a column headed Jsc or Voc as a sweep, if it makes a lit curve and no other could."""
    quantities = {column.label.quantity for column in columns}
    if CURRENT in quantities and (voltages or VOLTAGE in quantities):
        return columns
    swept = [
        replace(column, label=label) if label.quantity not in (OTHER, *quantities) else column
        for column in columns
        for label in [as_swept(column.label) if column.label.quantity == OTHER else column.label]
    ]
    voltages = voltages or [column for column in swept if column.label.quantity == VOLTAGE]
    currents = [column for column in swept if column.label.quantity == CURRENT]
    lit = voltages and any(c.likeness(_nearest(voltages, c)) == Likeness.LIT for c in currents)
    return swept if lit else columns


def _nearest(voltages: list[Column], column: Column) -> Column:
    """Return the last voltage before a column, or else the first."""
    return voltages[max(0, bisect_left(voltages, column.number, key=lambda v: v.number) - 1)]


def _measured_voltages(columns: list[Column], currents: list[Column]) -> list[Column]:
    """Return the voltages, without those that were set where another was measured."""
    named = [column for column in columns if column.label.quantity == VOLTAGE]
    if len(named) < 2:
        return named
    devices = {current.label.device.casefold() for current in currents} - {""}
    swept = [v for v in named if not v.label.derived and not v.label.sensor]
    swept = [column for column in swept if shapes.varies(column.values)]
    measured = [column for column in swept if _MEASURED.search(column.label.text)]
    has_unset = any(not _SET.search(column.label.text) for column in swept)

    def is_set(column: Column) -> bool:
        if column.label.derived:
            return bool(swept)
        # "V control" and "I control" are a sample's.
        if column.label.device.casefold() in devices or _MEASURED.search(column.label.text):
            return False
        if _SET.search(column.label.text):
            return has_unset
        return len(measured) == 1 and shapes.nearly_equal(measured[0].values, column.values)

    return [column for column in named if not is_set(column)]


def _with_named_devices(
    currents: list[Column], others: list[Column], voltages: list[Column]
) -> list[Column]:
    """Add the currents that are headed by the name of a device, whatever that name resembles."""
    unnamed = [column for column in others if column.label.quantity in (UNKNOWN, NAME)]
    if not currents and len(unnamed) == len(others) == 1:
        return unnamed
    # A pixel may be named g, P1 or T2. Other names of quantities must be belied by a lit curve.
    possible = {*unnamed, *(column for column in others if _CODE.fullmatch(column.label.text))}
    found = []
    for column in others:
        voltage = _nearest(voltages, column)
        if column in possible and not currents:
            is_curve = shapes.could_be_current(column.values, voltage.values)
            is_curve = is_curve or column.likeness(voltage) >= Likeness.DARK
        else:
            is_curve = column.likeness(voltage) == Likeness.LIT and not column.label.derived
        found += [column] if is_curve else []
    if currents and found:  # Then "CuI" and "J71" are names too.
        found += [replace(column, label=Label(column.label.text)) for column in currents]
    elif currents:
        return currents
    elif len(found) > 1:  # Among several devices, a dead one is a curve too.
        found += [
            column
            for column in set(unnamed) - set(found)
            if shapes.varies(column.values) and not shapes.is_stepped(column.values)
        ]
    elif not found and len(unnamed) == 1:
        return unnamed
    return sorted(found, key=lambda column: column.number)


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
        in_step = len(beside) == len(run) and not any(v.label.derived for v in beside)
        best = None
        for position, current in enumerate(run):
            named = namesakes.get(current.label.device.casefold(), [])
            if len(named) == 1 and not named[0].label.derived:
                voltage = named[0]
            elif in_step:
                voltage = beside[position]
            else:
                voltage = best = best or _best_voltage(beside, current)
            pairs.append(Pair(voltage, current))
    return pairs


def _best_voltage(voltages: list[Column], current: Column) -> Column:
    left = [column for column in voltages if shapes.varies(column.values)] or voltages
    left = [c for c in left if not c.label.derived and not c.label.sensor] or left
    left = [c for c in left if _MEASURED.search(c.label.text)] or left
    if all(shapes.nearly_equal(left[0].values, column.values) for column in left):
        # A source moves in equal steps, and a measurement scatters around them.
        uneven = [c for c in left if len(np.unique(np.abs(np.diff(c.values)).round(9))) > 4]
        left = uneven if len(uneven) == 1 else left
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
