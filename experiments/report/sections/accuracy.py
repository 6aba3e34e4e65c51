"""The final RMSEs: a ranked table for each problem, and box plots."""

from collections.abc import Iterator, Mapping

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Bars, Chart, Panel, Points, Strokes
from experiments.report.document import Block, Figure, Folded, Section, Table, Text
from experiments.report.view import View, chunks, numbered
from experiments.statistics.descriptive import quantile
from pvcore.problems.problem import Problem

_ROW, _PAGE = 0.135, 8.0  # [in]
_MOST_OPEN_ROWS = 120


def section(view: View) -> Section:
    if not view.problems:
        return Section("Accuracy", [])
    if len(view.titles) == 1 < len(view.problems):
        return Section("Accuracy", [_lone_table(view), *_lone_box_plots(view)])
    tables: list[Block] = [_ranked_table(view, problem) for problem in view.problems]
    if len(view.results.summary) > _MOST_OPEN_ROWS:
        titles = map(formatting.problem_name, view.problems)
        tables = [Folded(title, [table]) for title, table in zip(titles, tables, strict=True)]
    rule = Text(f"{formatting.RANKING_RULE} CPU time is the mean of a run.")
    return Section("Accuracy", [rule, *tables, *_box_plots(view)])


def _ranked_table(view: View, problem: Problem) -> Table:
    summary = view.results.summary
    rows = summary[summary.problem == problem.name].to_dict("records")
    return Table(
        f"rmse-{problem.name}",
        f"{formatting.problem_name(problem)}: {formatting.setting(view.results, problem)}.",
        formatting.RANKED_HEADER,
        [formatting.ranked_cells(row, view.names) for row in rows],
        context=formatting.about(problem),
    )


def _lone_table(view: View) -> Table:
    """With one optimizer there is nothing to rank, and the problems make the rows."""
    rows = view.results.summary.query("runs > 0").to_dict("records")
    name = view.names[view.titles[0]]
    return Table(
        "rmse",
        f"{name}: final {view.objective} RMSE [A]. Success is within {view.plan.tolerance:g} of "
        "the best known value, and ERT is the expected evaluations to it.",
        ["Problem", *formatting.RANKED_HEADER[2:]],
        [
            [formatting.problem_name(problem), *formatting.ranked_cells(row, view.names)[2:]]
            for problem, row in zip(view.problems, rows, strict=True)
        ],
        context={"Optimizer": name},
    )


def _box_plots(view: View) -> Iterator[Figure]:
    height = _height(len(view.drawn))
    names = [view.names[title] for title in view.drawn]
    row_of = {title: row for row, title in enumerate(view.drawn)}
    problems = [problem for problem in view.problems if view.members(problem, view.drawn)]
    pages = chunks(problems, 3 * max(1, int(_PAGE / (height + 0.7))))
    for name, page in numbered("box-plots", pages):
        panels = [
            _boxes(
                view,
                formatting.problem_name(p),
                {c: row_of[c.title] for c in view.members(p, view.drawn)},
            )
            for p in page
        ]
        yield Figure(name, _caption(view), Chart(panels, height=height, rows=names))


def _lone_box_plots(view: View) -> Iterator[Figure]:
    for name, page in numbered("box-plots", chunks(view.problems, int(_PAGE / _ROW))):
        rows = {view.results.on(problem)[0]: row for row, problem in enumerate(page)}
        panel = _boxes(view, view.names[view.titles[0]], rows)
        names = [formatting.problem_name(problem) for problem in page]
        yield Figure(name, _caption(view), Chart([panel], 1, _height(len(page)), names))


def _height(rows: int) -> float:
    return _ROW * rows + 0.15


def _caption(view: View) -> str:
    return (
        f"Final {view.objective} RMSE, as its relative gap to the best known value. A box spans "
        "the quartiles, its bar is the median, and whiskers span all runs; where all are equal, "
        "a marker stands for them. Runs that succeed lie on the left edge, at the tolerance; gaps "
        "above 1e12, and inf, are drawn at 1e12."
    )


def _boxes(view: View, title: str, members: Mapping[Configuration, int]) -> Panel:
    """A box for each configuration, on its row."""
    five = {
        c: view.gap(c.problem, [quantile(view.results.column(c, "rmse"), n / 4) for n in range(5)])
        for c in members
    }
    spread = [c for c, gaps in five.items() if gaps[0] < gaps[-1]]
    equal = [
        Points(gaps[:1], [members[c]], view.styles[c.title])
        for c, gaps in five.items()
        if c not in spread
    ]
    rows = [members[c] for c in spread]
    least, lower, median, upper, most = np.reshape([five[c] for c in spread], (-1, 5)).T.tolist()
    widest = max(view.floor * 100, *(gaps[-1] for gaps in five.values()))
    whiskers = [([a, b], [y, y]) for y, a, b in zip(rows, least, most, strict=True)]
    caps = [([x, x], [y - 0.15, y + 0.15]) for y, x in zip(rows * 2, least + most, strict=True)]
    medians = [([x, x], [y - 0.36, y + 0.36]) for y, x in zip(rows, median, strict=True)]
    return Panel(
        title,
        Axis(view.gap_label, log=True, limits=(view.floor / 2, widest * 2)),
        Axis(),
        [
            Strokes(whiskers + caps),
            Bars(rows, lower, upper, [view.styles[c.title].colour for c in spread]),
            Strokes(medians, width=1.3),
            *equal,
        ],
    )
