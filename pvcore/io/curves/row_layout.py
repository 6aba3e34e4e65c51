"""Reading the curves of a table with one in each row, and leaving out the rows of the night."""

import numpy as np

from pvcore.errors import InputError
from pvcore.io.curves.assembly import (
    SPLIT,
    Interpretation,
    device_name,
    joined,
    make_curve,
    sweeps_of,
)
from pvcore.io.curves.columns import Column, Indices
from pvcore.io.curves.conditions import ConditionColumns
from pvcore.io.curves.curve import MIN_POINTS, Curve
from pvcore.io.curves.labels import NAME, UNKNOWN
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.pairing import select
from pvcore.io.curves.plausibility import Likeness
from pvcore.io.curves.preamble import Preamble, read_preamble
from pvcore.io.curves.row_tables import RowPoints, RowTable
from pvcore.io.curves.scales import Series
from pvcore.io.curves.series import find_series, unused_columns
from pvcore.io.files import errors_in
from pvcore.io.notes import AmbiguousFileError, Note, short_list
from pvcore.io.units import CURRENT, VOLTAGE
from pvcore.text import plural

# A row that is no curve is the night's if its current is below this share of the day's,
_NIGHT_SHARE = 0.02
_NIGHT_IRRADIANCE = 10.0  # or if its irradiance is below this [W/m²].


def read_rows(table: RowTable, options: ReadOptions) -> Interpretation:
    """Read the curves of a table with one in each row, or several where it has more lists."""
    sheet = table.sheet
    found = Interpretation(sheet.span(table.rows[0], table.rows[-1]), table.named)
    preamble = read_preamble([sheet.text(at) for at in range(table.header) if sheet.rows[at]])
    with errors_in(found.place):
        chosen, notes = _choose_series(table, preamble, options)
        conditions = ConditionColumns(table.others, row_each=True)
        keys = _name_columns(table.others, conditions, options)
    notes.insert(0, f"{found.place}, {sheet.description}: one curve in each row, {table.form}")

    # Some tracers log the light and the temperature with every point.
    per_point = {id(points): ConditionColumns(points.columns) for _, points in chosen}
    curve_rows = []
    for row in range(len(table.rows)):
        for series, points in chosen:
            fields, sources = conditions.read(np.array([row]), series.current.column, preamble)
            time = fields["time"] if conditions.times and options.curve_column is None else ""
            device = device_name(series) if chosen[1:] else ""
            name = joined(*(key.cells[row] for key in keys), time, device)
            rows, lost = _complete_points(series, points, row)
            if per_point[id(points)].used:
                more = per_point[id(points)].read(rows, series.current.column, preamble)
                fields, sources = more[0] | fields, list(dict.fromkeys([*sources, *more[1]]))
            for title, part in sweeps_of(rows, series.voltage.values, options):
                own = [*notes, *lost, *([SPLIT] if title else []), *sources]
                curve = make_curve(series, part, joined(name, title), fields, own, options)
                found.add(curve, series)
                curve_rows.append((table.rows[row], row in points.uneven))
    if not options.keep_night:
        _leave_out_night(found, table, curve_rows)
    return found


def _choose_series(
    table: RowTable, preamble: Preamble, options: ReadOptions
) -> tuple[list[tuple[Series, RowPoints]], list[str]]:
    def is_wanted(points: RowPoints) -> bool:
        if wanted := options.voltage_column or options.current_column:
            return select(every_column, wanted)[0] in points.columns
        named = any(column.label.quantity in (VOLTAGE, CURRENT) for column in points.columns)
        return len(points.columns) > 1 and (named or not table.named)

    every_column = [column for points in table.points for column in points.columns]
    chosen, notes = [], []
    for points in filter(is_wanted, table.points):
        series, own_notes = find_series(points.columns, preamble, options)
        chosen += [(each, points) for each in series]
        notes += own_notes
    if not chosen:
        lists = short_list([str(column) for column in every_column])
        raise AmbiguousFileError(
            f"found no list of voltages and equally long list of currents in {lists}",
            "voltage_column",
            "current_column",
        )
    if unused := unused_columns(every_column, [series for series, _ in chosen]):
        notes.append(f"not read as curves: {short_list([str(column) for column in unused])}")
    return chosen, notes


def _name_columns(
    columns: list[Column], conditions: ConditionColumns, options: ReadOptions
) -> list[Column]:
    """Return the columns that name the rows, beside their time."""
    if options.curve_column is not None:
        none = str(options.curve_column).lower() == "none"
        return [] if none else select(columns, options.curve_column)
    varying = [c for c in columns if c not in conditions.times and len(set(c.cells)) > 1]
    named = [c for c in varying if c.label.quantity == NAME and not _has_fractions(c)]
    if named or conditions.times:
        return named[:2]
    return [c for c in varying if not c.is_numeric and c.label.quantity == UNKNOWN][:1]


def _has_fractions(column: Column) -> bool:
    return bool((column.values % 1 > 0).any())


def _complete_points(series: Series, points: RowPoints, row: int) -> tuple[Indices, list[str]]:
    """Return the points of a row that have both values, and a warning about the others."""
    rows = np.arange(points.starts[row], points.starts[row + 1])
    if row in points.uneven:
        text = "the row's lists of voltage and current differ in length"
        return rows[:0], [Note(text, code="rows-left-out")]
    complete = np.isfinite(series.voltage.values[rows] + series.current.values[rows])
    kept = rows[complete]
    # Tracers leave the cells beyond Voc empty.
    lost = kept[-1] - kept[0] + 1 - len(kept) if len(kept) else 0
    text = f"left out {plural(lost, 'point')} without both values"
    return kept, [Note(text, code="rows-left-out")] if lost else []


def _leave_out_night(
    found: Interpretation, table: RowTable, curve_rows: list[tuple[int, bool]]
) -> None:
    """Remove the curves of rows without light. ``curve_rows`` has each one's row, and if uneven."""
    sizes = np.array([np.abs(curve.current).max(initial=0) for curve in found.curves])
    plain = np.array(found.likeness) >= Likeness.DARK
    day = np.quantile(sizes[plain], 0.9) if plain.any() else 0.0

    def is_night(at: int, curve: Curve) -> bool:
        if plain[at] or curve_rows[at][1]:
            return False
        dim = curve.irradiance is not None and curve.irradiance < _NIGHT_IRRADIANCE
        return bool(dim or sizes[at] <= _NIGHT_SHARE * day)

    kept = [at for at, curve in enumerate(found.curves) if not is_night(at, curve)]
    night = sorted({row for row, _ in curve_rows} - {curve_rows[at][0] for at in kept})
    if not any(len(found.curves[at].voltage) >= MIN_POINTS for at in kept):
        cause = f"{plural(len(night), 'row')} of {len(table.rows):,} are empty or without light"
        raise InputError(f"{found.place}: no row holds {MIN_POINTS} points of a curve, and {cause}")
    found.curves = [found.curves[at] for at in kept]
    found.likeness = [found.likeness[at] for at in kept]
    if night:
        text = f"left out {plural(len(night), 'night row')} without a curve"
        found.add_notes([Note(f"{text}, on {table.sheet.listing(night)}", option="keep_night")])
