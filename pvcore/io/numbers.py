"""Parsing cells as numbers, whichever marks they use for decimals and thousands."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from pvcore.io.notes import AmbiguousFileError
from pvcore.io.units import Unit, parse_unit

Floats = NDArray[np.float64]

_SPACERS = " '’_\u00a0\u2009\u202f"
_DASHES = "−–‐‑‒"
# As journals print it: 9.86 × 10⁻⁴, which pasting turns into 9.86 × 10−4.
POWER_OF_TEN = rf"\s?[×x*·⋅]\s?10(?:\s?\^\s?[-+{_DASHES}]?|\s?[-+{_DASHES}]\s?)\d{{1,3}}"
_SUPERSCRIPT = r"\s?[×x*·⋅]\s?10[⁻⁺]?[⁰¹²³⁴-⁹]{1,3}"
_TIMES_TEN = re.compile(r"[×x*·⋅]10\^?")
_NUMBER = re.compile(
    rf"(?P<number>(?:[-+{_DASHES}] ?)?"
    rf"(?:\d+[.,]?\d*|[.,]\d+|\d{{1,3}}(?:[.,{_SPACERS}]\d{{3}})+(?:[.,]\d*)?)"
    rf"(?:[eEdD][-+{_DASHES}]?0{{0,3}}\d{{1,3}}|{POWER_OF_TEN}|{_SUPERSCRIPT})?)"
    r"(?:\s?(?P<unit>[kmuµμnp]?(?:V|A(?:/c?m\^?[2²])?)))?"
)
_PLAIN = re.compile(r"-?\d++(?:\.\d++)?").fullmatch  # The usual case, matched in half the time.
# A spreadsheet's accounting formats for a negative number: (0.5) and 0.5-.
_ACCOUNTING = re.compile(r"\(([\d.,]*\d[\d.,]*)\)|([\d.,]*\d[\d.,]*)-")
_TO_PYTHON = str.maketrans(
    dict.fromkeys(_SPACERS, "")
    | dict.fromkeys(_DASHES, "-")
    | dict.fromkeys("dD", "e")
    | dict(zip("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789", strict=True))
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}
_MISSING = re.compile(r"|[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|-+|\?|#[A-Z/0]+[!?]?", re.I)
_OVERFLOW = 9e37  # SCPI instruments write 9.9e37 for overflow and 9.91e37 for no reading.
_LONGEST = 64


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(_PLAIN(cell) or _NUMBER.fullmatch(_signed(cell)))


def _signed(cell: str) -> str:
    if cell.endswith((")", "-")) and (found := _ACCOUNTING.fullmatch(cell[: _LONGEST + 1])):
        digits = found[1] or found[2]
        # (1) and (2) number the columns of a header, and 1- may start a range.
        return f"-{digits}" if not digits.isdigit() or len(digits) > 2 else cell
    return cell


def _in_ascii(number: str) -> str:
    """Spell a number as Python does, but for its decimal and thousands marks."""
    text = number.translate(_TO_PYTHON)
    return _TIMES_TEN.sub("e", text) if "10" in text else text


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a placeholder for a missing one."""
    return not is_number(cell) and not _MISSING.fullmatch(cell)


def decimal_mark(columns: Sequence[Sequence[str]], separator: str) -> str | None:
    """Return the decimal mark of a table, if its cells or its separator show it."""
    texts = [[_in_ascii(_signed(c)) for c in cells if is_number(c)] for cells in columns]
    numbers = [text for column in texts for text in column]
    marks = [
        mark
        for mark in ".,"
        if any(n.count(mark) == 1 and not _GROUPED[mark].fullmatch(n) for n in numbers)
    ]
    marks = marks or [_OTHER[m] for m in ".," if any(_groups(m, column) for column in texts)]
    if not marks and separator == ";" and not any("." in number for number in numbers):
        return ","
    return marks[0] if len(marks) == 1 else None


def parse_column(
    cells: Sequence[str], *, decimal: str | None, usual: str | None
) -> tuple[Floats, Unit | None]:
    """Return a column's numbers, NaN where there is none, and the unit written after them.

    ``decimal`` is the decimal mark that the user gave, and ``usual`` that of the whole table.
    """
    values, unit = None, None
    if (decimal or usual) == ".":
        with suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
    if values is None:
        values, unit = _parse_slowly(cells, decimal, usual)
    values[np.abs(values) >= _OVERFLOW] = np.nan
    return values, unit


def _parse_slowly(
    cells: Sequence[str], decimal: str | None, usual: str | None
) -> tuple[Floats, Unit | None]:
    found = [_NUMBER.fullmatch(_signed(c)[: _LONGEST + 1]) if c else None for c in cells]
    texts = [_in_ascii(match["number"]) if match else "" for match in found]
    thousands = _OTHER[decimal] if decimal else _thousands_mark(list(filter(None, texts)), usual)
    values = np.array([_to_float(text, thousands) if text else np.nan for text in texts])
    units = [parse_unit(match["unit"]) if match and match["unit"] else None for match in found]
    first = next(filter(None, units), None)
    if first:
        values *= [(unit or first).scale / first.scale for unit in units]
    return values, first


def _to_float(text: str, thousands: str | None) -> float:
    if thousands and thousands in text:
        if not _GROUPED[thousands].fullmatch(text):
            return np.nan
        text = text.replace(thousands, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _groups(mark: str, texts: list[str]) -> bool:
    """Whether the numbers of a column show that ``mark`` separates their thousands."""
    marked = [text for text in texts if mark in text]
    if not marked or not all(map(_GROUPED[mark].fullmatch, marked)):
        return False
    if any(_OTHER[mark] in text or text.count(mark) > 1 for text in marked):
        return True
    # 1,000 after 950 is a thousand; one 8,120 among 8.13 and 8.11 is a slip.
    rest = [abs(_to_float(text, None)) for text in texts if mark not in text]
    return max(rest, default=0) >= max(100, *(abs(_to_float(text, None)) for text in marked))


def _thousands_mark(texts: list[str], usual: str | None) -> str | None:
    """Return the mark that separates thousands in a column, if one does."""
    for mark, other in _OTHER.items():
        marked = [text for text in texts if mark in text]
        if usual == mark or not marked or not all(map(_GROUPED[mark].fullmatch, marked)):
            continue
        if _groups(mark, texts) or (usual == other and not any(other in text for text in texts)):
            return mark
        if mark == "," and usual is None:
            raise AmbiguousFileError(
                f"the comma in {marked[0]!r} may mark decimals or thousands, so the decimal mark "
                "could be ',' or '.'",
                "decimal",
            )
    return None
