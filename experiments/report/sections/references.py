"""Where the optimizers and the curves come from."""

from experiments.papers.references import bibtex, curve_keys, optimizer_keys
from experiments.report import formatting
from experiments.report.document import Appended, Cell, Section, Table
from experiments.report.view import View


def section(view: View) -> Section:
    users: dict[str, list[Cell]] = {}
    keys: dict[str, tuple[str, ...]] = {}
    for title, c in view.samples.items():
        users.setdefault(c.optimizer.reference, []).append(view.names[title])
        keys[c.optimizer.reference] = optimizer_keys(c)
    for problem in view.plan.problems:
        name = formatting.problem_name(problem)
        users.setdefault(problem.source, []).append(Cell(name, name))
        keys[problem.source] = curve_keys(problem)
    rows = [
        [
            Cell(formatting.listing(names), formatting.listing(name.value for name in names)),
            source,
            ", ".join(keys[source]),
        ]
        for source, names in users.items()
        if source
    ]
    table = Table(
        "references",
        "Sources of the optimizers and curves.",
        ["For", "Source", Appended("BibTeX keys")],
        rows,
        bibtex=bibtex(view.plan),
    )
    return Section("References", [table] if rows else [], "The sources, also as BibTeX")
