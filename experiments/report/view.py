"""What every section of a report needs: results, standings, and each optimizer's name and style."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from experiments.papers import Claim, claims
from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Chart, Panel, Style
from experiments.report.document import Figure
from experiments.statistics.ranking import Standings
from experiments.statistics.results import Results
from experiments.statistics.success import rounding
from pvcore.problems.problem import Floats, Problem

Item = TypeVar("Item")

# From the colour-blind-safe palettes of Okabe and Ito and of Paul Tol, without their pale colours.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#000000", "#882255", "#999933", "#332288"),
)
_MARKERS = "os^Dv<>pXP*"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (3, 1, 1, 1, 1, 1))
MOST_LINES = 13  # In one panel.
_MOST_DRAWN = 120  # Optimizers in figures. Tables have all.
_PANELS_IN_A_FIGURE = 9
_LEAST_GAP, _GREATEST_GAP = 1e-12, 1e12


def style(index: int) -> Style:
    """The index-th style. Ten in a row differ in colour and marker, and the first 660 differ."""
    dash = _DASHES[index // len(_COLOURS) % len(_DASHES)]
    return Style(_COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)], dash)


def chunks(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def numbered(name: str, parts: Sequence[Item]) -> Iterator[tuple[str, Item]]:
    """Each part with a name: ``name`` for the only one, else name-1, name-2, ..."""
    for index, part in enumerate(parts, 1):
        yield (name if len(parts) == 1 else f"{name}-{index}"), part


class View:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.plan = results.plan
        self.standings = Standings(results)
        self.rmse_standings = Standings(results, speed=False)
        self.problems = [problem for problem in self.plan.problems if results.on(problem)]
        self.names = formatting.optimizer_names(self.plan)
        self.titles = list(self.standings.mean_ranks)  # Of those that have run, best first.
        # A large field is drawn ten at a time by place, so it takes its styles in that order.
        few = len(self.names) <= MOST_LINES
        order = dict.fromkeys(self.names if few else [*self.titles, *self.names])
        self.styles = {title: style(index) for index, title in enumerate(order)}
        self.drawn = self.titles[:_MOST_DRAWN]
        self.groups = chunks(self.drawn, MOST_LINES if few else len(_COLOURS))
        self.floor = max(self.plan.tolerance, _LEAST_GAP)

    @property
    def objective(self) -> str:
        return formatting.listing(dict.fromkeys(p.objective for p in self.plan.problems))

    @property
    def gap_label(self) -> str:
        return f"Relative gap ({self.objective} RMSE)"

    @cached_property
    def bounds(self) -> dict[str, float | None]:
        """The proven lower bound on each problem's RMSE [A], where there is one."""
        from pvcore.proof import proven_bound

        return {problem.name: proven_bound(problem) for problem in self.plan.problems}

    @cached_property
    def claims(self) -> list[Claim]:
        return claims(self.results)

    def gap(self, problem: Problem, rmse: ArrayLike) -> Floats:
        """The relative gap to the best value, from the tolerance up. An infinite one is huge."""
        values, best = np.asarray(rmse), self.results.best(problem)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            gaps = np.clip(values / (best or rounding(problem)) - 1, self.floor, _GREATEST_GAP)
        return np.where(values <= self.results.target(problem), self.floor, gaps)

    def targets(self, problem: Problem, gaps: ArrayLike) -> Floats:
        """The RMSEs at relative gaps. None is harder than success."""
        return np.maximum(
            self.results.best(problem) * np.add(gaps, 1), self.results.target(problem)
        )

    def members(self, problem: Problem, titles: Sequence[str]) -> list[Configuration]:
        """The configurations with these titles that have run on a problem, in that order."""
        started = {c.title: c for c in self.results.on(problem)}
        return [started[title] for title in titles if title in started]

    def by_group(
        self, name: str, caption: str, panel: Callable[[Problem, Sequence[str]], Panel]
    ) -> Iterator[Figure]:
        """Figures with a panel for each problem, and no more lines than can be told apart."""
        first = 1
        for group_name, group in numbered(name, self.groups):
            which = f" Places {first} to {first + len(group) - 1} of the leaderboard."
            first += len(group)
            problems = [problem for problem in self.problems if self.members(problem, group)]
            for page_name, page in numbered(group_name, chunks(problems, _PANELS_IN_A_FIGURE)):
                panels = [panel(problem, group) for problem in page]
                columns = 2 if len(panels) in (2, 4) else 3
                chart = Chart(panels, columns, height=1.75 if len(panels) > 3 else 2.0)
                yield Figure(page_name, caption + (which if len(self.groups) > 1 else ""), chart)
