"""Many problems at once: run-time distributions, success by kind of problem, and a map."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from experiments.report import formatting
from experiments.report.charts import Axis, Heatmap, Line, Mark, Panel, Strokes, shortened
from experiments.report.document import Block, Figure, Folded, Section, Table
from experiments.report.sections.convergence import GREY, ecdf_caption, ecdf_gaps, without_curves
from experiments.report.view import View, grid_figures, row_figures, together
from experiments.statistics.runtime import evaluations_to, log_grid
from pvcore.problems.problem import Floats, Problem

_LEAST_PROBLEMS = 9
_POINTS = 60
_KINDS = {"suite": "suite", "technology": "technology", "noise": "noise level"}
_MOST_COLUMNS, _MOST_ROWS = 12, 30  # Of a figure of success rates.


def section(view: View) -> Section:
    if len(view.problems) < _LEAST_PROBLEMS:
        return Section("Overview", [])
    summary = view.results.summary[view.results.summary.runs > 0]
    figures: list[Block] = [*_distributions(view)]
    tables: list[Block] = []
    for tag in _KINDS:
        values = {p.name: str(p.tags[tag]) for p in view.problems if tag in p.tags}
        if 1 < len(set(values.values())) <= _MOST_COLUMNS:
            figure, table = _success_by(view, tag, summary.assign(kind=summary.problem.map(values)))
            figures += figure
            tables.append(table)
    if summary.space.nunique() > 1:
        tables.append(_success_by_space(view, summary))
    return Section(
        "Overview",
        [*figures, *_map(view), Folded("The success rates as tables", tables)],
        "All problems at once",
        open=view.large,
    )


def _suites(view: View) -> dict[str, list[Problem]]:
    suites: dict[str, list[Problem]] = {}
    for problem in view.problems:
        suites.setdefault(str(problem.tags.get("suite", "other")), []).append(problem)
    return suites


def _reached(view: View, grid: Floats) -> dict[str, Floats]:
    """For each configuration's id, the share of its runs' targets reached within each budget."""
    results, gaps = view.results, ecdf_gaps(view)
    known = {c.id: c for p in view.problems for c in results.on(p) if results.has_curves(c)}
    row_of = {identity: row for row, identity in enumerate(known)}
    problem_of = {identity: c.problem.name for identity, c in known.items()}
    targets = {problem.name: view.targets(problem, gaps) for problem in view.problems}
    counts = np.zeros((len(known), len(grid) + 1))
    for _, runs in results.batches():
        identities = runs.configuration.astype(str)
        rows = identities.map(row_of).to_numpy()
        for problem, part in runs.groupby(identities.map(problem_of)).indices.items():
            needed = evaluations_to(runs.iloc[part], targets[problem])
            np.add.at(counts, (rows[part, None].astype(int), np.searchsorted(grid, needed)), 1)
    shares = counts.cumsum(axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)
    return dict(zip(known, shares, strict=True))


def _distributions(view: View) -> Iterator[Figure]:
    budget = max(2, *(c.evaluations for c in view.plan.configurations))
    grid = log_grid(budget, _POINTS).astype(float)
    reached = _reached(view, grid)
    if not reached:
        return
    coloured = dict.fromkeys([*view.groups[0], view.control.title])

    def panel(name: str, problems: Sequence[Problem]) -> Panel:
        shares: dict[str, list[Floats]] = {}
        for c in (c for problem in problems for c in view.results.on(problem) if c.id in reached):
            shares.setdefault(c.title, []).append(reached[c.id])
        means = {title: np.mean(shares[title], axis=0) for title in view.drawn if title in shares}
        others = [(grid[::-2], y[::-2]) for title, y in means.items() if title not in coloured]
        marks: list[Mark] = [Strokes(others, GREY, 0.4)]
        marks += [
            Line(grid, means[t], view.styles[t], view.names[t]) for t in coloured if t in means
        ]
        return Panel(
            together(f"{name} ({len(problems)})", problems),
            Axis("Evaluations", log=True, limits=(max(1, budget / 2000), budget)),
            Axis(f"Targets reached ({view.measure})", limits=(-0.02, 1.03)),
            marks,
        )

    suites = _suites(view)
    scopes = {"All problems": view.problems} | (suites if len(suites) > 1 else {})
    caption = (
        f"{ecdf_caption(view)} Each line is the mean over the problems on which the optimizer has "
        f"run.{' The first places are in colour, and the rest in grey.' * (len(view.groups) > 1)}"
        f"{without_curves(view)}"
    )
    yield from grid_figures("ecdf-overall", caption, [panel(*scope) for scope in scopes.items()])


def _rates(summary: pd.DataFrame, rows: str, columns: str) -> pd.DataFrame:
    totals = summary.groupby([rows, columns])[["successes", "runs"]].sum()
    return (100 * totals.successes / totals.runs).unstack()


def _success_by(view: View, tag: str, summary: pd.DataFrame) -> tuple[list[Figure], Table]:
    rates = _rates(summary, "title", "kind")
    rates = rates.reindex(view.titles, columns=sorted(rates.columns, key=_by_number))
    sizes = summary.groupby("kind").problem.nunique()
    tagged = [problem for problem in view.problems if tag in problem.tags]
    title = together(f"Success by {_KINDS[tag]}", tagged)
    caption = (
        f"{title}: the share of runs that reach the best known {view.measure} [%]. The number of "
        "problems is in brackets."
    )
    shown = rates.head(_MOST_ROWS)
    texts = [[formatting.number(rate, ".0f") for rate in row] for row in shown.to_numpy().tolist()]
    ticks = {x: f"{shortened(kind, 14)}\n({sizes[kind]})" for x, kind in enumerate(rates.columns)}
    heatmap = Heatmap(shown.to_numpy(), Axis("Success [%]", limits=(0, 100)), texts)
    panel = Panel(title, Axis(_KINDS[tag].capitalize(), ticks=ticks), Axis(), [heatmap])
    name, names = f"success-by-{tag}", [view.names[title] for title in rates.index]
    first = f" These are the first {_MOST_ROWS} places." * (len(rates) > _MOST_ROWS)
    figures = row_figures(name, caption + first, [panel], names[:_MOST_ROWS], columns=1)
    header = [f"{kind} ({sizes[kind]})" for kind in rates.columns]
    return list(figures), _rate_table(view, name, caption, header, names, rates)


def _success_by_space(view: View, summary: pd.DataFrame) -> Table:
    series = {title: c.series or c.label for title, c in view.samples.items()}
    rates = _rates(summary.assign(series=summary.title.map(series)), "series", "space")
    first = {series[title]: title for title in reversed(view.titles)}
    rates = rates.reindex(list(dict.fromkeys(series[title] for title in view.titles)))
    names = [view.name_with_marks(name, first[name]) for name in rates.index]
    caption = (
        f"{together('Success by search space', view.problems)}: the share of runs that reach the "
        f"best known {view.measure} [%], on the problems to which the space applies."
    )
    return _rate_table(view, "success-by-space", caption, list(rates.columns), names, rates)


def _rate_table(
    view: View,
    name: str,
    caption: str,
    header: list[str],
    names: Sequence[str],
    rates: pd.DataFrame,
) -> Table:
    rows = [
        [optimizer, *(formatting.number(rate, ".1f") for rate in row)]
        for optimizer, row in zip(names, rates.to_numpy().tolist(), strict=True)
    ]
    bold = formatting.best_in_bold(rows, dict.fromkeys(range(1, len(header) + 1), max))
    return Table(name, caption, ["Optimizer", *header], bold, view.measures)


def _by_number(text: str) -> tuple[float, str]:
    """A key that puts 2% before 10%."""
    return (float(found[0]) if (found := re.match(r"\d+\.?\d*", text)) else np.inf), text


def _map(view: View) -> Iterator[Figure]:
    def gaps(problem: Problem) -> Floats:
        medians = {row["title"]: row["median"] for row in view.rows[problem.name]}
        return view.gap(problem, [medians.get(title, np.nan) for title in view.drawn])

    def difficulty(column: Floats) -> float:
        return float(np.nansum(np.log(column)) / max(1, np.isfinite(column).sum()))

    columns: list[Floats] = []
    ticks, borders = {}, []
    suites = _suites(view)
    for name, problems in suites.items():
        borders.append(([len(columns) - 0.5] * 2, [-0.5, len(view.drawn) - 0.5]))
        if len(problems) > len(view.problems) / 25:
            ticks[len(columns) + (len(problems) - 1) / 2] = shortened(name, 14)
        columns += sorted(map(gaps, problems), key=difficulty)
    values = np.column_stack(columns)
    top = max(10 ** np.ceil(np.log10(np.nanpercentile(values, 90))), 1.0, view.floor * 100)
    scale = Axis("Median gap", log=True, limits=(top, view.floor))
    several = len(suites) > 1
    x = Axis("Problems, from the easiest to the hardest", ticks=ticks if several else None)
    marks: list[Mark] = [
        Heatmap(values, scale),
        Strokes(borders[1:], "#ffffff", 1.5),
    ]
    caption = (
        f"Optimizers against problems: the median relative gap of the final {view.measure} to the "
        f"best known value. The darkest cells are successes, gaps above {top:g} have the lightest "
        "colour, and a white cell has no runs."
    )
    panel = Panel(view.all_problems, x, Axis(), marks)
    yield from row_figures("problem-map", caption, [panel], [view.names[t] for t in view.drawn], 1)
