"""Finding the header among the lines above a block of numbers."""

import re
from dataclasses import dataclass, replace

from pvcore.io.curves.labels import NAME, UNKNOWN, Label, parse_label
from pvcore.io.curves.preamble import keyed_cells
from pvcore.io.delimited import split_line
from pvcore.io.numbers import is_number, is_text
from pvcore.io.sheet import Sheet, cell_at
from pvcore.io.units import CURRENT, VOLTAGE, is_any_unit, parse_unit

_REACH = 8  # A header lies within so many lines of text above its data.
_COMMENT = re.compile(r"^\s*(?:#+|%|//|!)\s*")
_LEGEND = re.compile(r"\W*(?:col(?:umn)?|label)\s*(\d{1,3})\W+(.+)", re.IGNORECASE)
_TOKEN = re.compile(r"[\[(][^\])]*[\])]\S*|[^\s\[(]+")


@dataclass(frozen=True)
class Header:
    labels: tuple[Label, ...]
    rows: tuple[int, ...]  # Where it stands in the sheet.
    names_curve: bool  # It names a voltage or a current.


def find_header(sheet: Sheet, above: list[int], data: list[list[str]]) -> Header | None:
    """Find the header of ``data`` in the rows ``above`` it: names, units or both."""
    width = max(map(len, data))
    numeric = sorted({at for row in data for at, cell in enumerate(row) if is_number(cell)})
    near = [index for index in above[-50:] if any(map(str.isalnum, sheet.text(index)))][-_REACH:]
    if legend := _legend(sheet, above, width):
        return legend
    lines = [_cells(sheet, index, data, numeric) for index in near]
    scores = [_score(cells, numeric, last=cells is lines[-1]) for cells in lines]
    # Above a setting and its value, only a header that names both quantities counts.
    setting = max((at for at, cells in enumerate(lines) if _is_setting(cells)), default=0)
    scores = [score if at >= setting or score == 3 else 0 for at, score in enumerate(scores)]
    if not any(scores):
        return None
    full = [all(cell_at(cells, column) for column in numeric) for cells in lines]
    main = max(range(len(lines)), key=lambda at: (scores[at] > 1, full[at], scores[at], at))

    names: int | None = main
    around = [*range(main, len(lines)), max(main - 1, 0)]
    units = next((at for at in around if _is_units(lines[at])), None)
    if units == main:
        earlier = [at for at in range(max(0, main - 2), main) if scores[at]]
        names = max(earlier, key=lambda at: (scores[at], at), default=None)
    used = [at for at in (names, units) if at is not None]
    texts = [
        _join(*(cell_at(lines[at], column) if at is not None else "" for at in (names, units)))
        for column in range(width)
    ]
    labels = [parse_label(text) for text in texts]

    # A row over or under the names may say whose each pair of columns is.
    for at in (min(used) - 1, max(used) + 1):
        if 0 <= at < len(lines) and len(numeric) > 2 and _is_titles(lines[at], width):
            labels = _with_titles(labels, lines[at])
            used.append(at)
            break
    return Header(tuple(labels), tuple(near[at] for at in used), scores[main] > 1)


def _legend(sheet: Sheet, above: list[int], width: int) -> Header | None:
    """Read a header of one line for each column, such as "# Column 1: voltage (V)"."""
    found = {index: match for index in above[-50:] if (match := _LEGEND.match(sheet.text(index)))}
    texts = {int(match[1]): " ".join(match[2].split()) for match in found.values()}
    labels = tuple(parse_label(texts.get(column + 1, "")) for column in range(width))
    named = {label.quantity for label in labels} >= {VOLTAGE, CURRENT}
    return Header(labels, tuple(found), names_curve=True) if named else None


def _join(name: str, unit: str) -> str:
    return f"{name} {unit if unit[:1] in '[(' else f'[{unit}]'}".strip()


def _score(cells: list[str], numeric: list[int], *, last: bool) -> int:
    """Score a line as a header: 3 names voltage and current, 2 one of them, 1 other things."""
    over = [cells[at] for at in numeric if cell_at(cells, at)]
    if len(over) < 2:
        return 0
    named = {parse_label(cell).quantity for cell in over if not is_number(cell)}
    named |= {unit.quantity for unit in map(parse_unit, over) if unit}
    named &= {VOLTAGE, CURRENT}
    if len(named) == 2 and not any(re.search(r"[:=]\s*[-+]?\d", cell) for cell in over[:1]):
        return 3
    if cells[0].endswith((":", "=")):  # a setting and its value
        return 0
    if any(map(is_number, over)):  # Numbers may head curves that share a voltage.
        return 2 if last and named == {VOLTAGE} and len(over) == len(numeric) > 2 else 0
    return 1 + len(named) if named or len(over) == len(numeric) else 0


def _is_setting(cells: list[str]) -> bool:
    return len(cells) > 1 and is_text(cells[0]) and any(map(is_number, cells[1:]))


def _is_units(cells: list[str]) -> bool:
    units = [unit for unit in map(parse_unit, cells) if unit]
    rest = [cell for cell in cells if not is_any_unit(cell)]
    if any(parse_label(cell).quantity in (VOLTAGE, CURRENT) for cell in rest):
        return False
    if 2 * len(rest) < len(cells) - 2 and {u.quantity for u in units} == {VOLTAGE, CURRENT}:
        return True
    # Among other words, "V" is a name, and "A" may be a sample's.
    telling = any(unit.quantity == CURRENT and unit.name != "A" for unit in units)
    return bool(units) and (telling or not rest)


def _is_titles(cells: list[str], width: int) -> bool:
    titles = [cell for cell in cells if cell]
    return (
        len(titles) >= 2
        and len(keyed_cells(cells)) < 2
        and width - 3 <= len(cells) <= width
        and not any(is_number(title) or title.endswith((":", "=")) for title in titles)
    )


def _with_titles(labels: list[Label], titles: list[str]) -> list[Label]:
    title, titled = "", []
    for column, label in enumerate(labels):
        title = cell_at(titles, column) or title  # A merged cell fills only its first column.
        titled.append(replace(label, device=f"{title} {label.device}".strip()))
    return titled


def _cells(sheet: Sheet, index: int, data: list[list[str]], numeric: list[int]) -> list[str]:
    """Split a line into one cell for each column, even if its separator is not the data's."""
    cells, width = sheet.rows[index], max(map(len, data))
    if sheet.lines and (sheet.separator == " " or len(cells) == 1):
        line = _COMMENT.sub("", sheet.lines[index]).strip()
        ways = [
            re.split(r"\s*\t\s*|\s{2,}", line),
            *(split_line(line, separator) for separator in ";,"),
            _split_words(line, at_names=False),
            _split_words(line, at_names=True),
            split_line(line, " "),
        ]
        fitting = [way for way in ways if len(way) in (width, len(numeric))]
        if sheet.separator != " " or len(fitting) > 1 or fitting != [ways[-1]]:
            fitting = [way for way in fitting if _names_a_quantity(way)]
        cells = fitting[0] if fitting else [line]
        if len(cells) == len(numeric):
            placed = dict(zip(numeric, cells, strict=True))
            return [placed.get(column, "") for column in range(width)]
    if len(cells) == width + 1 and not _COMMENT.sub("", cells[0]) and cells[0]:
        return cells[1:]
    if len(cells) == width - 1 and _starts_with_row_names(cells, data):
        return ["", *cells]
    return cells


def _names_a_quantity(cells: list[str]) -> bool:
    """Whether words that were split apart make a header, rather than a title such as "IV data"."""
    return any(parse_label(cell).quantity in (VOLTAGE, CURRENT) for cell in cells)


def _starts_with_row_names(header: list[str], data: list[list[str]]) -> bool:
    """Whether the first column holds row numbers without a header, as R writes them."""
    counts = [row[0] for row in data] == [str(number + 1) for number in range(len(data))]
    return counts and parse_label(header[0]).quantity in (VOLTAGE, CURRENT)


def _split_words(line: str, *, at_names: bool) -> list[str]:
    """Split at spaces, keeping a unit with its name; ``at_names`` splits only before a quantity."""
    cells: list[str] = []
    for token in _TOKEN.findall(line):
        last = parse_label(cells[-1]) if cells else Label()
        unit = parse_unit(token)
        belongs = (
            token[0] in "[(/"
            or token.lower() in ("in", "density")
            or (unit and unit.quantity == last.quantity and not last.unit)
            or (at_names and parse_label(token).quantity in (UNKNOWN, NAME))
        )
        if cells and belongs and cells[-1][0] not in "[(":
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return cells
