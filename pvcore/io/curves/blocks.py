"""Finding the tables in a sheet, among preambles, results, comments and footers."""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

import numpy as np

from pvcore.errors import InputError
from pvcore.io.curves.columns import Column, parse_columns, with_unit
from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.curves.headers import Header, find_header
from pvcore.io.curves.labels import CURRENT, VOLTAGE, Label, parse_label
from pvcore.io.curves.preamble import repeats_key
from pvcore.io.numbers import is_number, is_text, parse_column
from pvcore.io.sheet import Sheet, check_size, trim
from pvcore.io.units import parse_unit

MAX_BLOCKS = 50_000
_SAMPLE_ROWS = 20
SUMMARY_OR_COMMENT = re.compile(
    r"(?:#|//|%).*|(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|sum|total|std\w*)\W*", re.I
)


@dataclass(eq=False)
class DataTable:
    """Rows of numbers under one header, or none. All indices are of rows of the sheet."""

    sheet: Sheet
    header: Header | None
    rows: list[int]
    labelled: bool  # Its rows begin with text.
    texts: dict[int, list[int]]  # The preamble and any text further on, by the row that follows.
    skipped: list[int] = field(default_factory=list)  # What is neither a header nor a comment.

    def text_above(self, row: int) -> list[str]:
        return [self.sheet.text(index) for index in self.texts.get(row, [])]

    @property
    def names_curve(self) -> bool:
        return self.header is not None and self.header.names_curve

    @property
    def place(self) -> str:
        return self.sheet.span(self.rows[0], self.rows[-1])

    def columns(self, decimal: str | None) -> list[Column]:
        rows = [self.sheet.rows[index] for index in self.rows]
        # A few long rows, such as results beside the data, add no column that could be a curve.
        width = heapq.nlargest(MIN_POINTS, map(len, rows))[-1]
        width = min(max(map(len, rows)), max(width, 10))
        check_size(len(rows) * width, sum(map(len, rows)))
        self._refuse_split_decimals(rows, [row[:50] for row in rows[:: 1 + len(rows) // 100]])
        labels = self.header.labels if self.header else ()
        cells = list(islice(zip_longest(*rows, fillvalue=""), width))
        columns = parse_columns(labels, cells, self.sheet, decimal)
        for at, column in enumerate(columns[:-1]):
            beside = set(cells[at + 1][:_SAMPLE_ROWS])
            if len(beside) == 1 and _is_unit_column(labels, at + 1):
                label = with_unit(column.label, parse_unit(beside.pop()))
                columns[at] = replace(column, label=label)
        return columns

    def _refuse_split_decimals(self, rows: list[list[str]], sample: list[list[str]]) -> None:
        if self.sheet.separator != "," or not self.header:
            return
        named = max(len(self.sheet.rows[index]) for index in self.header.rows)
        wide = next((at for at, row in enumerate(rows) if len(row) > named + 1), None)
        if wide is not None and not any("." in "".join(row) for row in sample):
            raise InputError(
                f"line {self.rows[wide] + 1} has {len(rows[wide])} fields under {named} headers: "
                "commas seem to mark both decimals and columns. Save it with another separator"
            )


def _is_unit_column(labels: tuple[Label, ...], at: int) -> bool:
    return at >= len(labels) or not labels[at].text or "unit" in labels[at].text.lower()


def find_tables(sheet: Sheet) -> list[DataTable]:
    tables: list[DataTable] = []
    text: list[int] = []
    for number, (above, block, labelled) in enumerate(_blocks(sheet)):
        if number == MAX_BLOCKS:
            raise InputError(f"text breaks its numbers into more than {MAX_BLOCKS:,} blocks")
        text += above
        sample = [sheet.rows[index] for index in block[:_SAMPLE_ROWS]]
        header = find_header(sheet, text, sample) if text else None
        if table := _continued(tables, header, sample, labelled):
            _extend(table, block, [i for i in text if not header or i not in header.rows], header)
        elif labelled and len(block) < MIN_POINTS and not (header and header.names_curve):
            text += block  # settings with several values, or a header that holds numbers
            continue
        else:
            preamble = [index for index in text if not header or index not in header.rows]
            rows = _with_first_points(sheet, header, text, block)
            tables.append(DataTable(sheet, header, rows, labelled, {rows[0]: preamble}))
        text = []
    return tables


def transposed(sheet: Sheet) -> Sheet | None:
    """Turn the long rows of a sheet into columns, if there are two or more."""
    if not any(len(row) >= MIN_POINTS for row in sheet.rows):
        return None
    long = [row for row in sheet.rows if len(row) >= MIN_POINTS and _has_points(row)]
    # A curve has more points than most files have curves.
    if not 2 <= len(long) <= max(map(len, long), default=0) * 10:
        return None
    starts = {parse_label(cell).quantity for row in long[:3] for cell in row[:2] if is_text(cell)}
    if VOLTAGE not in starts and not _is_unnamed_sweep(sheet, long):
        return None
    check_size(len(long) * max(map(len, long)), sum(map(len, long)))
    rows = [trim(list(row)) for row in zip_longest(*long, fillvalue="")]
    return replace(sheet, rows=rows, lines=None)


def _is_unnamed_sweep(sheet: Sheet, long: list[list[str]]) -> bool:
    """Whether one of the first two long rows may be a voltage, with no names over its numbers."""
    above = sheet.rows[: sheet.rows.index(long[0])]
    if any(sum(map(is_text, row[:50])) >= MIN_POINTS for row in above):
        return False
    for row in long[:2]:
        values = parse_column(row, decimal=None, usual="," if "," in row[-1] else ".")[0]
        steps = np.sign(np.diff(values[np.isfinite(values)]))
        if np.count_nonzero(np.diff(steps[steps != 0])) <= len(steps) // 8:
            return True
    return False


def _has_points(row: list[str]) -> bool:
    return len(list(islice(filter(is_number, row[:50]), MIN_POINTS))) == MIN_POINTS


def _blocks(sheet: Sheet) -> Iterator[tuple[list[int], list[int], bool]]:
    """Yield each block of numbers: the text above, its rows, and if they begin with text."""
    text: list[int] = []
    block: list[int] = []
    labelled = False
    for index, row in enumerate(sheet.rows):
        if not row:
            continue
        kind = _begins_with_text(row, after_data=bool(block) and not labelled)
        after_gap = bool(block) and block[-1] < index - 1
        if block and (kind != labelled or (after_gap and len(row) > len(sheet.rows[block[-1]]))):
            yield text, block, labelled
            text, block = [], []
        if kind is None:
            text.append(index)
        else:
            block.append(index)
            labelled = kind
    if block:
        yield text, block, labelled


def _begins_with_text(row: list[str], *, after_data: bool) -> bool | None:
    """Whether a row of data begins with text. None if the row is not data."""
    if len(row) > 1 and is_number(row[0]) and is_number(row[1]):
        return False
    first = next(filter(None, row), "")
    numbers = len(list(islice(filter(is_number, filter(None, row)), 2)))
    if not is_text(first):  # A point with a missing value still belongs to its table.
        return False if numbers == 2 or (numbers and after_data) else None
    return (
        True
        if numbers == 2 and not (SUMMARY_OR_COMMENT.fullmatch(first) or _is_per_block(row))
        else None
    )


def _is_per_block(row: list[str]) -> bool:
    """Whether a row is a setting for each block of columns, such as ``Area,0.1,,Area,0.1``."""
    return len(row) > 3 and not is_number(row[2]) and repeats_key(row)


def _continued(
    tables: list[DataTable], header: Header | None, sample: list[list[str]], labelled: bool
) -> DataTable | None:
    """Return the table that a block continues: same header or none, and the same shape."""
    if not tables:
        return None
    table = tables[-1]
    if header:
        return table if table.header and table.header.labels == header.labels else None
    if table.labelled != labelled:
        first = table.header.labels[0] if table.header else Label()
        earlier = [table.sheet.rows[index] for index in table.rows[:2]]
        bare, texts = (earlier, sample) if labelled else (sample, earlier)
        # Curves may be called 1, 2 and "ref". Unlike the name of a result, a curve's repeats.
        named = len(texts) > 1 and texts[0][0] == texts[1][0] and len(texts[0]) == len(bare[0])
        names = named and first.quantity not in (VOLTAGE, CURRENT)
        remarks = not bare[0][0]  # Their column may be empty in some rows.
        return table if first.text and (names or remarks) else None
    width = max(len(table.sheet.rows[index]) for index in table.rows[:_SAMPLE_ROWS])
    return table if table.header or width == max(map(len, sample)) else None


def _extend(table: DataTable, block: list[int], text: list[int], header: Header | None) -> None:
    table.rows += block
    table.texts[block[0]] = text
    if not header:
        table.skipped += [i for i in text if not table.sheet.text(i).lstrip().startswith("#")]


def _with_first_points(
    sheet: Sheet, header: Header | None, text: list[int], block: list[int]
) -> list[int]:
    """Return the rows of a new table, including first points that lack a value."""
    if not header:
        return _without_numeric_heading(sheet, block)
    below = [index for index in text if index > max(header.rows)]
    return [index for index in below if is_number(sheet.rows[index][0])] + block


def _without_numeric_heading(sheet: Sheet, block: list[int]) -> list[int]:
    """Drop a first row that is not a point: a count of points, or pandas' names 0, 1, 2."""
    if len(block) <= MIN_POINTS:
        return block
    first, *rest = (sheet.rows[index] for index in block[:_SAMPLE_ROWS])
    counts = first == [str(number) for number in range(len(first))]
    if counts and not any(row[1:2] and row[1].isdigit() for row in rest):
        return block[1:]
    return block if any(len(row) == len(first) for row in rest) else block[1:]
