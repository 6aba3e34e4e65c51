"""Telling apart the curves of a long table, by the columns that name them."""

import numpy as np

from pvcore.io.curves.columns import Column, Indices
from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.curves.labels import NAME
from pvcore.io.numbers import Floats

_MOST_CANDIDATES = 30


def possible_keys(columns: list[Column]) -> list[Column]:
    """Return the columns that take several values, but each many times. Names come first."""
    found = [column for column in columns if 1 < len(set(column.cells)) <= len(column.cells) / 2]
    return sorted(found, key=lambda column: column.label.quantity != NAME)[:_MOST_CANDIDATES]


def find_keys(candidates: list[Column], voltage: Floats, current: Floats) -> list[Column]:
    """Return the columns whose values say which curve a row belongs to.

    A clock, a drifting temperature or a status also takes few values, but it cuts a sweep into
    pieces, or picks points from it at random.
    """
    rows = np.flatnonzero(np.isfinite(voltage) & np.isfinite(current))
    voltage, current = voltage[rows], current[rows]
    keys: list[Column] = []
    groups = np.zeros(len(rows), dtype=np.intp)
    for column in candidates if len(rows) >= 2 * MIN_POINTS else []:
        finer = _refine(groups, column, rows)
        if finer.max() == groups.max() or np.median(np.bincount(finer)) < 3:
            continue
        overlap = _overlap(finer, voltage)
        if column.label.quantity == NAME:
            tells = overlap[0] > 0.5
        else:
            in_blocks = np.count_nonzero(np.diff(finer)) == finer.max()
            smoother = 2 * _roughness(finer, voltage, current) < _roughness(
                groups, voltage, current
            )
            distinct = not column.is_numeric or _has_levels(column.values)
            tells = overlap[1] > 0.7 and distinct and (in_blocks or smoother)
        if tells:
            keys.append(column)
            groups = finer
    return keys


def group_rows(keys: list[Column], rows: Indices) -> list[tuple[str, Indices]]:
    """Return the name and the rows of each curve, in order of first appearance."""
    if not keys or not len(rows):
        return [("", rows)]
    groups = np.zeros(len(rows), dtype=np.intp)
    for key in keys:
        groups = _refine(groups, key, rows)
    members = np.split(rows[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    names = [key.filled for key in keys]
    members.sort(key=lambda member: member[0])
    return [(" ".join(cells[member[0]] for cells in names), member) for member in members]


def _refine(groups: Indices, column: Column, rows: Indices) -> Indices:
    return np.unique(groups * len(column.codes) + column.codes[rows], return_inverse=True)[1]


def _overlap(groups: Indices, voltage: Floats) -> tuple[float, float]:
    """Return the voltage range that successive groups share, over the narrower and the wider."""
    low, high = np.full(groups.max() + 1, np.inf), np.full(groups.max() + 1, -np.inf)
    np.minimum.at(low, groups, voltage)
    np.maximum.at(high, groups, voltage)
    if np.count_nonzero(sweeps := np.bincount(groups) >= 3) > 1:  # Not a footer's stray rows.
        low, high = low[sweeps], high[sweeps]
    shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
    spans = np.maximum([(high - low)[1:], (high - low)[:-1]], np.finfo(float).tiny)
    shared = np.maximum(shared, 0)
    return np.median(shared / spans.min(axis=0)), np.quantile(shared / spans.max(axis=0), 0.2)


def _roughness(groups: Indices, voltage: Floats, current: Floats) -> float:
    """Sum the changes of current within each group, in order of voltage."""
    order = np.lexsort((voltage, groups))
    return float(np.abs(np.diff(current[order]))[np.diff(groups[order]) == 0].sum())


def _has_levels(values: Floats) -> bool:
    """Whether a condition was set to several levels, and did not just drift."""
    known = values[np.isfinite(values)]
    return bool(np.ptp(known) > 0.03 * np.abs(known).max())
