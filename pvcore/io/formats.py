"""Telling a file's format by its content, and reading it as sheets."""

from pathlib import Path

from pvcore.errors import InputError
from pvcore.io.delimited import split_text
from pvcore.io.encoding import decode
from pvcore.io.files import read_limited
from pvcore.io.records import read_json, read_parquet
from pvcore.io.sheet import Sheet
from pvcore.io.workbooks import read_xls, read_xlsx

MAX_BYTES = 64_000_000
_NOT_READ = {
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"%PDF": "a PDF document. Copy its table into a text file",
    b"MATLAB 5.0 MAT": "a MAT file. Save its table with writetable",
    b"MATLAB 7.3 MAT": "a MAT file. Save its table with writetable",
}


def load(path: Path) -> bytes:
    """Return a file's bytes, within the limit of size. Errors do not name the file."""
    return read_limited(path, MAX_BYTES, "Split it into several files")


def read_sheets(
    data: bytes, *, sheet: str | int | None, encoding: str | None, separator: str | None
) -> list[Sheet]:
    """Return the sheets of a workbook, the tables of JSON or Parquet, or text as one sheet."""
    if data.startswith(b"PK\x03\x04"):
        return read_xlsx(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return read_xls(data, sheet)
    if data.startswith(b"PAR1"):
        return read_parquet(data)
    for start, what in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(f"it is {what}")
    text = decode(data, encoding)
    tables = read_json(text)
    if tables == []:
        raise InputError("it is JSON, but holds neither records nor lists of equal length")
    return tables or [split_text(text, separator)]
