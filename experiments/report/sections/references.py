"""Where the optimizers and the curves come from."""

from experiments.report import formatting
from experiments.report.document import Section, Table
from experiments.report.view import View


def section(view: View) -> Section:
    cited: dict[str, dict[str, None]] = {}
    for c in view.plan.configurations:
        cited.setdefault(c.optimizer.reference, {})[view.names[c.title]] = None
    for problem in view.plan.problems:
        cited.setdefault(problem.source, {})[formatting.problem_name(problem)] = None
    rows = [[formatting.listing(users), source] for source, users in cited.items() if source]
    table = Table("references", "Sources of the optimizers and curves.", ["For", "Source"], rows)
    return Section("References", [table] if rows else [])
