"""Finding tables with a whole curve in each row, as outdoor tracers write them.

The points of a row stand in cells that hold lists, or under a header of voltages, or in numbered
columns. In each case they are gathered into long columns, so that the rules for columns apply.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, chain, groupby
from typing import TypeVar

import numpy as np

from pvcore.io.curves.blocks import SUMMARY_OR_COMMENT
from pvcore.io.curves.columns import Column, parse_columns
from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.curves.labels import Label, parse_label
from pvcore.io.curves.preamble import MOMENT
from pvcore.io.lists import is_list, split_list
from pvcore.io.numbers import is_number, is_text
from pvcore.io.sheet import Sheet, cell_at, check_size
from pvcore.io.units import CURRENT, UNIT, VOLTAGE, is_any_unit, parse_unit

_HEADER_REACH = 300  # The header is among so many first rows.
_SAMPLE_ROWS = 200
_MOST_COLUMNS = 200  # Beside the points.
_NUMBER_IN_NAME = re.compile(r"([^\d+-]*)([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(.*)")
_NUMBERED = re.compile(r"(.*?)[\s_.#(\[]*(\d+)[)\]]?(\D*2?\W*)")
_Parsed = TypeVar("_Parsed")


@dataclass(frozen=True)
class RowPoints:
    """Columns of equal length that hold the points of all rows, one row after another."""

    columns: list[Column]
    starts: list[int]  # Where each row's points begin, and where the last row's end.
    uneven: frozenset[int] = frozenset()  # The rows whose lists differ in length.


@dataclass(frozen=True)
class RowTable:
    sheet: Sheet
    form: str  # How the points are written, for a note.
    header: int  # The row of the sheet at which the preamble ends.
    rows: list[int]
    points: list[RowPoints]
    others: list[Column]  # With one value for each row.
    named: bool  # The headers say which numbers are the voltage or the current.


def lists_in_cells(sheet: Sheet, decimal: str | None) -> RowTable | None:
    """Find a table in which cells hold lists of numbers."""
    filled = [at for at, row in enumerate(sheet.rows) if row]
    sample = [sheet.rows[at] for at in filled[:: 1 + len(filled) // _SAMPLE_ROWS]]
    sample.append(max(sheet.rows, key=lambda row: len(row[-1]) if row else 0))
    # The longest cell of a column shows whether it holds lists.
    width = min(max(map(len, sample)), _MOST_COLUMNS)
    places = [at for at in range(width) if is_list(max((cell_at(r, at) for r in sample), key=len))]
    if not places:
        return None
    first = next(at for at in filled if any(is_list(cell_at(sheet.rows[at], p)) for p in places))
    above = [at for at in filled if at < first and _heads(sheet.rows[at], places)]
    names = _names(sheet, above)
    rows = _rows_below(sheet, above[-1] if above else first - 1)
    check_size(len(rows) * width, sum(len(sheet.rows[at]) for at in rows))

    lists = []
    for place in places:
        cells = [split_list(cell_at(sheet.rows[at], place)) for at in rows]
        text = cell_at(names, place)
        parts = max(len(cell) for cell in cells if cell[0])
        labels = [parse_label(text)] if parts == 1 else [Label(text)] * min(parts, MIN_POINTS)
        for part, label in enumerate(labels):
            lists.append((place, label, [_items(cell, part) for cell in cells]))
    points = [_aligned(group, sheet, decimal) for group in _of_like_length(lists)]
    named = any(label.quantity in (VOLTAGE, CURRENT) for _, label, _ in lists)
    others = _other_columns(sheet, names, rows, set(places), decimal)
    header = above[-1] if above else first
    return RowTable(sheet, "as lists in cells", header, rows, points, others, named)


def voltages_in_header(sheet: Sheet, decimal: str | None) -> RowTable | None:
    """Find a table whose header holds the voltages, above a row of currents for each curve."""
    if not (found := _first_header(sheet, _voltage_cells)):
        return None
    header, (places, voltages, unit) = found
    names = sheet.rows[header]
    rows = _rows_below(sheet, header)
    # With a voltage or a current named at the start of each row, the table is merely transposed.
    starts = [parse_label(sheet.rows[at][0]) for at in rows[:3] if places[0]]
    if not rows or any(label.quantity in (VOLTAGE, CURRENT) for label in starts):
        return None
    check_size(len(rows) * len(places), sum(len(sheet.rows[at]) for at in rows))
    units = [parse_unit(u[0]) for u in re.finditer(rf"(?i)\b(?:{UNIT.pattern})(?!\w)", unit)]
    labels = []
    for quantity in (VOLTAGE, CURRENT):
        own = next((u for u in units if u and u.quantity == quantity), None)
        density = own.density if own else quantity == CURRENT and bool(re.search(r"\bJ", unit))
        labels.append(Label(quantity=quantity, unit=own, density=density))
    cells = [voltages * len(rows), [cell_at(sheet.rows[at], p) for at in rows for p in places]]
    voltage, current = parse_columns(labels, cells, sheet, decimal)
    columns = [replace(voltage, place="the header"), replace(current, place="each row")]
    points = RowPoints(columns, [len(places) * row for row in range(len(rows) + 1)])
    others = _other_columns(sheet, names, rows, set(places), decimal)
    return RowTable(sheet, "under a header of voltages", header, rows, [points], others, False)


def numbered_columns(sheet: Sheet, decimal: str | None) -> RowTable | None:
    """Find a table with a column for each point, headed like V1 to V100 and I1 to I100."""
    if not (first := _first_header(sheet, _numbered)):
        return None
    header, found = first
    names = sheet.rows[header]
    rows = _rows_below(sheet, header)
    size = min(map(len, found.values()))
    check_size(len(rows) * size * len(found), sum(len(sheet.rows[at]) for at in rows))
    cells = [
        [cell_at(sheet.rows[at], p) for at in rows for p in own[:size]] for own in found.values()
    ]
    parsed = parse_columns([*map(parse_label, found)], cells, sheet, decimal)
    columns = [
        replace(column, place=f"the columns from {names[own[0]]!r} to {names[own[size - 1]]!r}")
        for column, own in zip(parsed, found.values(), strict=True)
    ]
    points = RowPoints(columns, [size * row for row in range(len(rows) + 1)])
    others = _other_columns(sheet, names, rows, set(chain(*found.values())), decimal)
    return RowTable(sheet, "in numbered columns", header, rows, [points], others, False)


def _first_header(
    sheet: Sheet, parse: Callable[[list[str]], _Parsed | None]
) -> tuple[int, _Parsed] | None:
    """Return the first row that ``parse`` takes for a header, unless rows of data come before."""
    data_rows = 0
    for at, row in enumerate(sheet.rows[:_HEADER_REACH]):
        if len(row) >= MIN_POINTS:
            if parsed := parse(row):
                return at, parsed
            data_rows += sum(map(is_number, row[:20])) >= MIN_POINTS
            if data_rows > 1:
                break
    return None


def _heads(row: list[str], places: list[int]) -> bool:
    """Whether a row has a word over each list, unlike a night's row with ``[]`` or ``nan``."""
    cells = [cell_at(row, place) for place in places]
    words = all(is_text(cell) and re.search(r"[^\W\d]", cell) for cell in cells)
    return words and not any(cell.startswith("[nan") or MOMENT.match(cell) for cell in row)


def _names(sheet: Sheet, above: list[int]) -> list[str]:
    """Return the header, with the units of a second row appended."""
    if not above:
        return []
    last = sheet.rows[above[-1]]
    if len(above) > 1 and 3 * sum(map(is_any_unit, last)) >= 2 * len(last):
        names = sheet.rows[above[-2]]
        return [f"{name} [{cell_at(last, at).strip('[]()')}]" for at, name in enumerate(names)]
    return last


def _rows_below(sheet: Sheet, header: int) -> list[int]:
    """Return the rows of curves: not repeated headers, comments, totals or a footer's words."""
    names = sheet.rows[header] if header >= 0 else []
    return [
        at
        for at in range(header + 1, len(sheet.rows))
        if (row := sheet.rows[at]) and row != names and not _is_summary(row[0])
        if MOMENT.match(row[0]) or is_number(row[0]) or re.search(r"[\d\[]", "".join(row[1:])[:999])
    ]


def _is_summary(first_cell: str) -> bool:
    return bool(SUMMARY_OR_COMMENT.fullmatch(first_cell)) and not first_cell[1:].isdigit()


def _items(cell: list[list[str]], part: int) -> list[str]:
    items = cell[part] if part < len(cell) else []
    return items if len(items) > 1 else []  # A lone "nan" or "0" stands for no list.


_ListColumn = tuple[int, Label, list[list[str]]]  # Its place, its label, and each row's items.


def _of_like_length(lists: list[_ListColumn]) -> list[list[_ListColumn]]:
    """Group the columns whose lists are equally long in most rows, unlike a spectrum's."""
    groups: list[tuple[np.ndarray, list[_ListColumn]]] = []
    for column in lists:
        own = np.array([len(items) for items in column[2]])
        for lengths, group in groups:
            if 2 * np.sum((own == lengths) & (own > 0)) >= max(
                1, np.sum((own > 0) & (lengths > 0))
            ):
                group.append(column)
                break
        else:
            groups.append((own, [column]))
    return [group for _, group in groups]


def _aligned(group: list[_ListColumn], sheet: Sheet, decimal: str | None) -> RowPoints:
    """Join each column's lists. One of the wrong length is replaced by missing values."""
    electric = [c for c in group if c[1].quantity in (VOLTAGE, CURRENT)] or group
    lengths = [len(items) for items in electric[0][2]]
    uneven = {
        row
        for _, _, lists in electric[1:2]
        for row, items in enumerate(lists)
        if items and lengths[row] and len(items) != lengths[row]
    }
    cells = [
        [x for items, n in zip(lists, lengths, strict=True) for x in _fitted(items, n)]
        for _, _, lists in group
    ]
    # Commas between the items say nothing of the decimal mark, and semicolons little.
    parsed = parse_columns([c[1] for c in group], cells, replace(sheet, separator=";"), decimal)
    columns = [replace(c, number=own[0] + 1) for c, own in zip(parsed, group, strict=True)]
    return RowPoints(columns, [0, *accumulate(lengths)], frozenset(uneven))


def _fitted(items: list[str], length: int) -> list[str]:
    return items if len(items) == length else [""] * length


def _voltage_cells(names: list[str]) -> tuple[list[int], list[str], str] | None:
    """Find a run of headers such as 0.5, "0.5 V" or "I@0.5V" that sweep a range of voltage.

    Return their places, their numbers, and the text that may give the units.
    """
    found = [_NUMBER_IN_NAME.fullmatch(name[:60].replace("−", "-")) for name in names]
    runs = groupby(range(len(names)), lambda at: (m[1], m[3]) if (m := found[at]) else None)
    around, places = max(
        ((k, [*run]) for k, run in runs if k), key=_run_length, default=(("", ""), [])
    )
    if len(places) < MIN_POINTS or MOMENT.match(names[places[0]]):
        return None
    if any(map(is_number, names[: places[0]] + names[places[-1] + 1 :])):
        return None  # It is a row of data.
    numbers = [match[2] for at in places if (match := found[at])]
    values = np.array([float(number.replace(",", ".")) for number in numbers])
    steps = np.sign(np.diff(values))
    # A sweep may turn round, but only a few times.
    if np.count_nonzero(np.diff(steps[steps != 0])) > len(values) // 20:
        return None
    if any(around) and not re.search(r"(?i)\b[vuij]|v\b", " ".join(around).replace("_", " ")):
        return None
    if (
        any(around)
        and (values == np.arange(len(values)) + values[0]).all()
        and "V" not in around[1]
    ):
        return None  # V1, V2 and V3 number their columns.
    corner = names[places[0] - 1] if places[0] else ""
    return places, numbers, f"{' '.join(around)} {corner}".replace("_", " ")


def _run_length(run: tuple[object, list[int]]) -> int:
    return len(run[1])


def _numbered(names: list[str]) -> dict[str, list[int]] | None:
    """Return the places of the numbered voltages and currents, by their name without the number."""
    found: dict[str, list[tuple[int, int]]] = {}
    for at, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name[:60]):
            found.setdefault(f"{match[1]} {match[3]}".strip(), []).append((int(match[2]), at))
    runs = {name: [at for _, at in sorted(own)] for name, own in found.items()}
    runs = {name: places for name, places in runs.items() if len(places) >= MIN_POINTS}
    runs = {n: p for n, p in runs.items() if parse_label(n).quantity in (VOLTAGE, CURRENT)}
    return runs if {parse_label(name).quantity for name in runs} == {VOLTAGE, CURRENT} else None


def _other_columns(
    sheet: Sheet, names: list[str], rows: list[int], taken: set[int], decimal: str | None
) -> list[Column]:
    width = max(len(names), max(taken) + 1)
    places = [place for place in range(width) if place not in taken][:_MOST_COLUMNS]
    cells = [[cell_at(sheet.rows[at], place) for at in rows] for place in places]
    labels = [parse_label(cell_at(names, place)) for place in places]
    # Where these columns leave the decimal mark open, that of the points decides.
    known = decimal or ("," if sheet.separator == ";" and "." not in str(cells)[:9999] else None)
    columns = parse_columns(labels, cells, sheet, known)
    return [replace(c, number=place + 1) for c, place in zip(columns, places, strict=True)]
