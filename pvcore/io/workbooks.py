"""Reading the sheets of an xlsx or xls workbook as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.io.delimited import split_text
from pvcore.io.sheet import MAX_ROWS, Sheet, check_size, trim

MAX_UNPACKED_BYTES = 200_000_000

Rows = Iterable[Sequence[Any]]


def read_xlsx(data: bytes, wanted: str | int | None) -> list[Sheet]:
    """Return every visible sheet, or the wanted one. A formula gives its stored value."""
    import openpyxl

    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Save it as CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            found = [(s.title, s.sheet_state == "visible", _xlsx_rows(s)) for s in book.worksheets]
            return _read_sheets(found, wanted)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(
            "it is a zip archive, but not a sound xlsx workbook. Unpack it, or save it as CSV"
        ) from None


def read_xls(data: bytes, wanted: str | int | None) -> list[Sheet]:
    """Return the sheets of a workbook in Excel's format before 2007, as ``read_xlsx`` does."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
        found = [(s.name, not s.visibility, _xls_rows(s, book.datemode)) for s in book.sheets()]
        return _read_sheets(found, wanted)
    except InputError:
        raise
    except Exception:  # As above.
        raise InputError(
            "it is an encrypted or damaged workbook, or another Office document. "
            "Save it as xlsx or CSV"
        ) from None


def _xlsx_rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    yield from sheet.iter_rows(values_only=True)


def _xls_rows(sheet: Any, datemode: int) -> Iterator[Sequence[Any]]:
    import xlrd

    for index in range(sheet.nrows):
        values = sheet.row_values(index)
        for at, kind in enumerate(sheet.row_types(index)):
            if kind == xlrd.XL_CELL_DATE:
                moment = xlrd.xldate_as_datetime(values[at], datemode)
                values[at] = moment if values[at] >= 1 else moment.time()
            elif kind == xlrd.XL_CELL_ERROR:
                values[at] = xlrd.error_text_from_code[values[at]]
            elif kind == xlrd.XL_CELL_EMPTY:
                values[at] = None
            elif kind == xlrd.XL_CELL_NUMBER and values[at].is_integer():
                values[at] = int(values[at])
        yield values


def _read_sheets(found: Sequence[tuple[str, bool, Rows]], wanted: str | int | None) -> list[Sheet]:
    """Read the chosen sheets, given each one's name, visibility and rows."""
    chosen = [(name, rows) for name, visible, rows in found if visible]
    if wanted is not None:
        known = {str(number): (name, rows) for number, (name, _, rows) in enumerate(found, 1)}
        known |= {name.casefold(): (name, rows) for name, _, rows in found}
        if str(wanted).casefold() not in known:
            raise unknown("sheet", wanted, [name for name, *_ in found])
        chosen = [known[str(wanted).casefold()]]

    sheets, cells, filled = [], 0, 0
    for name, values in chosen:
        rows, has_fractions = [], False
        for row in values:
            # A small file can place a cell in column XFD of every row, so count before converting.
            cells, filled = cells + (len(row) or 1), filled + len(row) - row.count(None)
            check_size(cells, filled)
            rows.append(trim(["" if x is None else " ".join(str(x).split()) for x in row]))
            has_fractions = has_fractions or float in map(type, row)
            if len(rows) > MAX_ROWS:
                raise InputError(f"a sheet has more than {MAX_ROWS:,} rows")
        if all(len(row) <= 1 for row in rows):  # Lines of text, pasted into one column.
            pasted = split_text("\n".join("".join(row) for row in rows), None)
            sheets.append(replace(pasted, name=name))
        else:
            sheets.append(Sheet(rows, name=name, decimal="." if has_fractions else None))
    return sheets
