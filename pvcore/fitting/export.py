"""Writes fits to a CSV or Parquet file."""

import csv
import io
import math
import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from pvcore.errors import InputError
from pvcore.fitting.result import Fit
from pvcore.io.curves import read_curves
from pvcore.io.files import write_atomically

FORMATS = (".csv", ".parquet")
_FORMAT_VERSION = 1
_FIELDS = [field.name for field in fields(Fit)]
_ERRORS = _FIELDS.index("standard_errors")
_PARAMETERS = _FIELDS[_FIELDS.index("photocurrent") : _ERRORS]
_COLUMNS = [*_FIELDS[:_ERRORS], *(f"{n}_error" for n in _PARAMETERS), *_FIELDS[_ERRORS + 1 :]]
_TEXTS = ("file", "curve", "status", "message", "current_unit", "model", "objective")
_LISTS = ("warnings", "notes")
_SIGNATURE = ",".join(_COLUMNS[:4]).encode()


def check_destination(path: Path, formats: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a file that cannot be written or that holds measurements."""
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: it is one of the inputs, and will not be overwritten")
    if path.suffix.lower() not in formats or path.is_dir():
        raise InputError(f"{path}: give a file that ends in {' or '.join(formats)}")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder does not exist, or cannot be written to")
    # As after `--output *.csv`, where the shell makes the first curve the output.
    if path.suffix.lower() == ".csv" and path.is_file() and not is_export(path):
        try:
            read_curves(path)
        except InputError:
            return
        raise InputError(f"{path}: it holds a measured curve, and will not be overwritten")


def is_export(path: Path) -> bool:
    """Whether this is a CSV file of fits, as an earlier run may have left among the curves."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def save_fits(fits: Sequence[Fit], path: str | os.PathLike[str]) -> None:
    """Write a row for each fit to a ``.csv`` or ``.parquet`` file."""
    check_destination(path := Path(path), FORMATS, [])
    rows = [_row(fit) for fit in fits]
    write_atomically(path, _csv(rows) if path.suffix.lower() == ".csv" else _parquet(rows))


def _row(fit: Fit) -> dict[str, Any]:
    data = fit.to_dict()
    data |= {f"{name}_error": error for name, error in data["standard_errors"].items()}
    return {name: data.get(name) for name in _COLUMNS}


def _csv(rows: list[dict[str, Any]]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(_COLUMNS)
    writer.writerows(map(_cell, row.values()) for row in rows)
    return stream.getvalue().encode(errors="backslashreplace")


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " | ".join(value)
    if isinstance(value, str):  # A spreadsheet would run such text as a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value if value is not None and math.isfinite(value) else ""


def _parquet(rows: list[dict[str, Any]]) -> bytes:
    import pyarrow as pa
    from pyarrow import parquet

    types = dict.fromkeys(_COLUMNS, pa.float64()) | {"points": pa.int64()}
    types |= dict.fromkeys(_TEXTS, pa.string()) | dict.fromkeys(_LISTS, pa.list_(pa.string()))
    schema = pa.schema(types, metadata={"pvbench_fit_format": str(_FORMAT_VERSION)})
    parquet.write_table(pa.Table.from_pylist(rows, schema), stream := io.BytesIO())
    return stream.getvalue()
