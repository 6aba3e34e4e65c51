"""The final values: a ranked table for each problem or one for all, and box plots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Bars, Panel, Points, Strokes
from experiments.report.document import Appended, Block, Figure, Folded, Section, Table, Text
from experiments.report.view import GREATEST_GAP, View, row_figures
from experiments.statistics.descriptive import quantile
from pvcore.problems.problem import Floats, Problem

_MOST_OPEN_ROWS = 120
_BEST = {3: max, 4: min, 5: min, 6: min, 7: min, 8: min, 9: min}  # Successes to ERT.
_BOXES = (
    "A box spans the quartiles, its bar is the median, and whiskers span all runs; where all are "
    "equal, a marker stands for them."
)


def section(view: View) -> Section:
    if not view.problems:
        return Section("Accuracy", [])
    blocks: list[Block] = []
    if len(view.titles) == 1 < len(view.problems):
        blocks.append(_lone_table(view))
    else:
        blocks.append(Text(f"{formatting.RANKING_RULE} CPU time is the mean of a run."))
        tables = {formatting.problem_name(p): _ranked_table(view, p) for p in view.detailed}
        if sum(len(table.rows) for table in tables.values()) > _MOST_OPEN_ROWS:
            blocks += [Folded(title, [table]) for title, table in tables.items()]
        else:
            blocks += tables.values()
        if view.large:
            blocks.append(Folded("Each optimizer on each problem", [_long_table(view)]))
    gaps = (
        f"Final {view.measure}, as its relative gap to the best known value. {_BOXES} Runs that "
        "succeed lie on the left edge, at the tolerance; gaps above 1e12, and inf, are drawn at "
        "1e12."
    )
    blocks += _box_plots(view, "box-plots", gaps, relative=True)
    values = f"Final {view.measure}. {_BOXES} Values are drawn up to 1e12 times the best known."
    itself = list(_box_plots(view, "box-plots-rmse", values, relative=False))
    blocks.append(Folded(f"Box plots of the {view.loss} itself", itself))
    return Section("Accuracy", blocks, "The statistics of the final values, and box plots")


def _context(rows: Sequence[Mapping[str, Any]]) -> dict[str, str | Sequence[str]]:
    return {
        Appended("Space"): [row["space"] for row in rows],
        Appended("Language"): [row["language"] for row in rows],
        Appended("Evaluations"): [formatting.count(row["spent"]) for row in rows],
        Appended("ERT from"): [formatting.count(row["ert_low"]) for row in rows],
        Appended("ERT to"): [formatting.count(row["ert_high"]) for row in rows],
    }


def _ranked_cells(view: View, problem: Problem) -> list[list[str]]:
    rows = view.rows[problem.name]
    cells = formatting.best_in_bold([formatting.ranked_cells(r, view.names) for r in rows], _BEST)
    # Among runs that all succeed, the spread is rounding, and none is better than another.
    for row, line in zip(rows, cells, strict=True):
        if len(rows) > 1 and row["runs"] > 1 and row["success_rate"] == 1:
            line[8] = formatting.scientific(row["std"], 2).in_bold()
    return cells


def _ranked_table(view: View, problem: Problem) -> Table:
    rows, remarks = view.rows[problem.name], view.optima.remarks(problem)
    notes = [f"At this problem's optimum: {remarks}."] * bool(remarks)
    notes += [
        f"{view.names[row['title']]} stopped early in {row['stopped_early']} of {row['runs']} "
        f"runs, and made {formatting.count(row['spent'])} evaluations on average."
        for row in rows
        if row["stopped_early"]
    ]
    return Table(
        f"rmse-{problem.name}",
        f"{formatting.problem_name(problem)}: {formatting.setting(view.results, problem)}.",
        formatting.RANKED_HEADER,
        _ranked_cells(view, problem),
        notes + formatting.cpu_legend({row["language"] for row in rows}),
        context=formatting.about(problem) | _context(rows),
    )


def _long_table(view: View) -> Table:
    rows = [row for problem in view.problems for row in view.rows[problem.name]]
    return Table(
        "results",
        f"The final {view.measure} of each optimizer on each problem.",
        ["Problem", *formatting.RANKED_HEADER],
        [
            [formatting.problem_name(problem), *cells]
            for problem in view.problems
            for cells in _ranked_cells(view, problem)
        ],
        [*view.measures, *formatting.cpu_legend({row["language"] for row in rows})],
        context=_measures(rows) | _context(rows),
    )


def _measures(rows: Sequence[Mapping[str, Any]]) -> dict[str, str | Sequence[str]]:
    return {
        "Objective": [row["objective"] for row in rows],
        Appended("Loss"): [row["loss"] for row in rows],
    }


def _lone_table(view: View) -> Table:
    """With one optimizer there is nothing to rank, and the problems make the rows."""
    rows = [view.rows[problem.name][0] for problem in view.problems]
    name = view.names[view.titles[0]]
    return Table(
        "rmse",
        f"{name}: final {view.measure}. Success is within {view.plan.tolerance:g} of "
        "the best known value, and ERT is the expected evaluations to it.",
        ["Problem", *formatting.RANKED_HEADER[2:]],
        [
            [formatting.problem_name(problem), *formatting.ranked_cells(row, view.names)[2:]]
            for problem, row in zip(view.problems, rows, strict=True)
        ],
        [*view.measures, *formatting.cpu_legend({rows[0]["language"]})],
        context={"Optimizer": name} | _measures(rows) | _context(rows),
    )


def _box_plots(view: View, name: str, caption: str, *, relative: bool) -> Iterator[Figure]:
    if len(view.titles) == 1 < len(view.detailed):
        if relative or view.measure != "value":
            rows = {view.results.on(p)[0]: row for row, p in enumerate(view.detailed)}
            panel = _boxes(view, view.names[view.titles[0]], rows, relative)
            names = list(map(formatting.problem_name, view.detailed))
            yield from row_figures(name, caption, [panel], names, columns=1)
        return
    row_of = {title: row for row, title in enumerate(view.drawn)}
    panels = [
        _boxes(view, formatting.problem_name(p), {c: row_of[c.title] for c in members}, relative)
        for p in view.detailed
        if (members := view.members(p, view.drawn))
    ]
    yield from row_figures(name, caption, panels, [view.names[title] for title in view.drawn])


def _boxes(view: View, title: str, members: Mapping[Configuration, int], relative: bool) -> Panel:
    """A box for each configuration, on its row, of gaps or of the values themselves."""
    five: dict[Configuration, Floats] = {}
    for c in members:
        values = [quantile(view.results.column(c, "value"), n / 4) for n in range(5)]
        highest = view.targets(c.problem, GREATEST_GAP)
        five[c] = view.gap(c.problem, values) if relative else np.minimum(values, highest)
    problems = [c.problem for c in members]
    low, high = float(np.min(list(five.values()))), float(np.max(list(five.values())))
    if relative:
        ends = view.floor / 2, max(view.floor * 100, high) * 2
        axis = Axis(view.gap_label(*problems), log=True, limits=ends)
    else:
        axis = Axis.spanning(formatting.measure_with_unit(problems[0]), low, high)
    spread = [c for c, marks in five.items() if marks[0] < marks[-1]]
    equal = [
        Points(marks[:1], [members[c]], view.styles[c.title])
        for c, marks in five.items()
        if c not in spread
    ]
    rows = [members[c] for c in spread]
    least, lower, median, upper, most = np.reshape([five[c] for c in spread], (-1, 5)).T.tolist()
    whiskers = [([a, b], [y, y]) for y, a, b in zip(rows, least, most, strict=True)]
    caps = [([x, x], [y - 0.15, y + 0.15]) for y, x in zip(rows * 2, least + most, strict=True)]
    medians = [([x, x], [y - 0.36, y + 0.36]) for y, x in zip(rows, median, strict=True)]
    boxes = Bars(rows, lower, upper, [view.styles[c.title].colour for c in spread])
    return Panel(
        title, axis, Axis(), [Strokes(whiskers + caps), boxes, Strokes(medians, width=1.3), *equal]
    )
