"""Splitting text into rows of cells, at a separator that is given or detected."""

import csv
import re
from dataclasses import dataclass

from pvcore.errors import InputError
from pvcore.io.numbers import is_number

MAX_ROWS = 2_000_000
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 120
_SAMPLE_LENGTH = 2000
# Between spaces, a quoted text is one cell, and so is a date with its time.
_WORD = re.compile(r'"([^"]*)"|(\d+[-./]\d+[-./]\d+ \d+:\S+(?: [AP]M)?|\S+)')
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian forms of ASCII


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, or of one sheet of a workbook."""

    rows: list[list[str]]  # One for each line, stripped, without empty cells at the end.
    lines: list[str] | None = None  # As they stood in a text file.
    separator: str = ""
    name: str = ""

    @property
    def description(self) -> str:
        if self.name:
            return f"sheet {self.name!r}"
        return f"separated by {_NAMES.get(self.separator, repr(self.separator))}"

    def text(self, index: int) -> str:
        return self.lines[index] if self.lines else "\t".join(self.rows[index])


def split_text(text: str, separator: str | None) -> Sheet:
    """Split text into a sheet. The separator is detected if it is None."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if re.search("[\uff01-\uff5e]", text):
        text = text.translate(_FULL_WIDTH)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} lines. Split it into several files")
    lines = text.split("\n")
    separator = separator or _find_separator(lines)
    return Sheet([split_line(line, separator) for line in lines], lines, separator)


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted.strip() or word.removesuffix(",") for quoted, word in _WORD.findall(line)]
    if '"' not in line:
        cells = line.split(separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    cells = trim([cell.strip() for cell in cells])
    if len(cells) == 1 and separator in cells[0]:  # A spreadsheet quoted the line as a whole.
        return trim([cell.strip(' "') for cell in cells[0].split(separator)])
    if len(cells) == 1 and separator == "\t" and all(map(is_number, line.split())):
        return line.split()
    if "'" in line or "=" in line:
        return [_unmask(cell) for cell in cells]
    return cells


def trim(cells: list[str]) -> list[str]:
    """Remove the empty cells at the end of a row."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unmask(cell: str) -> str:
    """Return a number that was protected from a spreadsheet, as '-0.5 or ="0.5", bare."""
    bare = cell.strip("'=\"")
    return bare if is_number(bare) else cell


def _find_separator(lines: list[str]) -> str:
    """Return the separator under which most lines hold two numbers or more."""
    filled = [line for line in lines if line and not line.isspace()]
    sample = filled[:: max(1, len(filled) // _SAMPLE_LINES)]
    rows, characters = {}, {}
    for separator in _NAMES:
        split = [split_line(line[:_SAMPLE_LENGTH], separator) for line in sample]
        data = [numbers for cells in split if len(numbers := [*filter(is_number, cells)]) >= 2]
        rows[separator] = len(data)
        characters[separator] = sum(len(number) for numbers in data for number in numbers)
    likely = [separator for separator in _NAMES if rows[separator] >= 0.8 * max(rows.values())]
    # Spaces and commas also occur inside cells, so they come last, and compete.
    return likely[0] if likely[0] not in " ," else max(likely, key=characters.__getitem__)
