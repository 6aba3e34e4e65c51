"""How results depend on the population, where a study tries several."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import Axis, Chart, Line, Panel
from experiments.report.document import Figure, Section
from experiments.report.view import MOST_LINES, View, chunks, numbered
from experiments.statistics.descriptive import quantile
from experiments.statistics.runtime import expected_cost
from pvcore.problems.problem import Problem

Sweeps = Mapping[str, Sequence[Configuration]]  # By label, with rising populations.


def section(view: View) -> Section:
    return Section("Population size", list(_figures(view)))


def _figures(view: View) -> Iterator[Figure]:
    sweeps = {p: found for p in view.problems if (found := _sweeps(view, p))}
    labels = list(dict.fromkeys(label for found in sweeps.values() for label in found))
    caption = (
        f"Population sweeps: the final {view.objective} RMSE as its relative gap to the best known "
        "value (median, with the quartiles shaded), the success rate, and the expected evaluations "
        "to success (ERT), which is left out where no run succeeds. An optimizer has the style of "
        "its smallest population."
    )
    for group_name, group in numbered("populations", chunks(labels, MOST_LINES)):
        problems = [problem for problem in sweeps if set(group) & set(sweeps[problem])]
        for name, page in numbered(group_name, chunks(problems, 3)):
            panels = [
                panel
                for p in page
                for panel in _row(view, p, {k: v for k, v in sweeps[p].items() if k in group})
            ]
            yield Figure(name, caption, Chart(panels, height=1.65))


def _sweeps(view: View, problem: Problem) -> Sweeps:
    by_label: dict[str, list[Configuration]] = {}
    for c in view.results.on(problem):
        if c.population is not None:
            by_label.setdefault(c.label, []).append(c)
    return {
        label: sorted(sweep, key=lambda c: c.population or 0)
        for label, sweep in by_label.items()
        if len({c.population for c in sweep}) > 1
    }


def _row(view: View, problem: Problem, sweeps: Sweeps) -> list[Panel]:
    results = view.results
    gaps, rates, costs = [], [], []
    for label, sweep in sweeps.items():
        first, sizes = sweep[0], [c.population or 0 for c in sweep]
        look = view.styles[first.title], view.names[first.title].replace(first.title, label, 1)
        low, median, high = (
            view.gap(problem, [quantile(results.column(c, "rmse"), share) for c in sweep])
            for share in (0.25, 0.5, 0.75)
        )
        needed = {c: results.evaluations_to_success(c) for c in sweep}
        erts = [expected_cost(needed[c], results.column(c, "evaluations")) for c in sweep]
        gaps.append(Line(sizes, median, *look, (low, high)))
        rates.append(Line(sizes, [100 * np.isfinite(needed[c]).mean() for c in sweep], *look))
        costs.append(Line(sizes, erts, *look))
    title = formatting.problem_name(problem)
    tried = sorted({c.population or 0 for sweep in sweeps.values() for c in sweep})
    pad = (tried[-1] - tried[0]) * 0.06
    x = Axis("Population", limits=(tried[0] - pad, tried[-1] + pad))
    top = max(view.floor * 100, *(np.max(np.asarray(line.band[1])) for line in gaps if line.band))
    finite = [cost for line in costs for cost in np.ravel(line.y) if np.isfinite(cost)]
    span = finite or [max(c.evaluations for c in results.on(problem))]
    return [
        Panel(title, x, Axis(view.gap_label, True, (view.floor / 2, top * 2)), gaps),
        Panel(title, x, Axis("Success rate [%]", limits=(-4, 104)), rates),
        Panel(title, x, Axis("ERT [evaluations]", True, (min(span) / 1.5, max(span) * 1.5)), costs),
    ]
