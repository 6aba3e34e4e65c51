"""How fast optimizers get there: convergence, run-time distributions and expected running times."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Line, Mark, Panel, Strokes
from experiments.report.document import Appended, Block, Figure, Folded, Section, Table
from experiments.report.view import View
from experiments.statistics.descriptive import quantile, wilson_interval
from experiments.statistics.runtime import ecdf, evaluations_to, expected_cost, log_grid, rmse_at
from pvcore.problems.problem import Floats, Problem

GREY, _MOST_GREY = "#d9d9d9", 100
_POINTS = 100
_TARGETS, _EASIEST_GAP = 41, 100.0
_ERT_GAPS = (0.1, 0.001)
_GROUPS_IN_VALUES = 3  # The figures of the values themselves show only the first groups.

Lines = Mapping[Configuration, Line]


class _Progress(NamedTuple):
    """All that this section takes from the curves of a configuration, which are read once."""

    gap: Line
    median: Line
    mean: Line
    reached: Line
    costs: list[float]  # The ERT to each of _ERT_GAPS.


def section(view: View) -> Section:
    if not view.detailed:
        return Section("Convergence", [])
    started = (c for problem in view.detailed for c in view.results.on(problem))
    progress = {c: _progress(view, c) for c in started if view.results.has_curves(c)}
    remarks = " Other optimizers are grey." * (len(view.groups) > 1) + without_curves(view)

    def figures(
        name: str,
        caption: str,
        field: str,
        axes: Callable[[View, Problem, Lines, Lines], tuple[Axis, Axis]],
        most_groups: float = math.inf,
    ) -> list[Figure]:
        def panel(problem: Problem, group: Sequence[str]) -> Panel | None:
            every = {
                c: getattr(progress[c], field) for c in view.results.on(problem) if c in progress
            }
            if not (own := {c: every[c] for c in view.members(problem, group) if c in every}):
                return None
            name = formatting.problem_name(problem)
            return Panel(name, *axes(view, problem, every, own), _marks(every, own))

        return list(view.by_group(name, caption + remarks, panel, most_groups))

    gaps = (
        f"Relative gap of the {view.measure} to the best known value: the median over seeds, with "
        f"the quartiles shaded. Lines level off at {view.floor:g}, which is success, and inf is "
        "drawn at 1e12. Each panel has its own scale."
    )
    values = [
        figure
        for name, field in (("convergence-rmse", "median"), ("convergence-mean", "mean"))
        for caption in [f"The least {view.measure} so far: the {field} over seeds."]
        for figure in figures(name, caption, field, _value_axes, _GROUPS_IN_VALUES)
    ]
    distributions = figures("ecdf", ecdf_caption(view), "reached", _distribution_axes)
    costs = [_cost_table(view, problem, progress) for problem in view.detailed]
    return Section(
        "Convergence",
        [
            *_first_open(figures("convergence", gaps, "gap", _gap_axes), "Further figures of gaps"),
            Folded(f"Median and mean curves of the {view.loss} itself", values),
            *_first_open(distributions, "Further run-time distributions"),
            Folded("Success rates and expected running times", costs),
        ],
        "Curves, run-time distributions, success rates and expected running times",
    )


def ecdf_gaps(view: View) -> Floats:
    return np.geomspace(max(_EASIEST_GAP, view.floor), view.floor, _TARGETS)


def ecdf_caption(view: View) -> str:
    return (
        "Run-time distributions (ECDF): the share of pairs of a run and a target that are reached "
        f"within a budget. The {_TARGETS} targets are relative gaps of the {view.measure}, from "
        f"{_EASIEST_GAP:g} down to {view.floor:g}, evenly spaced in their logarithm."
    )


def without_curves(view: View) -> str:
    """A sentence for a caption, if some runs came without their progress."""
    started = (c for problem in view.problems for c in view.results.on(problem))
    names = dict.fromkeys(view.names[c.title] for c in started if not view.results.has_curves(c))
    return f" Left out, for want of curves: {formatting.listing(names)}." if names else ""


def _first_open(figures: Iterable[Figure], title: str) -> list[Block]:
    blocks: list[Block] = list(figures)
    return [blocks[0], Folded(title, blocks[1:])] if len(blocks) > 2 else blocks


def _progress(view: View, c: Configuration) -> _Progress:
    curves, look = view.results.curves(c), (view.styles[c.title], view.names[c.title])
    even = np.unique(np.linspace(1, c.evaluations, _POINTS).round())
    values = rmse_at(curves, even)
    quartiles = [quantile(values, share) for share in (0.25, 0.5, 0.75)]
    low, middle, high = (view.gap(c.problem, quartile) for quartile in quartiles)
    with np.errstate(over="ignore"):
        mean = values.mean(axis=0)
    needed = evaluations_to(curves, view.targets(c.problem, [*_ERT_GAPS, *ecdf_gaps(view)]))
    to_gaps, to_targets = np.hsplit(needed, [len(_ERT_GAPS)])
    budgets = log_grid(c.evaluations, _POINTS)
    budgets = budgets[budgets >= c.evaluations / 500]
    return _Progress(
        gap=Line(even, middle, *look, (low, high)),
        median=Line(even, quartiles[1], *look),
        mean=Line(even, mean, *look),
        reached=Line(budgets, ecdf(to_targets, budgets), *look),
        costs=[expected_cost(column, curves.evaluations.to_numpy()) for column in to_gaps.T],
    )


def _marks(every: Lines, own: Lines) -> list[Mark]:
    others = [line for c, line in every.items() if c not in own][:_MOST_GREY]
    coarse = [(np.asarray(line.x)[::-3], np.asarray(line.y)[::-3]) for line in others]
    return [Strokes(coarse, GREY, 0.4), *own.values()]


def _evaluations(every: Lines) -> Axis:
    return Axis("Evaluations", limits=(0, max(c.evaluations for c in every)))


def _gap_axes(view: View, problem: Problem, every: Lines, own: Lines) -> tuple[Axis, Axis]:
    # A first point can be many decades above the rest, and would squeeze what matters.
    curves = [np.asarray(line.y) for line in every.values()]
    top = max(min(max(curve[0] for curve in curves), 1e3), *(curve[-1] * 3 for curve in curves))
    top = max(top, view.floor * 100)
    # Nor should empty decades, below a group that stays far from the optimum.
    lowest = min(np.min(np.asarray(line.band[0])) for line in own.values() if line.band)
    bottom = max(view.floor / 2, min(lowest / 5, top / 1000))
    return _evaluations(every), Axis(view.gap_label(problem), log=True, limits=(bottom, top))


def _value_axes(view: View, problem: Problem, every: Lines, own: Lines) -> tuple[Axis, Axis]:
    """The axis reaches from the best value to the curves' values early in the budget."""
    curves = [np.asarray(line.y) for line in own.values()]
    best, (near, far) = view.results.best(problem), view.targets(problem, [1e3, 1e12]).tolist()
    early = min(max(curve[len(curve) // 20] for curve in curves), near)
    top = min(max(early, *(curve[-1] for curve in curves)), far)
    return _evaluations(every), Axis.spanning(formatting.measure_with_unit(problem), best, top)


def _distribution_axes(view: View, problem: Problem, every: Lines, own: Lines) -> tuple[Axis, Axis]:
    budget = max(c.evaluations for c in every)
    return (
        Axis("Evaluations", log=True, limits=(max(1, budget / 500), max(2, budget))),
        Axis(f"Targets reached ({formatting.measure(problem)})", limits=(-0.02, 1.03)),
    )


def _cost_table(view: View, problem: Problem, progress: Mapping[Configuration, _Progress]) -> Table:
    started = {c.title: c for c in view.results.on(problem)}
    summary = [row for row in view.rows[problem.name] if row["runs"]]
    rows = []
    for row in summary:
        c = started[row["title"]]
        costs = progress[c].costs if c in progress else [math.nan] * len(_ERT_GAPS)
        rates = (row["success_rate"], *wilson_interval(row["successes"], row["runs"]))
        rows.append(
            [
                view.names[c.title],
                *(formatting.number(100 * rate, ".1f") for rate in rates),
                *map(formatting.count, [*costs, row["ert"], row["ert_low"], row["ert_high"]]),
                formatting.milliseconds(row["ert_seconds"], row["language"]),
            ]
        )
    return Table(
        f"success-{problem.name}",
        f"{formatting.problem_name(problem)}, {formatting.measure(problem)}: success rates, and "
        "the expected evaluations (ERT) and CPU time to come within a gap of the best known value, "
        "if a run that fails is started anew. The intervals are of 95%. A dash: no run got there, "
        "or the figure is not known.",
        [
            *("Optimizer", "Success [%]", "From [%]", "To [%]"),
            *(f"ERT to {100 * gap:g}%" for gap in _ERT_GAPS),
            *("ERT to success", Appended("ERT from"), Appended("ERT to"), "CPU to success [ms]"),
        ],
        formatting.best_in_bold(rows, {1: max, 4: min, 5: min, 6: min}),
        formatting.cpu_legend({row["language"] for row in summary}),
        context=formatting.about(problem),
    )
