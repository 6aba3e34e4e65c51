"""The final RMSEs: a ranked table for each problem, and box plots."""

from collections.abc import Iterator

import numpy as np

from experiments.report import wording
from experiments.report.charts import Axis, Bars, Chart, Panel, Strokes
from experiments.report.document import Block, Figure, Folded, Section, Table, Text
from experiments.report.view import View, chunks, numbered
from experiments.statistics.descriptive import quantile
from pvcore.problems import Problem

_ROW = 0.135  # [in]
_MOST_OPEN_ROWS = 120


def section(view: View) -> Section:
    if not view.problems:
        return Section("Accuracy", [])
    tables: list[Block] = [_ranked_table(view, problem) for problem in view.problems]
    if len(view.results.summary) > _MOST_OPEN_ROWS:
        titles = map(wording.problem_name, view.problems)
        tables = [Folded(title, [table]) for title, table in zip(titles, tables, strict=True)]
    rule = Text(f"{wording.RANKING_RULE} CPU time is the mean of a run.")
    return Section("Accuracy", [rule, *tables, *_box_plots(view)])


def _ranked_table(view: View, problem: Problem) -> Table:
    summary = view.results.summary
    rows = summary[summary.problem == problem.name].to_dict("records")
    return Table(
        f"rmse-{problem.name}",
        f"{wording.problem_name(problem)}: {wording.setting(view.results, problem)}.",
        wording.RANKED_HEADER,
        [wording.ranked_cells(row, view.names) for row in rows],
        context=wording.about(problem),
    )


def _box_plots(view: View) -> Iterator[Figure]:
    height = max(0.6, _ROW * len(view.titles))
    caption = (
        f"Final {view.objective} RMSE, as its relative gap to the best known value. A box spans "
        "the quartiles, its bar is the median, and whiskers span all runs. Runs that succeed lie "
        "on the left edge, at the tolerance; gaps above 1e12, and inf, are drawn at 1e12."
    )
    names = [view.names[title] for title in view.titles]
    pages = chunks(view.problems, 3 * max(1, int(8 / (height + 0.7))))
    for name, page in numbered("box-plots", pages):
        panels = [_boxes(view, problem) for problem in page]
        yield Figure(name, caption, Chart(panels, height=height, rows=names))


def _boxes(view: View, problem: Problem) -> Panel:
    members = view.members(problem, view.titles)
    row_of = {title: row for row, title in enumerate(view.titles)}
    rows = [row_of[c.title] for c in members]
    samples = [view.results.column(c, "rmse") for c in members]
    five = [[quantile(sample, share) for share in np.linspace(0, 1, 5)] for sample in samples]
    least, lower, median, upper, most = view.gap(problem, five).T.tolist()
    whiskers = [([a, b], [y, y]) for y, a, b in zip(rows, least, most, strict=True)]
    caps = [([x, x], [y - 0.15, y + 0.15]) for y, x in zip(rows * 2, least + most, strict=True)]
    medians = [([x, x], [y - 0.36, y + 0.36]) for y, x in zip(rows, median, strict=True)]
    return Panel(
        wording.problem_name(problem),
        Axis(view.gap_label, log=True, limits=(view.floor / 2, max(*most, view.floor * 100) * 2)),
        Axis(),
        [
            Strokes(whiskers + caps),
            Bars(rows, lower, upper, [view.styles[c.title].colour for c in members]),
            Strokes(medians, width=1.3),
        ],
    )
