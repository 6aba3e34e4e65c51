"""Reading any ordinary table as named columns: matrices, outside results, a manuscript's table."""

import os
import re
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import SupportsIndex

from pvcore.errors import InputError
from pvcore.io.files import errors_in
from pvcore.io.formats import load, read_sheets
from pvcore.io.numbers import Floats, decimal_mark, is_number, is_text, parse_column
from pvcore.io.pasted import resplit
from pvcore.io.sheet import Sheet, cell_at, check_size
from pvcore.io.units import is_any_unit

_HEADER_REACH = 500  # The header is among so many first rows.
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_RULE = re.compile(r"[-=_:+|*\s─━═—]{3,}")
_COMMENT = ("#", "%", "//")


@dataclass(frozen=True, eq=False)
class TextTable:
    """A header and the rows below it. Every cell keeps its text, and every row its number."""

    names: list[str]  # A unit from a second header row is appended in brackets.
    rows: list[list[str]]  # Each is as long as ``names``.
    lines: list[int]  # The number of each row in the file, from 1.
    title: list[str]  # The lines of text above the header.
    sheet: Sheet
    decimal: str | None = None  # The decimal mark, if the user gave it.

    def find(self, *names: str) -> int | None:
        """Return the index of the first of ``names`` that heads a column, or None.

        Letter case, spaces, punctuation and a unit in brackets are ignored.
        """
        own = [normal_name(name) for name in self.names]
        return next((own.index(name) for name in map(normal_name, names) if name in own), None)

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Floats:
        """Return a column's numbers, with NaN for a cell that holds none.

        Raises InputError if a comma may mark either decimals or thousands.
        """
        return parse_column(self.texts(column), decimal=self.decimal, usual=self.decimal_mark)[0]

    def place(self, row: SupportsIndex) -> str:
        """Say where the user finds a row, as in ``line 7``."""
        return f"{self.sheet.row_word} {self.lines[row]}"

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the table uses, if it shows."""
        sample = self.rows[:: 1 + len(self.rows) // 200]
        found = decimal_mark(list(zip(*sample, strict=True)), self.sheet.separator)
        return self.decimal or self.sheet.decimal or found


def normal_name(name: str) -> str:
    """Reduce a header to its letters and digits, so that ``I_sc (A)`` equals ``isc``."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", name[:200])).casefold()


def read_table(
    source: str | os.PathLike[str] | bytes,
    *,
    expect: Iterable[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> TextTable:
    """Read a table from text, a workbook, JSON or Parquet, or as pasted from a manuscript.

    Blank rows, rules, comments, repeated headers and text below the table are left out. A row of
    text among the data, such as the title of a group of rows, is kept.

    Parameters
    ----------
    source
        A path, which errors then name, or a file's bytes.
    expect
        Names that the header is likely to hold. They choose the header among title rows, and the
        sheet of a workbook. Without any, the header is the widest row of text above the numbers.
    sheet, encoding, separator, decimal
        These override what is detected, as in ``read_curves``.

    Raises
    ------
    InputError
        If the file cannot be read, or has no header with rows below it.
    """
    with nullcontext() if isinstance(source, bytes) else errors_in(source):
        data = source if isinstance(source, bytes) else load(Path(source))
        sheets = read_sheets(data, sheet=sheet, encoding=encoding, separator=separator)
        sheets = sheets if separator else [resplit(each) for each in sheets]
        if not any(any(each.rows) for each in sheets):
            raise InputError("it is empty")
        wanted = set(map(normal_name, expect))
        found = [(*header, each) for each in sheets if (header := _find_header(each, wanted))]
        if not found:
            raise InputError("found no row of column names above rows of numbers")
        _, index, best = max(found, key=lambda header: header[0])
        return _table(best, index, decimal)


def _find_header(sheet: Sheet, wanted: set[str]) -> tuple[int, int] | None:
    """Return how many of the wanted names the header holds, and its row."""
    filled = [at for at, row in enumerate(sheet.rows[:_HEADER_REACH]) if not _is_blank(row)]
    matches = {at: len(wanted & set(map(normal_name, sheet.rows[at][:200]))) for at in filled}
    if max(matches.values(), default=0) > 1:
        best = max(matches, key=matches.__getitem__)
        return matches[best], best
    with_numbers = [at for at in filled if any(map(is_number, sheet.rows[at][:200]))]
    width = max((len(sheet.rows[at]) for at in with_numbers[-20:]), default=0)
    first = next((at for at in with_numbers if 2 * len(sheet.rows[at]) > width), 0)
    above = [at for at in filled if at < first and len(sheet.rows[at]) > 1]
    above = [at for at in above if not _is_units(sheet.rows[at])] or above
    if not above:
        return None
    best = max(above, key=lambda at: (sum(map(bool, sheet.rows[at])), at))
    return matches[best], best


def _table(sheet: Sheet, index: int, decimal: str | None) -> TextTable:
    header = sheet.rows[index]
    names = [header[0].lstrip("#% "), *header[1:]]
    below = [
        at
        for at in range(index + 1, len(sheet.rows))
        if not _is_blank(row := sheet.rows[at]) and row != header and not _is_comment(row)
    ]
    if below and _is_units(units := sheet.rows[below[0]]):
        names = [_with_unit(name, cell_at(units, at)) for at, name in enumerate(names)]
        del below[0]
    while below and len(last := sheet.rows[below[-1]]) < 2 and not is_number(last[0]):
        below.pop()
    if not below:
        raise InputError(f"there are no rows below the header on line {sheet.number(index)}")
    rows = [sheet.rows[at] for at in below]
    if all(len(row) == len(names) + 1 and row[0] == str(n) for n, row in enumerate(rows, 1)):
        names.insert(0, "")  # R writes row numbers, and no header for them.
    width = max(len(names), *map(len, rows))
    check_size(width * len(rows), sum(map(len, rows)))
    if sheet.separator == "," and width > len(names):
        _refuse_split_decimals(sheet, below, len(names))
    return TextTable(
        names=names + [""] * (width - len(names)),
        rows=[row + [""] * (width - len(row)) for row in rows],
        lines=[sheet.number(at) for at in below],
        title=[" ".join(filter(None, row)) for row in sheet.rows[:index] if not _is_blank(row)],
        sheet=sheet,
        decimal=decimal,
    )


def _refuse_split_decimals(sheet: Sheet, below: list[int], names: int) -> None:
    wide = next(at for at in below if len(sheet.rows[at]) > names)
    if not any("." in cell and is_number(cell) for cell in sheet.rows[wide]):
        raise InputError(
            f"line {wide + 1} has {len(sheet.rows[wide])} fields under {names} headers: "
            "commas seem to mark both decimals and columns. Save it with another separator"
        )


def _is_blank(row: list[str]) -> bool:
    return not row or (not row[-1][-1:].isalnum() and bool(_RULE.fullmatch("".join(row))))


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(_COMMENT) and is_text(row[0]) and not row[0][1:2].isdigit()


def _is_units(row: list[str]) -> bool:
    return all(map(is_any_unit, row)) and not any(map(is_number, row))


def _with_unit(name: str, unit: str) -> str:
    if unit in ("", "-"):
        return name
    return f"{name} {unit if unit[0] in '[(' else f'[{unit}]'}"
