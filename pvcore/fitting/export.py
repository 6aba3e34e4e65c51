"""Writes fits to a CSV or Parquet file."""

import csv
import io
import math
import os
import re
from collections.abc import Sequence
from dataclasses import fields
from itertools import chain
from pathlib import Path
from typing import Any

from pvcore.errors import InputError
from pvcore.fitting.result import Fit
from pvcore.io.curves import read_curves
from pvcore.io.files import write_atomically

FORMATS = (".csv", ".parquet")
_FORMAT_KEY, _FORMAT_VERSION = "pvbench_fit_format", 1
_FIELDS = [field.name for field in fields(Fit)]
_ERRORS = _FIELDS.index("standard_errors")
_PARAMETERS = _FIELDS[_FIELDS.index("photocurrent") : _ERRORS]
_COLUMNS = [*_FIELDS[:_ERRORS], *(f"{n}_error" for n in _PARAMETERS), *_FIELDS[_ERRORS + 1 :]]
_COLUMNS.remove("parameters")
_TEXTS = ("file", "curve", "status", "message", "current_unit", "model", "objective", "time")
_LISTS = ("warnings", "notes", "codes")
_SIGNATURE = ",".join(_COLUMNS[:4]).encode()
_JSON_SIGNATURE = re.compile(rb'\[\s*\{\s*"file":.*,\s*"curve":.*,\s*"status": "(ok|failed)"')
_ENDS = 4096  # [bytes] read to recognize a file.


def check_destination(path: Path, formats: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a file that cannot be written or that holds measurements."""
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: it is one of the inputs, and will not be overwritten")
    if path.suffix.lower() not in formats or path.is_dir():
        raise InputError(f"{path}: give a file that ends in {' or '.join(formats)}")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder does not exist, or cannot be written to")
    # As after `--output *.csv`, where the shell makes the first curve the output.
    if path.suffix.lower() in FORMATS and path.is_file() and not is_export(path):
        try:
            read_curves(path)
        except InputError:
            return
        raise InputError(f"{path}: it holds a measured curve, and will not be overwritten")


def is_export(path: Path) -> bool:
    """Whether this is a file of fits, as an earlier run may have left among the curves."""
    try:
        with path.open("rb") as file:
            start = file.read(_ENDS)
            if start.startswith(b"PAR1"):  # Parquet names its columns at its end.
                file.seek(max(path.stat().st_size - 256 * _ENDS, 0))
                return _FORMAT_KEY.encode() in file.read()
    except OSError:
        return False
    return start.startswith(_SIGNATURE) or bool(_JSON_SIGNATURE.match(start))


def save_fits(fits: Sequence[Fit], path: str | os.PathLike[str]) -> None:
    """Write a table with a row for each fit, as ``pvbench fit --output`` does.

    Parameters
    ----------
    fits : sequence of Fit
    path : str or path
        A ``.csv`` or ``.parquet`` file. An earlier table is replaced, but a measured curve is not.

    Examples
    --------
    >>> import pathlib, tempfile, pandas, pvbench
    >>> cell = pvbench.problem("rtc-sdm")
    >>> path = pathlib.Path(tempfile.mkdtemp(), "fits.csv")
    >>> pvbench.save_fits([pvbench.fit(cell.voltage, cell.current)], path)
    >>> pandas.read_csv(path).points.tolist()
    [26]
    """
    check_destination(path := Path(path), FORMATS, [])
    rows = [_row(fit) for fit in fits]
    columns = list(dict.fromkeys(chain(_COLUMNS, *rows)))
    write = _csv if path.suffix.lower() == ".csv" else _parquet
    write_atomically(path, write(columns, rows), advice="")


def _row(fit: Fit) -> dict[str, Any]:
    row = fit.to_dict()
    own, errors = row.pop("parameters"), row.pop("standard_errors")
    for name, error in errors.items():
        # A user's parameter is one cell's, so it must not pass for a column of pvlib's.
        column = f"parameter_{name}" if name in own and name in _COLUMNS else name
        row |= ({column: own[name]} if name in own else {}) | {f"{column}_error": error}
    return row


def _csv(columns: list[str], rows: list[dict[str, Any]]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return stream.getvalue().encode(errors="backslashreplace")


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " | ".join(value)
    if isinstance(value, str):  # A spreadsheet would run such text as a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value if value is not None and math.isfinite(value) else ""


def _parquet(columns: list[str], rows: list[dict[str, Any]]) -> bytes:
    import pyarrow as pa
    from pyarrow import parquet

    types = dict.fromkeys(columns, pa.float64()) | {"points": pa.int64()}
    types |= dict.fromkeys(_TEXTS, pa.string()) | dict.fromkeys(_LISTS, pa.list_(pa.string()))
    schema = pa.schema(types, metadata={_FORMAT_KEY: str(_FORMAT_VERSION)})
    parquet.write_table(pa.Table.from_pylist(rows, schema), stream := io.BytesIO())
    return stream.getvalue()
