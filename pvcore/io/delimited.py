"""Splitting text into rows of cells, at a separator that is given or detected."""

import csv
import re
from functools import cache
from itertools import islice, pairwise

from pvcore.errors import InputError
from pvcore.io.lists import is_list, split_list
from pvcore.io.numbers import POWER_OF_TEN, is_number
from pvcore.io.sheet import MAX_ROWS, SEPARATOR_NAMES, Sheet, trim

_SAMPLE_LINES = 120
_SAMPLE_LENGTH = 2000
_LIST_SAMPLE_LINES = 24
_MOST_LINES_IN_A_CELL = 20  # Unless it is a list, which NumPy wraps over any number.
_BRACKETED = r"\[(?=[-+\d.\[(\s\]]|nan)(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
_STARTS_LIST = re.compile(r"\[[\[(\s]*[-+]?[\d.]")
# Between spaces, one cell may be a quoted text, a list, a date with its time, or 1.5 × 10-3.
_WORD = re.compile(
    rf'"([^"]*)"|({_BRACKETED}(?!\S)|\d++[-./]\d++[-./]\d++ \d+:\S+(?: [AP]M)?'
    rf"|\S?[\d.,]++{POWER_OF_TEN}|\S?[\d.,]++ [×x] 10\S+|\S+)"
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian forms of ASCII


def split_text(text: str, separator: str | None) -> Sheet:
    """Split text into a sheet. The separator is detected if it is None."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if re.search("[\uff01-\uff5e]", text):
        text = text.translate(_FULL_WIDTH)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} lines. Split it into several files")
    lines = text.split("\n")
    if '"' in text:
        _join_quoted_lines(lines)
    filled = [line for line in lines if line and not line.isspace()]
    separator = separator or _separator_around_lists(filled) or _find_separator(filled)
    return Sheet([split_line(line, separator) for line in lines], lines, separator)


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted.strip() or word.removesuffix(",") for quoted, word in _WORD.findall(line)]
    cells = trim([*map(str.strip, _fields(line, separator))])
    if len(cells) == 1 and separator in cells[0]:  # A spreadsheet quoted the line as a whole.
        return trim([cell.strip(' "') for cell in cells[0].split(separator)])
    if len(cells) == 1 and separator == "\t" and all(map(is_number, line.split())):
        return line.split()
    if "'" in line or "=" in line:
        return [_unmask(cell) for cell in cells]
    return cells


def _fields(line: str, separator: str) -> list[str]:
    # The csv module knows no brackets, and refuses very long fields.
    if ("[" in line and _STARTS_LIST.search(line)) or len(line) > csv.field_size_limit():
        found = _field_pattern(separator).findall(line + separator)
        return [quoted.replace('""', '"') or bare for quoted, bare in found]
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


@cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf' *+(?:"((?:[^"]++|"")*+)"|({_BRACKETED}|[^{mark}]*+)) *+{mark}')


def _join_quoted_lines(lines: list[str]) -> None:
    """Move a quoted cell that spans lines into its first line, and leave the others empty."""
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    last = -1
    for start, end in pairwise(odd):
        before, _, opened = lines[start].rpartition('"')
        after = lines[end].partition('"')[2]
        if start <= last or before[-1:] not in ",;\t" or after[:1] not in ",;\t":
            continue
        if end - start <= _MOST_LINES_IN_A_CELL or _STARTS_LIST.search(opened):
            lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
            last = end


def _unmask(cell: str) -> str:
    """Return a number that was protected from a spreadsheet, as '-0.5 or ="0.5", bare."""
    bare = cell.strip("'=\"")
    return bare if is_number(bare) else cell


def _separator_around_lists(lines: list[str]) -> str | None:
    """Return the separator of a table whose cells are lists, which may hold another separator."""
    sample = [line for line in lines[:: 1 + len(lines) // _LIST_SAMPLE_LINES] if len(line) > 30]
    sample.append(max(lines, key=len, default=""))
    for separator in "\t;|,":
        # Stray commas in a table with another separator leave no header of the same width.
        headers = [split_line(line[:_SAMPLE_LENGTH], separator) for line in lines[:_SAMPLE_LINES]]
        widths = {len(cells) for cells in headers if not any(map(_is_data, cells))}
        for line in sample:
            cells = split_line(line, separator) if separator in line else []
            lists = list(islice(filter(is_list, cells[:_SAMPLE_LINES]), 2))
            if len(lists) == 2 and (len(cells) in widths or _are_a_pair(lists, cells)):
                return separator
            if len(cells) > 1 and lists and all(_is_bracketed(cell) for cell in lists):
                return separator
    return None


def _are_a_pair(lists: list[str], cells: list[str]) -> bool:
    """Whether two lists are equally long, and longer than the row, as no accident makes them."""
    first, second = (len(split_list(cell)[0]) for cell in lists)
    return first == second > 2 * len(cells) and all("." in cell for cell in lists)


def _is_data(cell: str) -> bool:
    return is_number(cell) or is_list(cell)


def _is_bracketed(cell: str) -> bool:
    return cell[0] in "[({" and cell[-1] in "])}"


def _find_separator(lines: list[str]) -> str:
    """Return the separator under which most lines hold two numbers, or as many as any does."""
    sample = lines[:: max(1, len(lines) // _SAMPLE_LINES)]
    found = {}
    for separator in SEPARATOR_NAMES:
        split = [split_line(line[:_SAMPLE_LENGTH], separator) for line in sample]
        found[separator] = [[*filter(is_number, cells)] for cells in split if len(cells) > 1]
    least = min(2, max((len(row) for rows in found.values() for row in rows), default=0))
    data = {mark: [row for row in rows if len(row) >= least] for mark, rows in found.items()}
    most = max(map(len, data.values()))
    likely = [separator for separator, rows in data.items() if len(rows) >= 0.8 * most]
    if likely[0] not in " ,":
        return likely[0]
    # Spaces and commas also occur inside cells, so they come last, and compete.
    return max(likely, key=lambda mark: sum(len(cell) for row in data[mark] for cell in row))
