"""Reading the sheets of a workbook as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.io.delimited import MAX_ROWS, Sheet, split_text, trim

MAX_UNPACKED_BYTES = 200_000_000


def read_workbook(data: bytes, wanted: str | int | None) -> list[Sheet]:
    """Return every visible sheet, or the wanted one. A formula gives its stored value."""
    import openpyxl

    try:
        if sum(e.file_size for e in zipfile.ZipFile(io.BytesIO(data)).infolist()) > (
            MAX_UNPACKED_BYTES
        ):
            raise InputError(
                f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Save it as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [_read_sheet(sheet) for sheet in _choose(book.worksheets, wanted)]
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(
            "it is a zip archive, but not a sound xlsx workbook. Unpack it, or save it as CSV"
        ) from None


def _choose(sheets: list[Any], wanted: str | int | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known |= {sheet.title.casefold(): sheet for sheet in sheets}
    if str(wanted).casefold() not in known:
        raise unknown("sheet", wanted, [sheet.title for sheet in sheets])
    return [known[str(wanted).casefold()]]


def _read_sheet(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = _rows(sheet.iter_rows(values_only=True))
    if all(len(row) <= 1 for row in rows):  # Lines of text, pasted into one column.
        rows = split_text("\n".join("".join(row) for row in rows), None).rows
    return Sheet(rows, name=sheet.title)


def _rows(values: Iterable[tuple[Any, ...]]) -> list[list[str]]:
    rows = []
    for row in values:
        rows.append(trim([_cell(value) for value in row]))
        if len(rows) > MAX_ROWS:
            raise InputError(f"a sheet has more than {MAX_ROWS:,} rows")
    return rows


def _cell(value: Any) -> str:
    text = "" if value is None else " ".join(str(value).split())
    # A stored 1.234 must not look as if its point might separate thousands.
    return text + "0" if isinstance(value, float) and text[-4:-3] == "." else text
