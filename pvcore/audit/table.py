"""Reads a manuscript's table of RMSE statistics, as it was pasted or saved, and judges its rows."""

import logging
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pvcore.audit.consistency import RMSES, STATISTICS, faults
from pvcore.audit.printed import Printed
from pvcore.audit.verdict import Verdict, audit
from pvcore.errors import InputError
from pvcore.io.files import errors_in
from pvcore.io.table import TextTable, normal_name, read_table
from pvcore.problems.names import objective_name
from pvcore.problems.problem import Problem
from pvcore.text import plural

MAX_ROWS = 10_000

_LABELS = {
    "problem": "problem case dataset benchmark curve device module model",
    "model": "model",
    "optimizer": "optimizer optimiser algorithm algorithms method methods technique name",
    "objective": "objective",
    "runs": "runs",
}
_SYNONYMS = {
    "min": "min minimum best",
    "mean": "mean average avg ave",
    "max": "max maximum worst",
    "std": "std sd stdev stddev stdv standarddeviation",
}
_STATISTIC = {
    form.format(word): name
    for name, words in _SYNONYMS.items()
    for word in words.split()
    for form in ("{}", "{}rmse", "rmse{}", "{}ofrmse")
} | {"meanstd": "mean", "meansd": "mean"}
_ABSENT = {"", "na", "nan", "nr", "none", "null"}
_POWER = re.compile(r"[(\[].*?(?:10\s*\^?|e)[{(]?\s*-\s*(\d{1,2})")

# What papers call the built-in curves and models, and words that add nothing to those.
_CURVES = ("pwp201", "stm6", "stp6", "rtc")
_MODELS = {"sdm": "sdm|single|one", "ddm": "ddm|double|two", "tdm": "tdm|triple|three"}
_FILLERS = "france|photowatt|4036|12036|diodes?|model|module|cell|solar|pv"


@dataclass(frozen=True, kw_only=True)
class TableRow:
    """One optimizer's printed statistics of the RMSE [A] on one problem."""

    line: int  # In the file, from 1.
    place: str  # Such as "line 7".
    problem: str  # As written, or empty if the table does not say.
    optimizer: str
    objective: str | None
    runs: int | None
    printed: Mapping[str, str]  # Any of min, mean, max and std, as text, since digits count.


@dataclass(frozen=True, kw_only=True)
class RowVerdict:
    """What can be said about a row."""

    status: str  # "possible", "impossible" or "undecided", as for one figure.
    faults: list[str]  # Why it is impossible.
    figures: dict[str, Verdict]  # For each of min, mean and max that the row has.

    @property
    def possible(self) -> bool:
        return self.status != "impossible"

    @property
    def causes(self) -> list[str]:
        """The likely causes that the lowest figure suggests."""
        return next((list(verdict.causes) for verdict in self.figures.values()), [])


def judge_row(problem: Problem, row: TableRow, runs: int | None = None) -> RowVerdict:
    """Check each figure against the proof, and the figures against each other."""
    found = faults(problem, row.printed, row.runs or runs)
    rmses = {name: row.printed[name] for name in RMSES if name in row.printed}
    figures = {
        name: audit(problem, text)
        for name, text in rmses.items()
        if Printed.read(text, name).value >= 0
    }
    undecided = any(verdict.status == "undecided" for verdict in figures.values())
    status = "impossible" if found else "undecided" if undecided else "possible"
    return RowVerdict(status=status, faults=found, figures=figures)


def quoted_rows(path: str | os.PathLike[str], problems: Sequence[Problem]) -> list[dict[str, Any]]:
    """A table's rows on a study's problems, as plain data, each with ``possible`` and ``reason``.

    Rows on other problems, or of another objective, are left out with a warning.
    """
    quoted, others = [], []
    by_name = {problem.name.casefold(): problem for problem in problems}
    if len(problems) == 1:
        by_name[""] = problems[0]
    for row in read_rows(path):
        problem = by_name.get(row.problem.casefold()) or by_name.get(usual_name(row.problem))
        if problem is None or row.objective not in (None, problem.objective):
            others.append(row.problem or "no problem")
            continue
        found = faults(problem, row.printed, row.runs)
        figures = {name: row.printed.get(name) for name in STATISTICS}
        verdict = {"possible": not found, "reason": "; ".join(found)}
        quoted.append({"problem": problem.name, "optimizer": row.optimizer} | figures | verdict)
    named = ", ".join(list(dict.fromkeys(others))[:5])
    if not quoted:
        raise InputError(
            f"{path}: no row has a problem and objective of the study. It names {named}"
        )
    if others:
        message = "warning: %s: left out %s, whose problem or objective the study lacks (%s)"
        logging.getLogger("pvbench").warning(message, path, plural(len(others), "row"), named)
    return quoted


def usual_name(problem: str) -> str:
    """The name of the built-in problem that a paper means by, say, "STM6-40/36"; else the same."""
    text = re.sub(r"[\W_]", "", problem).casefold()
    words = re.findall("|".join([*_CURVES, *_MODELS.values(), _FILLERS]), text)
    curve = {word for word in words if word in _CURVES}
    model = {name for name, forms in _MODELS.items() if set(words) & set(forms.split("|"))}
    if "".join(words) != text or len(curve) > 1 or len(model) > 1:
        return problem
    if curve <= {"rtc"}:  # A model alone means the RTC France cell.
        return f"rtc-{model.pop()}" if model else problem
    return curve.pop() if model <= {"sdm"} else problem


def read_rows(source: str | os.PathLike[str] | bytes) -> list[TableRow]:
    """Read a table of min, mean, max and std, with the optimizers in its rows or its columns.

    A row without a problem takes the one above it, as merged cells and headings of groups imply.
    """
    expected = [*_STATISTIC, *" ".join(_LABELS.values()).split()]
    table = read_table(source, expect=expected)
    with nullcontext() if isinstance(source, bytes) else errors_in(source):
        if len(table.rows) > MAX_ROWS:
            raise InputError(f"a table to audit has at most {MAX_ROWS:,} rows")
        across = any(normal_name(name) in _STATISTIC for name in table.names)
        if not (rows := list(_by_rows(table) if across else _by_columns(table))):
            raise InputError(
                "found no figures under the headers min, mean, max or std. "
                f"The headers are: {', '.join(filter(None, table.names[:12]))}"
            )
    return rows


def _by_rows(table: TextTable) -> Iterator[TableRow]:
    """The usual form, with a row for each optimizer."""
    columns = {k: name for k, name in enumerate(table.names) if normal_name(name) in _STATISTIC}
    meanings = [_STATISTIC[normal_name(name)] for name in columns.values()]
    if len(set(meanings)) < len(meanings):
        raise InputError("a statistic heads several columns. Give each problem its own rows")
    labels = {key: table.find(*words.split()) for key, words in _LABELS.items()}
    if labels["optimizer"] is None:  # Its header is often empty.
        unused = [k for k in range(min(columns)) if k not in labels.values()]
        labels["optimizer"] = unused[-1] if unused else None
    problem = model = ""
    for index, cells in enumerate(table.rows):
        given = {key: "" if k is None else cells[k].strip() for key, k in labels.items()}
        if heading := _heading(cells):
            problem = problem if labels["problem"] else heading
            continue
        model = given["model"] or (model if given["problem"] in ("", problem) else "")
        problem = given["problem"] or problem
        with errors_in(table.place(index)):
            printed = _figures({name: cells[k] for k, name in columns.items()})
            objective = objective_name(given["objective"]) if given["objective"] else None
            if given["runs"] and not re.fullmatch(r"[1-9]\d{0,8}([.,]0*)?", given["runs"]):
                raise InputError(f"runs must be a whole number, not {given['runs']!r}")
        if printed:
            yield TableRow(
                line=table.lines[index],
                place=table.place(index),
                problem=_with_model(problem, model),
                optimizer=given["optimizer"],
                objective=objective,
                runs=int(re.split("[.,]", given["runs"])[0]) if given["runs"] else None,
                printed=printed,
            )


def _by_columns(table: TextTable) -> Iterator[TableRow]:
    """The transposed form, with a column for each optimizer and a row for each statistic."""
    named = (
        k for row in table.rows for k, cell in enumerate(row) if normal_name(cell) in _STATISTIC
    )
    if (names := next(named, None)) is None:
        return
    blocks: dict[str, list[int]] = {}
    problem = ""
    for index, cells in enumerate(table.rows):
        if normal_name(cells[names]) in _STATISTIC:
            problem = (names and cells[0].strip()) or problem
            blocks.setdefault(problem, []).append(index)
        else:
            problem = _heading(cells) or problem
    for problem, indices in blocks.items():
        if len({_STATISTIC[normal_name(table.rows[k][names])] for k in indices}) < len(indices):
            raise InputError(f"{table.place(indices[-1])}: a problem has a statistic twice")
        for column in range(names + 1, len(table.names)):
            with errors_in(f"column {table.names[column]} from {table.place(indices[0])}"):
                printed = _figures({table.rows[k][names]: table.rows[k][column] for k in indices})
            if printed:
                yield TableRow(
                    line=table.lines[indices[0]],
                    place=table.place(indices[0]),
                    problem=problem,
                    optimizer=table.names[column],
                    objective=None,
                    runs=None,
                    printed=printed,
                )


def _with_model(problem: str, model: str) -> str:
    """Join a problem with the cell of a separate column of models, where that adds something."""
    names_a_model = model != problem and usual_name(model).startswith("rtc-")
    implied = usual_name(model) == "rtc-sdm" and usual_name(f"{problem} SDM") != "rtc-sdm"
    return f"{problem} {model}" if names_a_model and not implied else problem


def _heading(cells: list[str]) -> str:
    """The text of a row that only heads a group of rows."""
    return cells[0] if cells[0] and not any(cells[1:]) else ""


def _figures(cells: Mapping[str, str]) -> dict[str, str]:
    """Cells by header as figures in A, without the marks of footnotes. "a ± b" is mean and std."""
    printed = {}
    for header, cell in cells.items():
        name, parts = _STATISTIC[normal_name(header)], re.split(r"±|\+/-", cell, maxsplit=1)
        both = name == "mean" and len(parts) == 2
        for key, text in zip(("mean", "std"), parts, strict=True) if both else [(name, cell)]:
            if normal_name(text) not in _ABSENT:
                printed[key] = _scaled(Printed.read(text.strip(" *†‡"), key), header)
    return {name: printed[name] for name in STATISTICS if name in printed}


def _scaled(figure: Printed, header: str) -> str:
    """A figure's text, with the unit or the power of ten of a header such as "Min (×10⁻⁴)"."""
    header = unicodedata.normalize("NFKC", header).replace("−", "-")
    power = _POWER.search(header.lower())
    shift = (int(power[1]) if power else 0) + 3 * bool(re.search(r"[(\[ ]mA\b", header))
    if not shift:
        return figure.text
    digits = int(figure.value / figure.last_place)
    return f"{Decimal(digits).scaleb(round(math.log10(figure.last_place)) - shift):e}"
