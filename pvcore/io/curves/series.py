"""Choosing the curves among a table's columns, and accounting for the columns left out."""

from bisect import bisect_right

import numpy as np

from pvcore.io.curves import shapes
from pvcore.io.curves.columns import Column
from pvcore.io.curves.derived import without_derived
from pvcore.io.curves.labels import NAME, UNKNOWN
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.pairing import find_pairs
from pvcore.io.curves.plausibility import Likeness
from pvcore.io.curves.preamble import Preamble
from pvcore.io.curves.scales import Series, scale_pairs
from pvcore.io.notes import Note, short_list
from pvcore.io.units import CURRENT, VOLTAGE

_NEIGHBOURS = 3


def find_series(
    columns: list[Column], preamble: Preamble, options: ReadOptions
) -> tuple[list[Series], list[str]]:
    """Return each voltage and current with its units, and notes on the choice of columns."""
    pairs, notes, explained = find_pairs(columns, options), list[str](), set[Column]()
    if not options.current_column:
        pairs, notes, explained = without_derived(pairs, columns)
    series = scale_pairs(pairs, preamble, options)
    if not series or options.current_column:
        return series, notes

    used = {column.number for pair in pairs for column in (pair.voltage, pair.current)}
    in_order = sorted(series, key=lambda each: each.current.column.number)
    missed = []
    for column in columns:
        if column.number not in used and column not in explained and column.is_numeric:
            at = bisect_right(in_order, column.number, key=lambda s: s.current.column.number)
            if _looks_like_another_curve(column, in_order[max(0, at - _NEIGHBOURS) : at + 1]):
                missed.append(str(column))
    if missed:
        text = f"not read, although shaped like a curve: {short_list(missed)}"
        notes.append(Note(text, option="current_column", code="column-left-out"))
    return series, notes


def unused_columns(columns: list[Column], series: list[Series]) -> list[Column]:
    used = {scaled.column.number for each in series for scaled in (each.voltage, each.current)}
    return [column for column in columns if column.number not in used and any(column.cells)]


def _looks_like_another_curve(column: Column, near: list[Series]) -> bool:
    label = column.label
    # A resistance or a logarithm may bend like a dark curve, so other quantities must generate.
    may_be_dark = label.quantity in (UNKNOWN, NAME, CURRENT) and not label.derived
    needed = Likeness.DARK if may_be_dark else Likeness.LIT
    voltages = {series.voltage.column for series in near}
    if label.quantity == VOLTAGE or all(column.likeness(voltage) < needed for voltage in voltages):
        return False
    for series in near:
        voltage, current = series.voltage.column.values, series.current.column.values
        if shapes.ratio(np.abs(current), np.abs(column.values), 0.03 if label.derived else 0.005):
            return label.quantity in (UNKNOWN, NAME) and not label.derived  # Else it is a copy.
        if shapes.is_product(column.values, voltage, current):
            return False
    return True
