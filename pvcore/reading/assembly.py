"""From the columns of one table to its curves."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pvcore.problems import ZERO_CELSIUS, Floats
from pvcore.reading.clamping import clamped
from pvcore.reading.curve import MIN_POINTS, Curve, Doubt, count, some
from pvcore.reading.grouping import Indices, find_keys, group_rows
from pvcore.reading.labels import TEMPERATURE, says_dark
from pvcore.reading.layout import find_pairs, select
from pvcore.reading.options import SIGNS, ReadOptions
from pvcore.reading.preamble import NOT_THE_DEVICE, read_facts, to_celsius
from pvcore.reading.scales import Series, scale_pairs
from pvcore.reading.signs import find_signs, unfold
from pvcore.reading.sweeps import split_sweeps
from pvcore.reading.tables import Column, Table

_PLACEHOLDERS = (-99999, -9999, -999, 9999, 99999)
_DEVICE = re.compile("sample|cell|mod|device|dut|panel", re.IGNORECASE)


def table_curves(table: Table, options: ReadOptions) -> list[Curve]:
    """The curves of a table. Their names may be empty or alike."""
    columns = table.columns(options.decimal)
    pairs = find_pairs(columns, options)
    facts = read_facts([table.sheet.text(index) for index in table.preamble])
    used = {column for pair in pairs for column in (pair.voltage, pair.current)}
    others = [column for column in columns if column not in used and any(column.cells)]
    all_series = scale_pairs(pairs, facts, options)

    curves = []
    for series in all_series:
        thermometer = _thermometer(others, series)
        for curve, rows in _series_curves(table, series, columns, others, options):
            label = series.current.column.label
            owner = label.owner or (label.text if not label.unit and not label.density else "")
            name = f"{owner} {curve.name}".strip() if len(all_series) > 1 else curve.name
            temperature, note = _temperature(thermometer, rows, facts.temperature)
            dark = says_dark(f"{label.owner} {curve.name}") and not _is_lit(curve)
            curves.append(
                replace(
                    curve,
                    name=name,
                    temperature=temperature,
                    dark=dark if options.dark is None else options.dark,
                    notes=curve.notes + note,
                )
            )
    return curves


def _series_curves(
    table: Table, series: Series, columns: list[Column], others: list[Column], options: ReadOptions
) -> Iterator[tuple[Curve, Indices]]:
    voltage, current = series.voltage.values, series.current.values
    for values, column in ((voltage, series.voltage.column), (current, series.current.column)):
        values[_placeholders(column.values)] = np.nan
    complete = np.isfinite(voltage) & np.isfinite(current)

    if options.curve_column is None:
        keys = find_keys(others, voltage, current)
    else:
        none = str(options.curve_column).lower() == "none"
        keys = [] if none else select(columns, options.curve_column)
    notes = [f"{table.place}, {table.sheet.description}", series.voltage.note, series.current.note]
    notes += series.notes
    if keys:
        notes.append(f"curves told apart by {some([str(key) for key in keys])} (--curve-column)")
    if unused := [str(column) for column in others if column not in keys]:
        notes.append(f"not read as curves: {some(unused)}")
    if table.skipped:
        lines = some([str(index + 1) for index in table.skipped])
        notes.append(Doubt(f"skipped text among the points, on line {lines}"))

    written = _written_rows(series, complete)
    for name, rows in group_rows(keys, written):
        lost = [str(table.rows[row] + 1) for row in rows[~complete[rows]]]
        rows = rows[complete[rows]]
        sweeps = [slice(None)] if options.join_sweeps else split_sweeps(voltage[rows])
        for number, sweep in enumerate(sweeps, 1):
            part, own = rows[sweep], list(notes)
            if lost:
                lacking = f"{count(len(lost), 'row')} without a voltage or a current"
                own.append(Doubt(f"left out {lacking}, on line {some(lost)}"))
            title = ""
            if len(sweeps) > 1:
                direction = (
                    "rising" if abs(voltage[part[-1]]) > abs(voltage[part[0]]) else "falling"
                )
                title = table.titles.get(table.rows[part[0]], "") if len(table.titles) > 1 else ""
                title = title or f"sweep {number} ({direction})"
                own.append("split into sweeps where the voltage turns or restarts (--join-sweeps)")
            curve = _curve(voltage[part], current[part], own, options)
            unit = "A/cm2" if series.current.unit.density else "A"
            yield replace(curve, name=f"{name} {title}".strip(), current_unit=unit), part


def _written_rows(series: Series, complete: np.ndarray) -> Indices:
    """The rows of a series, without those past the end of a curve beside longer ones."""
    rows = np.flatnonzero(complete)
    voltage, current = series.voltage.column.cells, series.current.column.cells
    first, last = (rows[0], rows[-1]) if len(rows) else (0, 0)
    broken = [
        row
        for row in np.flatnonzero(~complete)
        if (voltage[row] and current[row]) or (first < row < last and voltage[row] + current[row])
    ]
    return np.union1d(rows, broken).astype(np.intp)


def _placeholders(values: Floats) -> np.ndarray:
    """Where a logger wrote -9999 or the like for no reading."""
    suspect = np.isin(values, _PLACEHOLDERS)
    rest = np.abs(values[~suspect & np.isfinite(values)])
    return suspect & (np.abs(values) > 3 * rest.max(initial=0))


def _curve(voltage: Floats, current: Floats, notes: list[str], options: ReadOptions) -> Curve:
    """Put one sweep the right way round, in order, and without its clamped points."""
    if len(voltage) < MIN_POINTS:
        return Curve(name="", voltage=voltage, current=current, notes=tuple(notes))
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]
    if not options.current_sign and (signed := unfold(voltage, current)) is not None:
        current = signed
        notes.append(
            Doubt("the current is an absolute value; its sign was restored (--current-sign)")
        )

    voltage_sign, current_sign = find_signs(voltage, current)
    if options.voltage_sign and SIGNS[options.voltage_sign] != voltage_sign:
        voltage_sign, current_sign = -voltage_sign, -current_sign
    current_sign = SIGNS.get(options.current_sign or "", current_sign)
    if voltage_sign < 0:
        notes.append("forward bias is negative in the file, and was reversed (--voltage-sign)")
    notes.append(
        "generated current is positive in the file (--current-sign)"
        if current_sign > 0
        else "generated current is negative in the file, and was reversed (--current-sign)"
    )
    # Adding zero turns -0.0 into 0.0.
    voltage, current = voltage_sign * voltage + 0.0, current_sign * current + 0.0
    order = np.lexsort((-current, voltage))
    voltage, current = voltage[order], current[order]

    if not options.keep_clamped and (at_limit := clamped(voltage, current)).any():
        notes.append(
            Doubt(
                f"left out {count(at_limit.sum(), 'point')} clamped at the instrument's "
                "compliance limit (--keep-clamped)"
            )
        )
        voltage, current = voltage[~at_limit], current[~at_limit]
    return Curve(name="", voltage=voltage, current=current, notes=tuple(notes))


def _is_lit(curve: Curve) -> bool:
    if len(curve.voltage) < MIN_POINTS:
        return False
    return bool(np.interp(0, curve.voltage, curve.current) > 0.1 * np.abs(curve.current).max())


def _thermometer(others: list[Column], series: Series) -> Column | None:
    """The column that gives the device's temperature, if just one does."""
    found = [
        column
        for column in others
        if column.label.quantity == TEMPERATURE
        and column.is_numeric
        and not NOT_THE_DEVICE.search(column.label.text)
    ]
    owner = series.current.column.label.owner
    found = [column for column in found if owner and column.label.owner == owner] or found
    found = [column for column in found if _DEVICE.search(column.label.text)] or found
    return found[0] if len(found) == 1 else None


def _temperature(
    column: Column | None, rows: Indices, stated: float | None
) -> tuple[float | None, tuple[str, ...]]:
    """A curve's temperature [°C], and a note on its source."""
    source = "the preamble"
    if column and len(readings := column.values[rows][np.isfinite(column.values[rows])]):
        mean, scale = float(readings.mean()), column.label.degrees
        # Without a unit, 123 may be kelvin or Celsius, and a rising "T" may be a time.
        usual = "C" if -40 <= mean <= 100 else "K" if 230 <= mean <= 380 else ""
        if scale or (usual and np.ptp(readings) < 5 and column.label.text != "T"):
            stated = to_celsius(mean, scale or usual)
            source = f"{column}, in {'K' if (scale or usual) == 'K' else '°' + (scale or usual)}"
    if stated is None or not -ZERO_CELSIUS < stated < 1000:
        return None, ()
    return stated, (f"temperature from {source} (--temperature)",)
