"""Reading a file's curves: its format, its sheets, and the tables in them."""

import os
from collections import Counter
from contextlib import nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.io.curves.assembly import table_curves
from pvcore.io.curves.blocks import DataTable, find_tables, transposed
from pvcore.io.curves.curve import MIN_POINTS, Curve
from pvcore.io.curves.labels import parse_label
from pvcore.io.curves.options import ReadOptions
from pvcore.io.files import errors_in
from pvcore.io.formats import load, read_sheets
from pvcore.io.notes import AmbiguousFileError, Note
from pvcore.io.sheet import Sheet
from pvcore.io.units import VOLTAGE
from pvcore.text import plural


def read_curves(path: str | os.PathLike[str], **overrides: Any) -> list[Curve]:
    """Every I-V curve in a text file or xlsx workbook. Each one's ``notes`` say how it was read.

    ``overrides`` are the fields of ``ReadOptions``, such as ``current_unit="mA"``. Raises
    InputError if the file holds no curve, or is ambiguous.
    """
    known = [field.name for field in fields(ReadOptions)]
    for name in overrides.keys() - known:
        raise unknown("reading option", name, known)
    options = ReadOptions(**overrides)
    with errors_in(path):
        return parse_curves(load(Path(path)), options)


def parse_curves(data: bytes, options: ReadOptions) -> list[Curve]:
    """Return the curves in a file's bytes. Errors do not name the file."""
    sheets = read_sheets(
        data, sheet=options.sheet, encoding=options.encoding, separator=options.delimiter
    )
    found, refusals = [], []
    for sheet in sheets:
        try:
            place = errors_in(sheet.description) if sheet.name else nullcontext()
            with place, np.errstate(all="ignore"):  # Any numbers at all may come in.
                found.append((sheet, _sheet_curves(sheet, options)))
        except InputError as error:
            refusals.append(error)
    if not found and len(refusals) == 1:
        raise refusals[0]
    if not found:
        raise InputError("; ".join(map(str, refusals)) or "it has no visible sheet")
    skipped = tuple(Note(f"skipped {refusal}", code="table-skipped") for refusal in refusals)
    return _named(
        [
            replace(
                curve,
                name=f"{sheet.name} {curve.name}".strip() if len(found) > 1 else curve.name,
                notes=curve.notes + skipped,
            )
            for sheet, curves in found
            for curve in curves
        ]
    )


def _sheet_curves(sheet: Sheet, options: ReadOptions) -> list[Curve]:
    if not any(sheet.rows):
        raise InputError("it is empty")
    tables = find_tables(sheet, options.skip_lines)
    named = any(table.names_curve and len(table.rows) >= MIN_POINTS for table in tables)
    if not named and _runs_across(sheet):
        across = find_tables(transposed(sheet), 0)
        note = ("the curve runs along rows, which were read as columns",)
        return [replace(c, notes=c.notes + note) for c in _tables_curves(across, options)]
    return _tables_curves(tables, options)


def _runs_across(sheet: Sheet) -> bool:
    long = [row for row in sheet.rows if len(row) > MIN_POINTS]
    if len(long) == 2 == sum(map(bool, sheet.rows)) and len(long[0]) == len(long[1]) > 10:
        return True
    return any(
        parse_label(row[0]).quantity == VOLTAGE and row[-1][-1].isdigit() for row in long[:3]
    )


def _tables_curves(tables: list[DataTable], options: ReadOptions) -> list[Curve]:
    if not tables:
        raise InputError(
            "found no table of numbers. A curve needs a column of voltages and one of currents"
        )
    longest = max(tables, key=lambda table: len(table.rows))
    likely, unlikely = _sort_out(tables, longest)
    curves: list[Curve] = []
    refusals = []
    for table in likely:
        try:
            with errors_in(table.place):
                curves += table_curves(table, options)
        except InputError as error:
            refusals.append(error)
    if any(len(curve.voltage) >= MIN_POINTS for curve in curves):
        refusals += [InputError(f"{t.place}: no header names voltage or current") for t in unlikely]
        skipped = tuple(
            Note(f"skipped {refusal}", code="table-skipped") for refusal in refusals[:3]
        )
        return [replace(curve, notes=curve.notes + skipped) for curve in curves]
    if refusals:
        raise refusals[0]
    if likely and not curves:
        raise AmbiguousFileError(
            f"{longest.place}: found no column of voltage beside one of current",
            "voltage_column",
            "current_column",
        )
    points = max((len(curve.voltage) for curve in curves), default=len(longest.rows))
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


def _named(curves: list[Curve]) -> list[Curve]:
    """Number the curves that have no name, or share one."""
    names = [curve.name or str(number) for number, curve in enumerate(curves, 1)]
    uses = Counter(names)
    return [
        replace(curve, name=name if uses[name] == 1 else f"{name} #{number}")
        for number, (name, curve) in enumerate(zip(names, curves, strict=True), 1)
    ]
