"""A paper's figures beside ours, and which of its claims reproduce."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from experiments import published
from experiments.report import wording
from experiments.report.document import Block, Folded, Number, Section, Table, Text
from experiments.report.view import View
from experiments.results import Results

_STATISTICS = ("min", "mean", "max", "std")


def section(view: View) -> Section:
    if view.plan.paper is None or not view.problems:
        return Section("Published and measured", [])
    paper = published.paper(view.plan.paper)
    blocks: list[Block] = [Text(f"{paper.citation}, doi:{paper.doi}. {paper.note}")]
    if view.claims:
        ordered = sorted(view.claims, key=lambda claim: claim.verdict == "not tested")
        rows = [
            [c.text, c.verdict, c.rule, f"{c.evidence} {c.cause and f'Known cause: {c.cause}'}"]
            for c in ordered
        ]
        caption = f"The main claims of {paper.citation}, each judged by a rule."
        blocks.append(Table("claims", caption, ["Claim", "Verdict", "Rule", "Evidence"], rows))
    blocks += [Folded(title, [table]) for title, table in comparisons(view.results).items()]
    return Section("Published and measured", blocks)


def comparisons(results: Results, statistics: Sequence[str] = _STATISTICS) -> dict[str, Table]:
    """A table of printed and measured statistics for each problem, by a short title."""
    figures = published.comparison(results).to_dict("records")
    names = wording.optimizer_names(results.plan)
    tables = {}
    for problem in results.plan.problems:
        if not (rows := [row for row in figures if row["problem"] == problem.name]):
            continue
        title = (
            f"{wording.problem_name(problem)}: published beside measured {problem.objective} RMSE"
        )
        notes = list(dict.fromkeys(note for row in rows for note in _notes(row)))
        header = [f"{who} {name}" for name in statistics for who in ("Paper's", "Our")]
        tables[title] = Table(
            f"published-{problem.name}",
            f"{title} [A]. The paper's are as printed; the ratio is our mean over its mean.",
            ["Method", "Table", "Run here as", *header, "Ratio", "Notes"],
            [_cells(row, names, statistics, notes) for row in rows],
            notes=[f"({number}) {note}" for number, note in enumerate(notes, 1)],
            context=wording.about(problem) | {"Note text": [" ".join(_notes(r)) for r in rows]},
        )
    return tables


def _notes(row: Mapping[str, Any]) -> list[str]:
    return [note for note in (row["impossible"], row["difference"]) if note]


def _cells(
    row: Mapping[str, Any], names: Mapping[str, str], statistics: Sequence[str], notes: list[str]
) -> list[str]:
    pairs = [
        cell
        for name in statistics
        for cell in (
            _printed(row[f"published_{name}"]),
            wording.scientific(row[name], 2 if name == "std" else 6),
        )
    ]
    marks = ["impossible"] * bool(row["impossible"])
    marks += [f"({notes.index(note) + 1})" for note in _notes(row)]
    ours = "quoted only" if row["quoted"] else names.get(row["title"], "not run")
    ratio = wording.number(row["ratio"], "#.3g")
    return [row["method"], row["table"], ours, *pairs, ratio, " ".join(marks)]


def _printed(text: str) -> Number:
    try:
        return Number(text, float(text))
    except ValueError:
        return Number(text or wording.MISSING, math.nan)
