"""Reading tables with one point in each row, so that a curve runs down a pair of columns."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pvcore.errors import InputError
from pvcore.io.curves.assembly import (
    SPLIT,
    Interpretation,
    device_name,
    joined,
    make_curve,
    sweeps_of,
)
from pvcore.io.curves.blocks import DataTable, find_tables
from pvcore.io.curves.columns import Column, Indices
from pvcore.io.curves.conditions import ConditionColumns
from pvcore.io.curves.curve import MIN_POINTS, Curve
from pvcore.io.curves.grouping import find_keys, group_rows, possible_keys
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.pairing import select
from pvcore.io.curves.preamble import Preamble, keyed_cells, read_preamble, split_by_block
from pvcore.io.curves.scales import Series
from pvcore.io.curves.series import find_series, unused_columns
from pvcore.io.files import errors_in
from pvcore.io.notes import AmbiguousFileError, Note, short_list
from pvcore.io.sheet import Sheet
from pvcore.text import plural


def read_columns(sheet: Sheet, options: ReadOptions) -> Interpretation:
    """Read the curves of every table in a sheet."""
    tables = find_tables(sheet)
    if not tables:
        raise InputError(
            "found no table of numbers. A curve needs a column of voltages and one of currents"
        )
    longest = max(tables, key=lambda table: len(table.rows))
    likely, unlikely = _sort_out(tables, longest)
    found = Interpretation(longest.place, named=any(table.names_curve for table in likely))
    refusals = []
    for table in likely:
        try:
            with errors_in(table.place):
                for curve, series in list(_table_curves(table, options)):
                    found.add(curve, series)
        except InputError as error:
            refusals.append(error)
    if any(len(curve.voltage) >= MIN_POINTS for curve in found.curves):
        skipped = [*map(str, refusals)]
        skipped += [f"{table.place}: no header names voltage or current" for table in unlikely]
        found.add_notes([Note(f"skipped {why}", code="table-skipped") for why in skipped[:3]])
        return found
    if refusals:
        raise refusals[0]
    if likely and not found.curves:
        raise AmbiguousFileError(
            f"{longest.place}: found no column of voltage beside one of current",
            "voltage_column",
            "current_column",
        )
    points = max((len(curve.voltage) for curve in found.curves), default=len(longest.rows))
    raise InputError(
        f"too few points: {longest.place} hold {plural(points, 'point')} of a curve, "
        f"and a fit needs at least {MIN_POINTS}"
    )


def _sort_out(
    tables: list[DataTable], longest: DataTable
) -> tuple[list[DataTable], list[DataTable]]:
    """Return the tables to read, and those to skip with a warning."""
    long = [table for table in tables if len(table.rows) >= MIN_POINTS]
    # Rows that begin with text, under no header of voltage or current, are results.
    candidates = [t for t in long if t.names_curve or t is longest or not t.labelled]
    likely = [table for table in candidates if table.names_curve]
    likely = likely or [table for table in candidates if 2 * len(table.rows) > len(longest.rows)]
    return likely, sorted(set(candidates) - set(likely), key=lambda table: table.rows[0])


def _table_curves(table: DataTable, options: ReadOptions) -> Iterator[tuple[Curve, Series]]:
    """Yield the curves of a table, each with its columns. Their names may be empty or equal."""
    columns, texts = table.columns(options.decimal), _TextsAbove(table)
    all_series, choice_notes = find_series(columns, texts.first, options)
    others = unused_columns(columns, all_series)
    conditions, candidates = ConditionColumns(others), possible_keys(others)
    given_keys = _given_keys(columns, options)
    others = [column for column in others if column not in conditions.used]
    table_notes: dict[tuple[Column, ...], list[str]] = {}

    for series in all_series:
        voltage, current = series.voltage.values, series.current.values
        keys = find_keys(candidates, voltage, current) if given_keys is None else given_keys
        if tuple(keys) not in table_notes:
            table_notes[tuple(keys)] = [*_notes(table, keys, others), *choice_notes]
        name = joined(texts.block_name(series), device_name(series) if all_series[1:] else "")
        complete = np.isfinite(voltage) & np.isfinite(current)
        for group, rows in group_rows(keys, _written_rows(series, complete)):
            notes = [*table_notes[tuple(keys)], *_lost(table, rows[~complete[rows]])]
            rows = rows[complete[rows]]
            for title, part in sweeps_of(rows, voltage, options, texts.headings(rows)):
                preamble = texts.preamble(series, part)
                fields, sources = conditions.read(part, series.current.column, preamble)
                own = [*notes, *([SPLIT] if title else []), *sources]
                title = title and (texts.title(part) or title)
                curve = make_curve(series, part, joined(name, group, title), fields, own, options)
                yield curve, series


class _TextsAbove:
    """The text above a table, above its later parts, and above each block of its columns."""

    def __init__(self, table: DataTable) -> None:
        self._table, sheet = table, table.sheet
        self._starts = list(table.texts)
        self._blocks = split_by_block([sheet.rows[i] for i in table.texts[table.rows[0]]])
        self._of_parts: list[Preamble] = []
        for above in table.texts.values():
            shared = [i for i in above if not self._blocks or len(keyed_cells(sheet.rows[i])) < 2]
            own = read_preamble([sheet.text(index) for index in shared])
            self._of_parts.append(own.after(self._of_parts[-1]) if self._of_parts else own)
        self.first = self._of_parts[0]
        self._of_blocks = [read_preamble(block.lines).after(self.first) for block in self._blocks]

    def preamble(self, series: Series, rows: Indices) -> Preamble:
        if self._blocks:
            return self._of_blocks[self._block(series)]
        middle = self._table.rows[rows[len(rows) // 2] if len(rows) else 0]
        return self._of_parts[bisect_right(self._starts, middle) - 1]

    def block_name(self, series: Series) -> str:
        return self._blocks[self._block(series)].name if self._blocks else ""

    def headings(self, rows: Indices) -> list[int]:
        """Return the positions among ``rows`` that follow some text."""
        table = self._table
        if len(table.texts) == 1:
            return []
        return [at for at, row in enumerate(rows) if at and table.rows[row] in table.texts]

    def title(self, rows: Indices) -> str:
        """Return the line above one of several sweeps that follow each other."""
        table = self._table
        above = table.text_above(table.rows[rows[0]]) if len(table.texts) > 1 else []
        return " ".join(above[-1].strip('#%/*-=[]",;\t ').split())[:60] if above else ""

    def _block(self, series: Series) -> int:
        column = series.current.column.number - 1
        return max(0, bisect_right(self._blocks, column, key=lambda block: block.start) - 1)


def _given_keys(columns: list[Column], options: ReadOptions) -> list[Column] | None:
    if options.curve_column is None:
        return None
    none = str(options.curve_column).lower() == "none"
    return [] if none else select(columns, options.curve_column)


def _notes(table: DataTable, keys: list[Column], others: list[Column]) -> list[str]:
    notes = [f"{table.place}, {table.sheet.description}"]
    if keys:
        names = short_list([str(key) for key in keys])
        notes.append(Note(f"curves told apart by {names}", option="curve_column"))
    if unused := [str(column) for column in others if column not in keys]:
        notes.append(f"not read as curves: {short_list(unused)}")
    if table.skipped:
        lines = table.sheet.listing(table.skipped)
        notes.append(Note(f"skipped text among the points, on {lines}", code="text-skipped"))
    return notes


def _written_rows(series: Series, complete: NDArray[np.bool_]) -> Indices:
    """Return the rows of a series, without the empty ones below a short curve."""
    voltage, current = series.voltage.column.cells, series.current.column.cells
    written = complete.copy()
    last = max(np.flatnonzero(complete)[-1:], default=0)
    for row in np.flatnonzero(~complete).tolist():
        if current[row] or (voltage[row] and row < last):
            written[row] = True
    return np.flatnonzero(written)


def _lost(table: DataTable, rows: Indices) -> list[str]:
    if not len(rows):
        return []
    lines = table.sheet.listing([table.rows[row] for row in rows])
    text = f"left out {plural(len(rows), 'row')} without both values, on {lines}"
    return [Note(text, code="rows-left-out")]
