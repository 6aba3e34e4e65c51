"""Rows of cells: the form that every file format is read into."""

from dataclasses import dataclass

from pvcore.errors import InputError
from pvcore.io.notes import short_list

MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# Short rows are padded to the longest. So much padding is allowed, beside a multiple of the data.
_FREE_PADDING, _PADDING_PER_CELL = 2_000_000, 20


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, of a JSON or Parquet file, or of one sheet of a workbook."""

    rows: list[list[str]]  # One for each line, stripped, without empty cells at the end.
    lines: list[str] | None = None  # As they stood in a text file.
    separator: str = ""
    name: str = ""  # Of a workbook's sheet, or of one of several tables in a JSON file.
    decimal: str | None = None  # The decimal mark, where the format settles it.
    format: str = ""  # JSON or Parquet, whose rows are records and not lines.
    first_number: int = 1  # What messages call the first row.

    @property
    def description(self) -> str:
        if self.format:
            return f"{self.format} {self.name!r}" if self.name else self.format
        if self.name:
            return f"sheet {self.name!r}"
        return f"separated by {SEPARATOR_NAMES.get(self.separator, repr(self.separator))}"

    @property
    def row_word(self) -> str:
        """What messages call a row."""
        return "record" if self.format else "line"

    def number(self, index: int) -> int:
        """Return the number by which the user finds a row."""
        return index + self.first_number

    def span(self, first: int, last: int) -> str:
        return f"{self.row_word}s {self.number(first)} to {self.number(last)}"

    def listing(self, indices: list[int]) -> str:
        """Name some rows for a message, as in ``line 3, 7``."""
        return f"{self.row_word} {short_list([str(self.number(index)) for index in indices])}"

    def text(self, index: int) -> str:
        return self.lines[index] if self.lines else "\t".join(self.rows[index])


def trim(cells: list[str]) -> list[str]:
    """Remove the empty cells at the end of a row."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def check_size(cells: int, filled: int) -> None:
    """Refuse a table of so many ``cells`` if they are too many, or nearly all are padding."""
    if cells > MAX_CELLS:
        raise InputError(f"it has more than {MAX_CELLS:,} cells. Split it into several files")
    if cells > _FREE_PADDING + _PADDING_PER_CELL * filled:
        raise InputError(
            f"it has more than {_FREE_PADDING:,} cells, nearly all of them empty. "
            "Delete the stray cells far to the right of the data"
        )
