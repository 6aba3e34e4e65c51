"""Cells that hold a whole list of numbers, in brackets or with a separator of their own."""

import re

from pvcore.io.numbers import is_number

MIN_ITEMS = 5  # Fewer numbers in a cell may be a date, a time or a version.

# How NumPy, pandas and R print a list and its items.
_WRAPPERS = re.compile(r"^(?:np\.)?(?:array|list|c)(?=\()|,\s*dtype=\w+")
_WRAPPED_ITEM = re.compile(r"np\.\w+\(([^()]*)\)")
_INNER = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_BRACKETS = "[](){} "
_PEEK = 400  # Characters that are enough to recognise a list.


def is_list(cell: str) -> bool:
    """Whether a cell begins with a list of numbers, or with a list of pairs of them."""
    if len(cell) < 2 * MIN_ITEMS - 1:
        return False
    items = [item for part in split_list(cell[:_PEEK]) for item in part]
    numbers = sum(map(is_number, items))
    return numbers >= MIN_ITEMS and numbers > len(items) / 2 and not is_number(cell)


def split_list(cell: str) -> list[list[str]]:
    """Return a cell's items as one list, or as several if it holds pairs or nested lists."""
    if "(" in cell:
        cell = _WRAPPERS.sub("", _WRAPPED_ITEM.sub(r"\1", cell))
    inner = _INNER.findall(cell)
    if len(inner) < 2:
        return [_items(cell.strip(_BRACKETS))]
    parts = [_items(text) for text in inner]
    if len(parts) < MIN_ITEMS:  # [[voltages], [currents]]
        return parts
    return [list(column) for column in zip(*parts, strict=False)]


def _items(text: str) -> list[str]:
    separator = next((mark for mark in ";|#:/" if mark in text), None)
    # Between spaces, as in "0,5 0,6", a comma marks decimals.
    if not separator and "," in text and (", " in text or len(text.split(None, 2)) < 2):
        separator = ","
    items = [item.strip(" '\"") for item in text.split(separator)]
    return items[:-1] if items and not items[-1] else items
