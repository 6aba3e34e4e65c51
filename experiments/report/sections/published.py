"""A paper's figures beside ours, and which of its claims reproduce."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from experiments import papers
from experiments.report import formatting
from experiments.report.document import Block, Folded, Number, Section, Table, Text
from experiments.report.view import View
from experiments.statistics.results import Results

DIGITS = {"min": 5, "mean": 5, "max": 5, "std": 2}
_MOST_OPEN_ROWS = 50


def section(view: View) -> Section:
    if view.plan.paper is None or not view.problems:
        return Section("Published and measured", [])
    paper = papers.paper(view.plan.paper)
    blocks: list[Block] = [Text(f"{paper.citation}, doi:{paper.doi}. {paper.note}")]
    if tested := [claim for claim in view.claims if claim.verdict != "not tested"]:
        caption = f"The main claims of {paper.citation}, each judged by a rule."
        blocks.append(_claims("claims", caption, tested))
    if untested := [claim for claim in view.claims if claim not in tested]:
        caption = f"Claims of {paper.citation} that these runs do not test."
        blocks.append(Folded("Claims not tested", [_claims("claims-untested", caption, untested)]))
    tables = comparisons(view.results, names=view.names)
    if sum(len(table.rows) for table in tables.values()) <= _MOST_OPEN_ROWS:
        blocks += tables.values()
    else:
        blocks += [Folded(title, [table]) for title, table in tables.items()]
    return Section("Published and measured", blocks, "The paper's claims and figures beside ours")


def _claims(name: str, caption: str, claims: Sequence[papers.Claim]) -> Table:
    rows = [
        [c.text, c.verdict, c.rule, c.evidence + (f" Known cause: {c.cause}" if c.cause else "")]
        for c in claims
    ]
    return Table(name, caption, ["Claim", "Verdict", "Rule", "Evidence"], rows)


def comparisons(
    results: Results,
    statistics: Sequence[str] = tuple(DIGITS),
    names: Mapping[str, str] | None = None,
) -> dict[str, Table]:
    """A table of printed and measured statistics for each problem, by a short title."""
    figures = papers.comparison(results).to_dict("records")
    names = names or formatting.optimizer_names(results.plan)
    tables = {}
    for problem in results.plan.problems:
        if not (rows := [row for row in figures if row["problem"] == problem.name]):
            continue
        name = formatting.problem_name(problem)
        title = f"{name}: published beside measured {formatting.measure(problem)}"
        notes = list(dict.fromkeys(note for row in rows for note in _notes(row)))
        header = [f"{who} {kind}" for kind in statistics for who in ("Paper's", "Our")]
        tables[title] = Table(
            f"published-{problem.name}",
            f"{title} [A]. Long figures are rounded; the ratio is our mean over the paper's.",
            ["Method", "Table", "Run here as", *header, "Ratio"],
            [_cells(row, names, statistics, notes) for row in rows],
            notes=[f"({number}) {note}" for number, note in enumerate(notes, 1)],
            context=formatting.about(problem) | {"Notes": [" ".join(_notes(r)) for r in rows]},
        )
    return tables


def _notes(row: Mapping[str, Any]) -> list[str]:
    return [note for note in (row["impossible"], row["difference"]) if note]


def _cells(
    row: Mapping[str, Any], names: Mapping[str, str], statistics: Sequence[str], notes: list[str]
) -> list[str]:
    method = [row["method"], *["[impossible]"] * bool(row["impossible"])]
    method += [f"({notes.index(note) + 1})" for note in _notes(row)]
    ours = "quoted only" if row["quoted"] else names.get(row["title"], "not run")
    cells = [" ".join(method), row["table"], ours]
    for name in statistics:
        digits = DIGITS[name]
        cells += [
            printed(row[f"published_{name}"], digits),
            formatting.scientific(row[name], digits),
        ]
    return [*cells, formatting.number(row["ratio"], "#.3g")]


def printed(text: str, most_digits: int) -> Number:
    """A published figure, with no more digits than it was printed with."""
    if not text:
        return formatting.MISSING
    return formatting.scientific(
        float(text), min(len(Decimal(text).as_tuple().digits), most_digits)
    )
