"""The table of a manuscript, quoted beside the study's own results."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.report import formatting
from experiments.report.document import Section, Table
from experiments.report.sections.published import DIGITS, printed
from experiments.report.view import View
from pvcore.problems.problem import Problem


def section(view: View) -> Section:
    return Section("Quoted results", tables(view), "A manuscript's figures beside ours")


def tables(view: View) -> list[Table]:
    by_problem: dict[str, list[Mapping[str, Any]]] = {}
    for row in view.plan.quoted:
        by_problem.setdefault(row["problem"], []).append(row)
    return [_table(view, p, by_problem[p.name]) for p in view.plan.problems if p.name in by_problem]


def _table(view: View, problem: Problem, quoted: Sequence[Mapping[str, Any]]) -> Table:
    own = [row for row in view.rows[problem.name] if row["runs"]]
    reasons = ["" if row["possible"] else row["reason"] for row in quoted]
    rows = [
        [
            row["optimizer"] + " [impossible]" * (not row["possible"]),
            "quoted",
            *(printed(row.get(name) or "", 7) for name in DIGITS),
        ]
        for row in quoted
    ]
    rows += [
        [
            *(
                view.names[row["title"]],
                "external" if row["language"] == "external" else "run here",
            ),
            *(formatting.scientific(row[name], 2 if name == "std" else 7) for name in DIGITS),
        ]
        for row in own
    ]
    return Table(
        f"quoted-{problem.name}",
        f"{formatting.problem_name(problem)}: quoted figures beside this study's "
        f"{formatting.measure_with_unit(problem)}. Quoted figures come without runs, so they are "
        "neither ranked nor tested.",
        ["Optimizer", "Source", *map(str.capitalize, DIGITS)],
        rows,
        [f"{row['optimizer']}: {why}" for row, why in zip(quoted, reasons, strict=True) if why],
        context=formatting.about(problem) | {"Notes": [*reasons, *[""] * len(own)]},
    )
