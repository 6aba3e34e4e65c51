"""Tables as CSV and as LaTeX."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence

from experiments.report.document import Number, Table

MOST_ROWS_SHOWN = 450  # On the page and in LaTeX. CSV has them all.
_LINES_IN_A_FLOAT, _CHARACTERS_IN_A_LINE = 45, 82
_LONGEST_CELL = 36  # Characters. A column with a longer cell wraps.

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
    added = {name: cells for name, cells in context.items() if name not in table.header}
    rows = [
        [*row, *(cells if isinstance(cells, str) else cells[index] for cells in added.values())]
        for index, row in enumerate(table.rows)
    ]
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_csv_cell, row) for row in [[*table.header, *added], *rows])
    return stream.getvalue().encode("utf-8-sig", "replace")  # The mark tells Excel it is UTF-8.


def _csv_cell(cell: str) -> object:
    if isinstance(cell, Number):
        return "" if cell.value is None or math.isnan(cell.value) else cell.value
    # A spreadsheet would run such text as a formula.
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def to_latex(table: Table, label: str) -> bytes:
    """Floats of one page at most, in ASCII, that need only the booktabs package."""
    rows = table.rows[:MOST_ROWS_SHOWN]
    wrapped = [any(len(row[i]) > _LONGEST_CELL for row in rows) for i in range(len(table.header))]
    share = min(0.45, 0.84 / max(sum(wrapped), 1))  # Of the line, for each column that wraps.
    columns = "".join(
        "r" if numeric else rf"p{{{share:.2f}\linewidth}}" if wraps else "l"
        for numeric, wraps in zip(table.numeric, wrapped, strict=True)
    )
    caption = escape_latex(table.caption)
    if len(rows) < len(table.rows):
        caption += f" The first {len(rows)} of {len(table.rows)} rows."
    notes = [rf"\par\raggedright {escape_latex(note)}" for note in table.notes]
    lines = [r"% Needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."]
    pages = _pages(rows, share * _CHARACTERS_IN_A_LINE)
    for page in pages:
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            _FIT,
            rf"\caption{{{caption}}}\label{{tab:{label}}}\smallskip"
            if page is pages[0]
            else rf"Table~\ref{{tab:{label}}}, continued.\par\smallskip",
            rf"\fit{{\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            _latex_row(table.header),
            r"\midrule",
            *map(_latex_row, page),
            r"\bottomrule",
            r"\end{tabular}}",
            *(notes if page is pages[-1] else []),
            r"\end{table}",
        ]
    return "\n".join([*lines, ""]).encode("ascii")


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
    if not isinstance(cell, Number):
        return escape_latex(cell)
    return escape_latex(cell.replace("inf", "∞").replace("-", "−").replace("e", "E"))
