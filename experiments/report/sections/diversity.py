"""Population diversity, and exploration against exploitation, where a study records them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Bars, Line, Panel, Style
from experiments.report.document import Block, Figure, Section, Table
from experiments.report.view import View, row_figures
from experiments.statistics.descriptive import quantile
from pvcore.problems.problem import Floats, Problem

_POINTS = 100
_LEAST_DIVERSITY = 1e-16


def section(view: View) -> Section:
    started = (c for problem in view.detailed for c in view.results.on(problem) if c.diversity)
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
    means = {c: float(np.trapezoid(share)) / (_POINTS - 1) for c, share in shares.items()}
    blocks: list[Block] = [*diversity, *exploration, *_bars(view, means), _table(view, means)]
    return Section("Diversity", blocks, "Exploration and exploitation")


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


def _bars(view: View, means: Mapping[Configuration, float]) -> Iterator[Figure]:
    titles = [title for title in view.drawn if any(c.title == title for c in means)]
    panels = []
    for problem in view.detailed:
        if members := [c for c in view.members(problem, titles) if c in means]:
            rows, shares = [titles.index(c.title) for c in members], [means[c] for c in members]
            colours = [view.styles[c.title].colour for c in members]
            marks = [
                Bars(rows, shares, [100.0] * len(rows), ["#cccccc"] * len(rows)),
                Bars(rows, [0.0] * len(rows), shares, colours),
            ]
            x = Axis("Exploration [%]", limits=(0, 100))
            panels.append(Panel(formatting.problem_name(problem), x, Axis(), marks))
    caption = "Exploration (coloured) and exploitation (grey), averaged over budget and seeds."
    return row_figures("exploration-mean", caption, panels, [view.names[t] for t in titles])


def _table(view: View, means: Mapping[Configuration, float]) -> Table:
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
