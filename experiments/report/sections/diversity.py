"""Population diversity, and exploration against exploitation, where a study records them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Line, Panel, Style
from experiments.report.document import Section, Table
from experiments.report.view import View
from experiments.statistics.descriptive import quantile
from pvcore.problems.problem import Floats, Problem

_POINTS = 100
_LEAST_DIVERSITY = 1e-16


def section(view: View) -> Section:
    started = (c for problem in view.problems for c in view.results.on(problem) if c.diversity)
    tracks = {c: track for c in started if len(track := _track(view, c))}
    if not tracks:
        return Section("Diversity", [])
    shares = {c: _exploration(track) for c, track in tracks.items()}
    spreads = {c: _spread_line(view, c, track) for c, track in tracks.items()}
    explored = {c: replace(spreads[c], y=share, band=None) for c, share in shares.items()}
    diversity = view.by_group(
        "diversity",
        "Population diversity: the mean distance of members to the population's median, averaged "
        "over the parameters in units of the box's width. Median over seeds, quartiles shaded.",
        lambda problem, group: _panel(view, problem, group, spreads, Axis("Diversity", log=True)),
    )
    percent = Axis("Exploration [%]", limits=(-2, 102))
    exploration = view.by_group(
        "exploration",
        "Exploration: diversity as a share of the run's greatest, averaged over seeds (Hussain, "
        "Salleh, Cheng and Shi 2019). Exploitation is the remainder, so the two cross at 50%.",
        lambda problem, group: _panel(view, problem, group, explored, percent),
    )
    return Section("Diversity", [*diversity, *exploration, _table(view, shares)])


def _grid(c: Configuration) -> Floats:
    return np.linspace(0, c.evaluations, _POINTS)


def _track(view: View, c: Configuration) -> Floats:
    """For each run that recorded it: its greatest diversity, then its diversity on the grid."""
    rows, grid = view.results.curves(c), _grid(c)
    recorded = zip(rows.diversity_evaluations, rows.diversity, strict=True)
    return np.array([[y.max(), *np.interp(grid, x, y)] for x, y in recorded if len(y)])


def _exploration(track: Floats) -> Floats:
    return 100 * (track[:, 1:] / np.maximum(track[:, :1], _LEAST_DIVERSITY)).mean(axis=0)


def _spread_line(view: View, c: Configuration, track: Floats) -> Line:
    values = np.maximum(track[:, 1:], _LEAST_DIVERSITY)
    low, median, high = (quantile(values, share) for share in (0.25, 0.5, 0.75))
    return Line(_grid(c), median, view.styles[c.title], view.names[c.title], (low, high))


def _panel(
    view: View, problem: Problem, group: Sequence[str], lines: Mapping[Configuration, Line], y: Axis
) -> Panel:
    shown = [lines[c] for c in view.members(problem, group) if c in lines]
    if len(view.titles) == len(shown) == 1 and not y.log:
        rest = Style("#777777", dash=(4, 1.5))
        shown.append(Line(shown[0].x, 100 - np.asarray(shown[0].y), rest, "exploitation"))
    budget = max(c.evaluations for c in view.results.on(problem))
    return Panel(
        formatting.problem_name(problem), Axis("Evaluations", limits=(0, budget)), y, shown
    )


def _table(view: View, shares: Mapping[Configuration, Floats]) -> Table:
    means = {c: float(np.trapezoid(share)) / (_POINTS - 1) for c, share in shares.items()}
    rows = [
        [
            formatting.problem_name(c.problem),
            view.names[c.title],
            *(formatting.number(percent, ".1f") for percent in (mean, 100 - mean)),
        ]
        for c, mean in means.items()
    ]
    return Table(
        "exploration",
        "Exploration and exploitation, averaged over the budget and the seeds.",
        ["Problem", "Optimizer", "Exploration [%]", "Exploitation [%]"],
        rows,
    )
