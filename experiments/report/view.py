"""What every section of a report needs: results, standings, and each optimizer's name and style."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from experiments.papers import Claim, claims
from experiments.papers.matching import is_built_in
from experiments.papers.references import journal_name
from experiments.plan.plan import Configuration, Plan
from experiments.report import formatting
from experiments.report.charts import Chart, CurvePanel, Panel
from experiments.report.document import Cell, Figure
from experiments.report.optima import Optima
from experiments.report.styles import styles
from experiments.statistics.ranking import Standings
from experiments.statistics.results import Results
from experiments.statistics.success import rounding
from experiments.tuning.tunable import SUFFIX as TUNED_SUFFIX
from pvcore.problems.problem import Floats, Problem

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")

MOST_LINES, _LINES_IN_A_GROUP = 13, 10  # In one panel: of a whole field, and of a part of one.
_MOST_DRAWN = 200  # Optimizers in figures. Tables have all.
_PANELS_IN_A_FIGURE = 9
_PAGE_HEIGHT, _ROW_HEIGHT = 8.0, 0.135  # [in]
_LEAST_GAP, GREATEST_GAP = 1e-12, 1e12


def chunks(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def numbered(name: str, parts: Sequence[Item]) -> Iterator[tuple[str, Item]]:
    """Each part with a name: ``name`` for the only one, else name-1, name-2, ..."""
    for index, part in enumerate(parts, 1):
        yield (name if len(parts) == 1 else f"{name}-{index}"), part


def grid_figures(
    name: str, caption: str, panels: Sequence[Panel | CurvePanel], height: float | None = None
) -> Iterator[Figure]:
    """Figures of as many panels as fit a page."""
    for page_name, page in numbered(name, chunks(panels, _PANELS_IN_A_FIGURE)):
        columns = 2 if len(page) in (2, 4) else 3
        yield Figure(
            page_name, caption, Chart(page, columns, height or (1.75 if len(page) > 3 else 2))
        )


def row_figures(
    name: str, caption: str, panels: Sequence[Panel], rows: Sequence[str], columns: int = 3
) -> Iterator[Figure]:
    """Figures whose panels have a row for each of the names ``rows``."""
    height = _ROW_HEIGHT * len(rows) + 0.15
    pages = chunks(panels, columns * max(1, int(_PAGE_HEIGHT / (height + 0.7))))
    for page_name, page in numbered(name, pages):
        yield Figure(page_name, caption, Chart(page, columns, height, list(map(str, rows))))


class Control(NamedTuple):
    """The optimizer that the others are tested against, and whose fits are shown."""

    title: str
    reason: str


class View:
    """The results as one report shows them.

    A large study has tables and figures only of the problems in ``figures_for``. Without
    ``journal_names``, optimizers are called by their labels, as in the terminal.
    """

    def __init__(
        self, results: Results, *, figures_for: Sequence[str] = (), journal_names: bool = True
    ) -> None:
        self.results = results
        self.plan = results.plan
        self.large = formatting.is_large(self.plan)
        self.standings = Standings(results)
        self.optima = Optima(results)
        self.problems = [problem for problem in self.plan.problems if results.on(problem)]
        self.detailed = [p for p in self.problems if not self.large or p.name in figures_for]
        self.names = (
            journal_titles(self.plan) if journal_names else formatting.optimizer_names(self.plan)
        )
        self.styles = styles(self.plan)
        self.samples = {c.title: c for c in self.plan.configurations}  # One of each title.
        self.titles = list(self.standings.mean_ranks)  # Of those that have run, best first.
        self.drawn = self.titles[:_MOST_DRAWN]
        few = len(self.names) <= MOST_LINES
        self.groups = chunks(self.drawn, MOST_LINES if few else _LINES_IN_A_GROUP)
        self.floor = max(self.plan.tolerance, _LEAST_GAP)

    @cached_property
    def value_standings(self) -> Standings:
        """The standings by final value alone."""
        return Standings(self.results, speed=False)

    @cached_property
    def pairwise(self) -> "pd.DataFrame":
        from experiments.statistics.pairwise import pairwise

        return pairwise(self.results, titles=[self.control.title, *self.titles])

    @cached_property
    def rows(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of the summary, by problem and then by rank."""
        rows: dict[str, list[dict[str, Any]]] = {}
        for row in self.results.summary.to_dict("records"):
            rows.setdefault(row["problem"], []).append(row)
        return rows

    @cached_property
    def control(self) -> Control:
        started = [c for title, c in self.samples.items() if title in self.standings.mean_ranks]
        if self.plan.control in self.standings.mean_ranks:
            return Control(str(self.plan.control), "which was chosen as the control")
        if own := [c for c in started if c.optimizer.fidelity == "user"]:
            which = "the first of the study's own optimizers" if len(own) > 1 else ""
            return Control(own[0].title, which or "the study's own optimizer")
        if proposed := [c for c in started if c.optimizer.name == self.plan.paper]:
            return Control(proposed[0].title, "which the paper proposes")
        reason = "which heads the leaderboard (a choice after the fact, in its favour)"
        return Control(self.titles[0], reason)

    @cached_property
    def objective(self) -> str:
        return formatting.listing(dict.fromkeys(p.objective for p in self.plan.problems))

    @cached_property
    def measure(self) -> str:
        """What the study minimizes, such as "residual RMSE", or "value" if problems differ."""
        first, *others = dict.fromkeys(map(formatting.measure, self.plan.problems))
        return "value" if others else first

    @cached_property
    def loss(self) -> str:
        first, *others = dict.fromkeys(map(formatting.loss_name, self.plan.problems))
        return "value" if others else first

    @cached_property
    def measures(self) -> list[str]:
        """For a table over several problems, a note on what each minimizes, if they differ."""
        problems: dict[str, list[str]] = {}
        for problem in self.plan.problems:
            name = formatting.problem_name(problem)
            problems.setdefault(formatting.measure(problem), []).append(name)
        parts = [f"the {kind} on {formatting.listing(names)}" for kind, names in problems.items()]
        return [f"The value is {'; '.join(parts)}."] if len(parts) > 1 else []

    @cached_property
    def claims(self) -> list[Claim]:
        return claims(self.results)

    @property
    def scopes(self) -> dict[str, list[Problem]]:
        """The problems of each panel by its title: all at once if they are many, and each one."""
        alone = {formatting.problem_name(problem): [problem] for problem in self.detailed}
        return {self.all_problems: self.problems} | alone if self.large else alone

    @property
    def all_problems(self) -> str:
        return together("All problems", self.problems)

    def name_with_marks(self, name: str, title: str) -> Cell:
        """The ``name`` of a set of configurations, with the marks of the one of this title."""
        c = self.samples[title]
        marks = self.names[title].value.removeprefix(title)
        return Cell(_journal_name(name, c) + marks, name + marks)

    def gap_label(self, *problems: Problem) -> str:
        first, *others = dict.fromkeys(map(formatting.measure, problems))
        return "Relative gap" if others else f"Relative gap ({first})"

    def gap(self, problem: Problem, value: ArrayLike) -> Floats:
        """The relative gap to the best value, from the tolerance up. An infinite one is huge."""
        values, best = np.asarray(value), self.results.best(problem)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            gaps = (values - best) / (abs(best) or rounding(problem))
        gaps = np.clip(gaps, self.floor, GREATEST_GAP)
        return np.where(values <= self.results.target(problem), self.floor, gaps)

    def targets(self, problem: Problem, gaps: ArrayLike) -> Floats:
        """The values at relative gaps. None is harder than success."""
        best = self.results.best(problem)
        return np.maximum(best + abs(best) * np.asarray(gaps), self.results.target(problem))

    def members(self, problem: Problem, titles: Sequence[str]) -> list[Configuration]:
        """The configurations with these titles that have run on a problem, in that order."""
        started = {c.title: c for c in self.results.on(problem)}
        return [started[title] for title in titles if title in started]

    def by_group(
        self,
        name: str,
        caption: str,
        panel: Callable[[Problem, Sequence[str]], Panel | None],
        most_groups: float = math.inf,
    ) -> Iterator[Figure]:
        """Figures with a panel for each problem, and no more lines than can be told apart."""
        first = 1
        for index, (group_name, group) in enumerate(numbered(name, self.groups)):
            which = f" Places {first} to {first + len(group) - 1} of the leaderboard."
            first += len(group)
            if index < most_groups or self.control.title in group:
                panels = [panel(p, group) for p in self.detailed if self.members(p, group)]
                text = caption + which * (len(self.groups) > 1)
                yield from grid_figures(group_name, text, [each for each in panels if each])


def together(name: str, problems: Sequence[Problem]) -> str:
    """The name of a set of problems, which says if they are synthetic."""
    synthetic = sum(problem.synthetic for problem in problems)
    if not synthetic:
        return name
    return f"{name} [{'synthetic' if synthetic == len(problems) else f'{synthetic} synthetic'}]"


def journal_titles(plan: Plan) -> dict[str, Cell]:
    return formatting.optimizer_names(plan, lambda c: _journal_name(c.title, c))


def _journal_name(text: str, c: Configuration) -> str:
    """The text with a built-in optimizer's name as journals print it. A user's label stays."""
    name = c.optimizer.name
    unlabelled = text.partition(" (")[0] in (name, name + TUNED_SUFFIX)
    return text.replace(name, journal_name(name), 1) if unlabelled and is_built_in(c) else text
