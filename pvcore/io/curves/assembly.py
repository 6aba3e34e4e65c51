"""Building the curves of one table from its columns."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pvcore.io.curves import shapes
from pvcore.io.curves.blocks import Column, DataTable
from pvcore.io.curves.cleaning import clean, is_lit
from pvcore.io.curves.curve import Curve
from pvcore.io.curves.grouping import Indices, find_keys, group_rows
from pvcore.io.curves.labels import UNKNOWN, Label, says_dark
from pvcore.io.curves.layout import find_pairs, select
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.preamble import read_preamble
from pvcore.io.curves.scales import Scaled, Series, scale_pairs
from pvcore.io.curves.sweeps import split_sweeps
from pvcore.io.curves.temperatures import TemperatureReader
from pvcore.io.notes import Note, short_list
from pvcore.io.numbers import Floats
from pvcore.io.units import CURRENT
from pvcore.text import plural

_PLACEHOLDERS = (-99999, -9999, -999, 9999, 99999)  # What loggers write for no reading.
_SPLIT = Note("split into sweeps where the voltage turns or restarts", option="join_sweeps")


def table_curves(table: DataTable, options: ReadOptions) -> list[Curve]:
    """Return the curves of a table. Their names may be empty or equal."""
    columns = table.columns(options.decimal)
    pairs = find_pairs(columns, options)
    used = {column for pair in pairs for column in (pair.voltage, pair.current)}
    others = [column for column in columns if column not in used and any(column.cells)]
    all_series = scale_pairs(pairs, read_preamble(table.text_above(table.rows[0])), options)

    curves: list[Curve] = []
    for series in all_series:
        if options.curve_column is None:
            keys = find_keys(others, series.voltage.values, series.current.values)
        else:
            none = str(options.curve_column).lower() == "none"
            keys = [] if none else select(columns, options.curve_column)
        notes = _notes(table, series, keys, [column for column in others if column not in keys])
        label = series.current.column.label
        prefix = _device_name(label) if len(all_series) > 1 else ""
        temperatures = TemperatureReader(table, others, label.device)
        curves += _curves(table, series, keys, temperatures, prefix, notes, options)
    return curves


def _device_name(label: Label) -> str:
    return label.device if label.quantity == CURRENT else label.text


def _notes(table: DataTable, series: Series, keys: list[Column], unused: list[Column]) -> list[str]:
    notes = [f"{table.place}, {table.sheet.description}", series.voltage.note, series.current.note]
    notes += series.notes
    if keys:
        names = short_list([str(key) for key in keys])
        notes.append(Note(f"curves told apart by {names}", option="curve_column"))
    if unused:
        note = f"not read as curves: {short_list([str(column) for column in unused])}"
        missed = any(
            column.label.quantity == UNKNOWN
            and abs(shapes.correlation(column.values, series.current.values)) > 0.9
            for column in unused[:20]
        )
        notes.append(
            Note(note, option="current_column", code="column-left-out") if missed else note
        )
    if table.skipped:
        lines = short_list([str(index + 1) for index in table.skipped])
        notes.append(Note(f"skipped text among the points, on line {lines}", code="text-skipped"))
    return notes


def _curves(
    table: DataTable,
    series: Series,
    keys: list[Column],
    temperatures: TemperatureReader,
    prefix: str,
    notes: list[str],
    options: ReadOptions,
) -> Iterator[Curve]:
    all_voltage, all_current = _readings(series.voltage), _readings(series.current)
    complete = np.isfinite(all_voltage) & np.isfinite(all_current)
    for group, rows in group_rows(keys, _written_rows(series, complete)):
        lost = _lost(table, rows[~complete[rows]])
        sweeps = _sweeps(table, rows[complete[rows]], all_voltage, options)
        for title, part in sweeps:
            voltage, current, done = clean(all_voltage[part], all_current[part], options)
            temperature, source = temperatures.read(part)
            called_dark = says_dark(f"{series.current.column.label.device} {group} {title}")
            dark = called_dark and not is_lit(voltage, current)
            yield Curve(
                name=" ".join(filter(None, (prefix, group, title))),
                voltage=voltage,
                current=current,
                current_unit="A/cm2" if series.current.unit.density else "A",
                temperature=temperature,
                dark=dark if options.dark is None else options.dark,
                lit=options.dark is False,
                notes=(*notes, *lost, *([_SPLIT] if title else []), *done, *source),
            )


def _readings(scaled: Scaled) -> Floats:
    """Return a column in SI units, with NaN in place of a logger's code for no reading."""
    written = scaled.column.values
    suspect = np.isin(written, _PLACEHOLDERS)
    largest = np.abs(written[~suspect & np.isfinite(written)]).max(initial=0)
    return np.where(suspect & (np.abs(written) > 3 * largest), np.nan, scaled.values)


def _written_rows(series: Series, complete: NDArray[np.bool_]) -> Indices:
    """Return the rows of a series, without the empty ones below a short curve."""
    voltage, current = series.voltage.column.cells, series.current.column.cells
    written = complete.copy()
    last = max(np.flatnonzero(complete)[-1:], default=0)
    for row in np.flatnonzero(~complete):
        written[row] = bool(current[row] or (voltage[row] and row < last))
    return np.flatnonzero(written)


def _lost(table: DataTable, rows: Indices) -> list[str]:
    if not len(rows):
        return []
    lines = short_list([str(table.rows[row] + 1) for row in rows])
    text = f"left out {plural(len(rows), 'row')} without both values, on line {lines}"
    return [Note(text, code="rows-left-out")]


def _sweeps(
    table: DataTable, rows: Indices, voltage: Floats, options: ReadOptions
) -> list[tuple[str, Indices]]:
    """Return the title and the rows of each sweep. A lone sweep has no title."""
    headed = len(table.texts) > 1
    headings = (
        [at for at, row in enumerate(rows) if at and table.rows[row] in table.texts]
        if headed
        else []
    )
    parts = [rows[part] for part in split_sweeps(voltage[rows], headings)]
    if options.join_sweeps or len(parts) == 1:
        return [("", rows)]
    sweeps = []
    for number, part in enumerate(parts, 1):
        above = table.text_above(table.rows[part[0]]) if headed else []
        title = " ".join(above[-1].strip('#%/*-=[]",;\t ').split())[:60] if above else ""
        forward = abs(voltage[part[-1]]) > abs(voltage[part[0]])
        sweeps.append((title or f"sweep {number} ({'forward' if forward else 'reverse'})", part))
    return sweeps
