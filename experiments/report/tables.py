"""Tables as CSV and as LaTeX, and how a wide one is split."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from experiments.report.document import Appended, Cell, Number, Table

_LINES_IN_A_FLOAT, _CHARACTERS_IN_A_LINE = 45, 82
LONGEST_CELL = 36  # Characters. A column with a longer cell wraps,
_WRAPPED_CELL = 24  # down to this width.
_CHARACTERS_ON_THE_PAGE = 156  # In a window of 1,366 pixels.

_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # Special after a row's end.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    **{"–": "--{}", "—": "---{}", "…": r"\dots{}", "‘": "`", "’": "'", "“": "``", "”": "''"},
    **{"−": "$-$", "×": r"$\times$", "·": r"$\cdot$", "±": r"$\pm$", "°": r"$^\circ$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "∞": r"$\infty$", "→": r"$\to$"},
    **{"²": "$^2$", "³": "$^3$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}"},
    **{"Ł": r"\L{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ı": r"\i{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip
# Scales a table down to the line where graphicx is loaded, and needs nothing where it is not.
_FIT = (
    r"\def\fit#1{\ifdefined\resizebox"
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi}"
)


def to_csv(table: Table, objective: str) -> bytes:
    context = {"Objective": objective, **table.context}
    shown = [_csv_cell(heading) for heading in table.header]
    columns: list[tuple[str, Iterable[object]]] = [
        (heading, [_csv_cell(row[index]) for row in table.rows])
        for index, heading in enumerate(table.header)
    ]
    for heading, cells in context.items():
        if heading not in shown:
            same = isinstance(cells, str)
            columns.append((heading, map(_csv_cell, [cells] * len(table.rows) if same else cells)))
    columns.sort(key=lambda column: isinstance(column[0], Appended))
    writer = csv.writer(stream := io.StringIO())
    writer.writerow(_csv_cell(heading) for heading, _ in columns)
    writer.writerows(zip(*(cells for _, cells in columns), strict=True))
    return stream.getvalue().encode("utf-8-sig", "replace")  # The mark tells Excel it is UTF-8.


def _csv_cell(cell: Any) -> object:
    if isinstance(cell, Number):
        return "" if cell.value is None or math.isnan(cell.value) else cell.value
    text = cell.value if isinstance(cell, Cell) else cell
    # A spreadsheet would run such text as a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def column_groups(table: Table) -> list[list[int]]:
    """The columns in groups that each fit the page's width. Each repeats the row's name."""
    rows = table.rows[: table.most_rows]

    def width(column: int) -> int:
        longest = max((len(row[column]) for row in rows), default=0)
        heading = max(map(len, table.header[column].split() or [""]))
        return 2 + max(heading, _WRAPPED_CELL if longest > LONGEST_CELL else longest)

    widths = [width(column) for column in range(len(table.header))]
    repeated = list(range(table.name_column + 1))
    room = max(_CHARACTERS_ON_THE_PAGE - sum(widths[: len(repeated)]), 1)
    groups, used = [repeated.copy()], 0
    for column in range(len(repeated), len(widths)):
        if used and used + widths[column] > room:
            groups.append(repeated.copy())
            used = 0
        groups[-1].append(column)
        used += widths[column]
    return groups


def to_latex(table: Table, label: str) -> bytes:
    """Floats of one page at most, in ASCII, that need only the booktabs package."""
    shown = table.rows[: table.most_rows]
    caption = escape_latex(table.caption)
    if len(shown) < len(table.rows):
        caption += f" The first {len(shown)} of {len(table.rows)} rows."
    notes = [rf"\par\smallskip\raggedright {escape_latex(note)}" for note in table.notes]
    floats = [body for group in column_groups(table) for body in _tabulars(table, group)]
    lines = [r"% Needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."]
    for body in floats:
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            _FIT,
            rf"\caption{{{caption}}}\label{{tab:{label}}}\smallskip"
            if body is floats[0]
            else rf"Table~\ref{{tab:{label}}}, continued.\par\smallskip",
            *body,
            *(notes if body is floats[-1] else []),
            r"\end{table}",
        ]
    return "\n".join([*lines, ""]).encode("ascii")


def _tabulars(table: Table, group: Sequence[int]) -> Iterator[list[str]]:
    """The lines of a tabular for each page that these columns take."""
    rows, numeric = (
        [[row[i] for i in group] for row in table.rows[: table.most_rows]],
        table.numeric,
    )
    wrapped = [any(len(row[i]) > LONGEST_CELL for row in rows) for i in range(len(group))]
    share = min(0.45, 0.84 / max(sum(wrapped), 1))  # Of the line, for each column that wraps.
    columns = "".join(
        "r" if numeric[i] else rf"p{{{share:.2f}\linewidth}}" if wraps else "l"
        for i, wraps in zip(group, wrapped, strict=True)
    )
    for page in _pages(rows, share * _CHARACTERS_IN_A_LINE):
        yield [
            rf"\fit{{\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            _latex_row([table.header[i] for i in group]),
            r"\midrule",
            *map(_latex_row, page),
            r"\bottomrule",
            r"\end{tabular}}",
        ]


def _pages(rows: Sequence[Sequence[str]], cell_width: float) -> list[list[Sequence[str]]]:
    """Rows by page, where a cell wraps after ``cell_width`` characters."""
    pages: list[list[Sequence[str]]] = [[]]
    used = 0
    for row in rows:
        lines = max(1, math.ceil(max(map(len, row)) / cell_width))
        if used and used + lines > _LINES_IN_A_FLOAT:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += lines
    return pages


def escape_latex(text: str) -> str:
    """Text that pdflatex prints as it is. What its fonts lack becomes a code point: [U+4E2D]."""
    pieces = re.split(r"(?<=-)(?=-)", unicodedata.normalize("NFC", text))  # -- would be a dash.
    return "{}".join("".join(map(_latex_character, piece)) for piece in pieces)


@cache
def _latex_character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isspace():
        return " "
    parts = unicodedata.normalize("NFKD", character)
    base, accents = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and accents in _ACCENTS:
        return f"\\{_ACCENTS[accents]}{{{base}}}"
    if not accents and (base in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"):
        name = unicodedata.name(base).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if base.isupper() else name}$"
    return character if " " <= character <= "~" else f"{{[U+{ord(character):04X}]}}"


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(_latex_cell, cells)) + r" \\"


def _latex_cell(cell: str) -> str:
    is_number = isinstance(cell, Number)
    text = cell.replace("inf", "∞").replace("-", "−").replace("e", "E") if is_number else cell
    latex = escape_latex(text)
    return rf"\textbf{{\boldmath {latex}}}" if isinstance(cell, Cell) and cell.bold else latex
