"""Splitting tables that were copied from a manuscript: LaTeX, Markdown, or the text of a PDF."""

import re
from collections import Counter
from dataclasses import replace

from pvcore.io.delimited import split_line
from pvcore.io.numbers import is_number, is_text
from pvcore.io.sheet import Sheet, trim

_ARGUMENT = r"\{(?:[^{}]++|\{[^{}]*+\})*+\}"
_COMMENT = re.compile(r"(?<!\\)%.*")
_NO_CONTENT = re.compile(
    rf"\\(?:begin|end|label|cline|cmidrule|rowcolor|cellcolor|color|cite\w*|vspace|hspace)"
    rf"(?:\[[^\[\]]*+\]|\([^()]*+\)|{_ARGUMENT})*+"
    r"|\\(?:hline|(?:top|mid|bottom)rule|addlinespace|centering)(?:\[[^\[\]]*+\])?"
)
_SPANNING = re.compile(
    rf"\\multicolumn\s*\{{(\d{{1,2}})\}}\s*{_ARGUMENT}"
    rf"|\\multirow\s*(?:\[\w\])?{_ARGUMENT}\s*(?:\*|{_ARGUMENT})|\\textcolor{_ARGUMENT}"
)
_ROW_END = re.compile(r"\\\\(?:\[[^\[\]]*+\])?|\\tabularnewline")
_SYMBOLS = {"times": "×", "cdot": "×", "pm": "±", "mu": "µ", "sigma": "σ", "textminus": "-"}
_COMMAND = re.compile(r"\\([A-Za-z]+)\s*|\\[,;! ]|\\(.)|[{}$]")
_MARKDOWN_MARKS = re.compile(r"^([*_`]{1,3})(.+?)\1$")
_SUPERSCRIPT_TAG = re.compile(r"<sup>([^<]*)</sup>")
_SPACED_EXPONENT = re.compile(r"(?<=\d) ?([eE]) ?([-+−–]) ?(?=\d)")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
# Words that continue the name of a column, as in "Std Dev" and "Min RMSE (A)".
_CONTINUES_NAME = re.compile(r"[\[(].*|dev\w*\.?|rmse|value|time|name|error", re.IGNORECASE)


def resplit(sheet: Sheet) -> Sheet:
    """Split a text's lines again if they are LaTeX, Markdown, or words between spaces."""
    lines = sheet.lines
    if not lines:
        return sheet
    filled = [line for line in lines[:1000] if line.strip()]
    latex = sum("&" in line for line in filled)
    if latex > 1 and (2 * latex > len(filled) or any("\\\\" in line for line in filled)):
        return replace(sheet, rows=_latex_rows(lines), separator="&")
    if sheet.separator == "|" or 2 * sum(line.count("|") > 1 for line in filled) > len(filled):
        return replace(sheet, rows=[_markdown_row(line) for line in lines], separator="|")
    if sheet.separator == " ":
        return replace(sheet, rows=_spaced_rows(lines))
    return sheet


def _latex_rows(lines: list[str]) -> list[list[str]]:
    """Return each row of a tabular at the line on which it begins."""
    texts = [_NO_CONTENT.sub("", _COMMENT.sub("", line)).strip() for line in lines]
    ended = any(map(_ROW_END.search, texts))
    rows: list[list[str]] = [[] for _ in lines]
    start, pending = 0, list[str]()
    for index, text in enumerate([*texts, r"\\"]):
        if not pending:
            start = min(index, len(lines) - 1)
        pending += [text] if text else []
        if pending and (not ended or _ROW_END.search(text) or text.startswith(r"\caption")):
            rows[start] = rows[start] or _latex_cells(_ROW_END.sub("", " ".join(pending)))
            pending = []
    return rows


def _latex_cells(row: str) -> list[str]:
    cells = []
    for cell in re.split(r"(?<!\\)&", row):
        spans = [int(found[1]) for found in _SPANNING.finditer(cell) if found[1]]
        cells += [_plain(_SPANNING.sub("", cell))] + [""] * (max(spans, default=1) - 1)
    return trim(cells)


def _plain(tex: str) -> str:
    text = _COMMAND.sub(lambda found: _SYMBOLS.get(found[1] or "", found[2] or ""), tex)
    return " ".join(text.replace("~", " ").split())


def _markdown_row(line: str) -> list[str]:
    cells = []
    for cell in line.strip().removeprefix("|").split("|"):
        text = _SUPERSCRIPT_TAG.sub(r"^\1", _MARKDOWN_MARKS.sub(r"\2", cell.strip()))
        cells.append(_plain(text) if "$" in text else text)
    return trim(cells)


def _spaced_rows(lines: list[str]) -> list[list[str]]:
    """Split at spaces, although names may hold some and merged cells leave no trace."""
    lines = [_SPACED_EXPONENT.sub(r"\1\2", line).strip() for line in lines]
    rows = [split_line(line, " ") for line in lines]
    shapes = [(len(row) - _values_at_end(row), _values_at_end(row)) for row in rows]
    counts = Counter(count for _, count in shapes if count)
    if not counts:
        return rows
    values = max(counts, key=lambda count: counts[count] * count)
    first = next(at for at, (_, count) in enumerate(shapes) if count >= values)
    heading = next((at for at in reversed(range(first)) if len(rows[at]) >= values), None)
    if heading is None:
        return rows
    rows[heading] = _names(lines[heading], values + shapes[first][0])
    width = len(rows[heading])
    names = width - values
    for at, (_, count) in enumerate(shapes):
        if at == heading or not rows[at]:
            continue
        if at < heading or not count:
            rows[at] = rows[heading] if lines[at] == lines[heading] else [lines[at]]
        elif len(gapped := _WIDE_GAP.split(lines[at])) == width:
            rows[at] = gapped
        elif count >= values and names > 0:
            words = rows[at][:-values]
            words[names - 1 :] = [" ".join(words[names - 1 :])] if len(words) >= names else []
            rows[at] = [""] * (names - len(words)) + words + rows[at][-values:]
    return rows


def _values_at_end(row: list[str]) -> int:
    count = next((at for at, cell in enumerate(reversed(row)) if is_text(cell)), len(row))
    return count if any(map(is_number, row[len(row) - count :])) else 0


def _names(line: str, width: int) -> list[str]:
    """Split a header into names. They hold spaces if it has more words than ``width``."""
    if len(gapped := _WIDE_GAP.split(line)) > 2 and 2 * len(gapped) > len(line.split()):
        return gapped
    words = split_line(line, " ")
    names: list[str] = []
    for word in words:
        if names and _CONTINUES_NAME.fullmatch(word) and (len(words) > width or word[0] in "[("):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
