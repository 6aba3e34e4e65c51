"""How fast optimizers get there: convergence, run-time distributions and expected running times."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Line, Mark, Panel, Strokes
from experiments.report.document import Block, Figure, Folded, Section, Table
from experiments.report.view import View
from experiments.statistics.descriptive import quantile, wilson_interval
from experiments.statistics.runtime import ecdf, evaluations_to, expected_cost, log_grid, rmse_at
from pvcore.problems.problem import Problem

_POINTS = 100
_TARGETS, _EASIEST_GAP = 41, 100.0
_ERT_GAPS = (0.1, 0.001)
_GREY, _MOST_GREY = "#d9d9d9", 100


def section(view: View) -> Section:
    if not view.problems:
        return Section("Convergence", [])
    started = [c for problem in view.problems for c in view.results.on(problem)]
    medians = {c: _median_line(view, c) for c in started}
    shares = {c: _share_line(view, c) for c in started}
    others = " Other optimizers are grey." if len(view.groups) > 1 else ""
    convergence = view.by_group(
        "convergence",
        f"Relative gap of the {view.objective} RMSE to the best known value: the median over "
        f"seeds, with the quartiles shaded. Lines level off at {view.floor:g}, which is success, "
        f"and inf is drawn at 1e12. Each panel has its own scale.{others}",
        lambda problem, group: _convergence(view, problem, group, medians),
    )
    distributions = view.by_group(
        "ecdf",
        f"Run-time distributions (ECDF): the share of pairs of a run and a target that are reached "
        f"within a budget. The {_TARGETS} targets are relative gaps of the {view.objective} RMSE, "
        f"from {_EASIEST_GAP:g} down to {view.floor:g}, evenly spaced in their logarithm.{others}",
        lambda problem, group: _distribution(view, problem, group, shares),
    )
    costs = [_cost_table(view, problem) for problem in view.problems]
    return Section(
        "Convergence",
        [
            *_first_open(convergence, "Convergence, further figures"),
            *_first_open(distributions, "Run-time distributions, further figures"),
            Folded("Success rates and expected running times", costs),
        ],
    )


def _first_open(figures: Iterable[Figure], title: str) -> list[Block]:
    first, *rest = figures
    return [first, Folded(title, rest)] if len(rest) > 1 else [first, *rest]


def _median_line(view: View, c: Configuration) -> Line:
    evaluations = np.unique(np.linspace(1, c.evaluations, _POINTS).round())
    rmse = rmse_at(view.results.curves(c), evaluations)
    low, median, high = (view.gap(c.problem, quantile(rmse, share)) for share in (0.25, 0.5, 0.75))
    return Line(evaluations, median, view.styles[c.title], view.names[c.title], (low, high))


def _share_line(view: View, c: Configuration) -> Line:
    gaps = np.geomspace(max(_EASIEST_GAP, view.floor), view.floor, _TARGETS)
    needed = evaluations_to(view.results.curves(c), view.targets(c.problem, gaps))
    evaluations = log_grid(c.evaluations, _POINTS)
    evaluations = evaluations[evaluations >= c.evaluations / 500]
    return Line(evaluations, ecdf(needed, evaluations), view.styles[c.title], view.names[c.title])


def _marks(
    view: View, problem: Problem, group: Sequence[str], lines: Mapping[Configuration, Line]
) -> list[Mark]:
    others = [lines[c] for c in view.results.on(problem) if c.title not in group]
    coarse = [(np.asarray(line.x)[::-3], np.asarray(line.y)[::-3]) for line in others[:_MOST_GREY]]
    behind = Strokes(coarse, _GREY, 0.4)
    return [behind, *(lines[c] for c in view.members(problem, group))]


def _convergence(
    view: View, problem: Problem, group: Sequence[str], lines: Mapping[Configuration, Line]
) -> Panel:
    started = view.results.on(problem)
    # A first point can be many decades above the rest, and would squeeze what matters.
    curves = [np.asarray(lines[c].y) for c in started]
    top = max(min(max(curve[0] for curve in curves), 1e3), *(curve[-1] * 3 for curve in curves))
    top = max(top, view.floor * 100)
    # Nor should empty decades, below a group that stays far from the optimum.
    bands = [lines[c].band for c in view.members(problem, group)]
    lowest = min(np.min(np.asarray(band[0])) for band in bands if band)
    bottom = max(view.floor / 2, min(lowest / 5, top / 1000))
    return Panel(
        formatting.problem_name(problem),
        Axis("Evaluations", limits=(0, max(c.evaluations for c in started))),
        Axis(view.gap_label, log=True, limits=(bottom, top)),
        _marks(view, problem, group, lines),
    )


def _distribution(
    view: View, problem: Problem, group: Sequence[str], lines: Mapping[Configuration, Line]
) -> Panel:
    budget = max(c.evaluations for c in view.results.on(problem))
    return Panel(
        formatting.problem_name(problem),
        Axis("Evaluations", log=True, limits=(max(1, budget / 500), max(2, budget))),
        Axis(f"Targets reached ({problem.objective} RMSE)", limits=(-0.02, 1.03)),
        _marks(view, problem, group, lines),
    )


def _cost_table(view: View, problem: Problem) -> Table:
    results = view.results
    started = {c.title: c for c in results.on(problem)}
    summary = results.summary
    rows = []
    for row in summary[(summary.problem == problem.name) & (summary.runs > 0)].to_dict("records"):
        c = started[row["title"]]
        curves = results.curves(c)
        needed = evaluations_to(curves, view.targets(problem, _ERT_GAPS))
        costs = [expected_cost(column, curves.evaluations.to_numpy()) for column in needed.T]
        rates = (row["success_rate"], *wilson_interval(row["successes"], row["runs"]))
        rows.append(
            [
                view.names[c.title],
                *(formatting.number(100 * rate, ".1f") for rate in rates),
                *map(formatting.count, [*costs, row["ert"]]),
                formatting.milliseconds(row["ert_seconds"]),
            ]
        )
    return Table(
        f"success-{problem.name}",
        f"{formatting.problem_name(problem)}, {problem.objective} RMSE: success rates with "
        "Wilson's 95% intervals, and the expected evaluations (ERT) and CPU time to come within "
        "a gap of the best known value, if a run that fails is started anew. A dash: no run got "
        "there.",
        [
            *("Optimizer", "Success [%]", "From [%]", "To [%]"),
            *(f"ERT to {100 * gap:g}%" for gap in _ERT_GAPS),
            *("ERT to success", "CPU to success [ms]"),
        ],
        rows,
        context=formatting.about(problem),
    )
