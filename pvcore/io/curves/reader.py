"""Reading a file's curves: trying the layouts of each sheet, and keeping the most plausible."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.io.curves import row_tables
from pvcore.io.curves.assembly import Interpretation, joined
from pvcore.io.curves.blocks import transposed
from pvcore.io.curves.column_layout import read_columns
from pvcore.io.curves.curve import Curve
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.plausibility import Likeness
from pvcore.io.curves.row_layout import read_rows
from pvcore.io.files import errors_in
from pvcore.io.formats import load, read_sheets
from pvcore.io.notes import AmbiguousFileError, Note, flag
from pvcore.io.sheet import Sheet

_CONVINCING = 0.9  # With such a share of lit curves, no other layout is tried.


def read_curves(path: str | os.PathLike[str], **overrides: Any) -> list[Curve]:
    """Read every I-V curve in a text file, a workbook, JSON, JSON Lines or Parquet.

    Parameters
    ----------
    path
        The file. Its content, not its name, tells its format.
    **overrides
        The reading options of ``pvbench fit``, spelled with underscores, such as
        ``current_unit="mA"``. An ordinary file needs none.

    Returns
    -------
    list of Curve
        Each has its voltage [V], its current [A or A/cm²], and ``notes`` on how it was read.

    Raises
    ------
    InputError
        If the file holds no curve, or is ambiguous. The message names the option that helps.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pvbench
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cell.csv")
    ...     _ = path.write_text("U [mV];I [mA]\\n0;-35\\n300;-34,8\\n500;-33\\n550;-25\\n600;0")
    ...     (curve,) = pvbench.read_curves(path)
    >>> float(curve.voltage[-1]), float(curve.current[0])
    (0.6, 0.035)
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
        raise InputError("; ".join(map(str, refusals[:5])) or "it has no visible sheet")
    skipped = tuple(Note(f"skipped {refusal}", code="table-skipped") for refusal in refusals[:3])
    curves = [(sheet.name if found[1:] else "", curve) for sheet, own in found for curve in own]
    names = _unique([joined(sheet, curve.name) for sheet, curve in curves])
    return [
        replace(curve, name=name, notes=curve.notes + skipped)
        for name, (_, curve) in zip(names, curves, strict=True)
    ]


def _sheet_curves(sheet: Sheet, options: ReadOptions) -> list[Curve]:
    if skip := min(options.skip_lines, len(sheet.rows)):
        sheet = replace(sheet, rows=[[] for _ in range(skip)] + sheet.rows[skip:])
    if not any(sheet.rows):
        raise InputError("it is empty")
    outcomes: list[Interpretation | InputError] = []
    for direction, read in _LAYOUTS:
        if options.layout not in (None, direction):
            continue
        try:
            found = read(sheet, options)
        except InputError as error:
            outcomes.append(error)
            continue
        if found and found.share(Likeness.LIT) >= _CONVINCING:
            return found.curves
        outcomes += [found] if found else []

    readings = [found for found in outcomes if isinstance(found, Interpretation)]
    if readings:
        best = max(readings, key=_merit)
        if best.is_plausible or options.vouches_for_layout:
            return best.curves
    if not outcomes:
        raise InputError(f"found no curve that runs along a row. Leave out {flag('layout')}")
    raise outcomes[0] if isinstance(outcomes[0], InputError) else _implausible(outcomes[0])


def _merit(found: Interpretation) -> tuple[bool, float]:
    return found.is_plausible, found.share(Likeness.LIT) + found.share(Likeness.DARK)


def _implausible(found: Interpretation) -> InputError:
    return AmbiguousFileError(
        f"{found.place}: the numbers do not look like I-V curves in any layout, since a current "
        f"must fall as the voltage rises, and bend. The likeliest were {found.columns}",
        "voltage_column",
        "current_column",
        advice=f", or {flag('layout')} columns or rows to read them in spite of that",
    )


def _in_rows(
    find: Callable[[Sheet, str | None], row_tables.RowTable | None],
    sheet: Sheet,
    options: ReadOptions,
) -> Interpretation | None:
    table = find(sheet, options.decimal)
    return read_rows(table, options) if table and table.rows else None


def _across(sheet: Sheet, options: ReadOptions) -> Interpretation | None:
    """Read a table that has its voltages and currents in rows of their own."""
    if not (turned := transposed(sheet)):
        return None
    found = read_columns(turned, options)
    found.add_notes(
        [Note("the curve runs along rows, which were read as columns", option="layout")]
    )
    return found


# In order of precedence, where two look equally plausible.
_LAYOUTS: list[tuple[str, Callable[[Sheet, ReadOptions], Interpretation | None]]] = [
    ("rows", partial(_in_rows, row_tables.lists_in_cells)),
    ("columns", read_columns),
    ("rows", partial(_in_rows, row_tables.numbered_columns)),
    ("rows", partial(_in_rows, row_tables.voltages_in_header)),
    ("rows", _across),
]


def _unique(names: list[str]) -> list[str]:
    """Number the curves that have no name, or share one."""
    names = [name or str(number) for number, name in enumerate(names, 1)]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{at}" for at, name in enumerate(names, 1)]
