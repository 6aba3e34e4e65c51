"""How results depend on a setting or on the population, where a study tries several values."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report import formatting
from experiments.report.charts import (
    Annotation,
    Axis,
    Chart,
    Heatmap,
    Line,
    Mark,
    Panel,
    Style,
    shortened,
)
from experiments.report.document import Block, Figure, Folded, Section, Table
from experiments.report.view import MOST_LINES, View, chunks, numbered
from experiments.statistics.descriptive import quantile
from experiments.statistics.runtime import expected_cost
from pvcore.problems.problem import Problem

_MEASURES = (
    "the final {} as its relative gap to the best known value (the median, with the quartiles "
    "shaded), the success rate, and the expected evaluations to success (ERT), which is left out "
    "where no run succeeds."
)
_ERT, _NO_SUCCESS = "ERT [evaluations]", "No run succeeds"
_MOST_CELLS_WITH_TEXT = 8  # Across a map.

Members = Sequence[Configuration]


class _Pooled(NamedTuple):
    """The runs of some configurations, taken together."""

    low: float  # The quartiles of the gap.
    median: float
    high: float
    success: float  # [%]
    ert: float


def population_section(view: View) -> Section:
    sizes: dict[tuple[str, str], set[int | None]] = {}
    started = list(_started(view, view.problems))
    for c in started:
        sizes.setdefault((c.problem.name, c.label), set()).add(c.population)
    varied = [c for c in started if len(sizes[c.problem.name, c.label]) > 1]
    by_label = _grouped(varied, lambda c: c.label)
    caption = f"Population sweeps: {_MEASURES.format(view.measure)}"
    figures: list[Figure] = []
    for name, labels in numbered("populations", chunks(list(by_label), MOST_LINES)):
        lines = {label: by_label[label] for label in labels}
        figures += _line_figures(view, name, caption, lines, "Population", lambda c: c.population)
    return Section("Population size", figures, "The results against the size of the population")


def section(view: View) -> Section:
    swept = dict(_sweeps(view))
    blocks: list[Block] = []
    for stem, members in swept.items():
        settings = list(members[0].sweep)
        # A sweep may be repeated in several spaces or with several populations.
        lines = _grouped(members, _variant)
        if len(settings) == 2:
            for name, (variant, own) in numbered(f"sweep-map-{stem}", list(lines.items())):
                blocks += _map_figures(view, name, variant, own, *settings)
            continue
        for setting in settings:
            pooled = " The other swept settings are pooled." * (len(settings) > 1)
            caption = f"The sweep of {setting}: {_MEASURES.format(view.measure)}{pooled}"
            name = f"sweep-{stem}" + f"-{setting}" * (len(settings) > 1)
            blocks += _line_figures(view, name, caption, lines, setting, _value_of(setting))
    tables = [_table(view, stem, members) for stem, members in swept.items()]
    blocks += [Folded("The sweeps as tables", tables)] if tables else []
    return Section("Sweeps", blocks, "The results against the values of a setting")


def _sweeps(view: View) -> Iterator[tuple[str, Members]]:
    """Each sweep with its name, which has its settings where one label has several sweeps."""
    swept = (c for c in _started(view, view.problems) if c.sweep)
    for series, members in _grouped(swept, lambda c: c.series).items():
        parts = _grouped(members, lambda c: tuple(c.sweep))
        for settings, own in parts.items():
            yield (series if len(parts) == 1 else "-".join([series, *settings])), own


def _started(view: View, problems: Sequence[Problem]) -> Iterator[Configuration]:
    return (c for problem in problems for c in view.results.on(problem))


def _grouped(
    members: Iterable[Configuration], key: Callable[[Configuration], Any]
) -> dict[Any, Members]:
    groups: dict[Any, Any] = {}
    for c in members:
        groups.setdefault(key(c), []).append(c)
    return groups


def _variant(c: Configuration) -> str:
    return c.series + f" ({c.space})" * (c.space != "linear") + c.title.removeprefix(c.label)


def _value_of(setting: str) -> Callable[[Configuration], Any]:
    return lambda c: c.sweep[setting]


def _on(problems: Sequence[Problem], members: Members) -> Members:
    names = {problem.name for problem in problems}
    return [c for c in members if c.problem.name in names]


def _pooled(view: View, members: Members) -> _Pooled:
    results = view.results
    gaps = np.concatenate([view.gap(c.problem, results.column(c, "value")) for c in members])
    needed = np.concatenate([results.evaluations_to_success(c) for c in members])
    spent = np.concatenate([results.column(c, "evaluations") for c in members])
    low, median, high = (float(quantile(gaps, share)) for share in (0.25, 0.5, 0.75))
    return _Pooled(
        low, median, high, 100 * np.isfinite(needed).mean(), expected_cost(needed, spent)
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _in_order(values: Iterable[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(values))
    return sorted(distinct) if all(map(_is_number, distinct)) else distinct


def _line_figures(
    view: View,
    name: str,
    caption: str,
    lines: Mapping[str, Members],
    setting: str,
    value_of: Callable[[Configuration], Any],
) -> Iterator[Figure]:
    """A row of panels for each problem, and in each panel a line for each name of ``lines``."""
    # A line has the style of its first value.
    looks: dict[str, tuple[Style, str]] = {
        text: (view.styles[own[0].title], view.name_with_marks(text, own[0].title))
        for text, own in lines.items()
    }
    rows = []
    for title, problems in view.scopes.items():
        here = {looks[text]: _grouped(_on(problems, own), value_of) for text, own in lines.items()}
        if here := {look: by_value for look, by_value in here.items() if by_value}:
            rows.append(_row(view, title, view.gap_label(*problems), setting, here))
    for page_name, page in numbered(name, chunks(rows, 3)):
        yield Figure(
            page_name, caption, Chart([panel for row in page for panel in row], height=1.65)
        )


def _row(
    view: View,
    title: str,
    gap_label: str,
    setting: str,
    lines: Mapping[tuple[Style, str], Mapping[Any, Members]],
) -> list[Panel]:
    tried = _in_order(value for by_value in lines.values() for value in by_value)
    if all(map(_is_number, tried)):
        place, margin = {value: value for value in tried}, 0.06 * (tried[-1] - tried[0]) or 1
        x = Axis(setting, limits=(tried[0] - margin, tried[-1] + margin))
        if 0 < 100 * tried[0] <= tried[-1]:
            x = Axis.spanning(setting, tried[0], tried[-1])
    else:
        place = {value: index for index, value in enumerate(tried)}
        ticks = {
            index: shortened(str(value), 36 // len(tried) + 3) for value, index in place.items()
        }
        x = Axis(setting, limits=(-0.5, len(tried) - 0.5), ticks=ticks)
    gaps, rates, costs, every = [], [], [], []
    for look, by_value in lines.items():
        values = [value for value in tried if value in by_value]
        pooled = [_pooled(view, by_value[value]) for value in values]
        low, median, high, success, ert = np.array(pooled).T
        xs = [place[value] for value in values]
        gaps.append(Line(xs, median, *look, (low, high)))
        rates.append(Line(xs, success, *look))
        costs.append(Line(xs, ert, *look))
        every += pooled
    top = max(view.floor * 100, *(each.high for each in every))
    bottom = max(view.floor / 2, min(each.low for each in every) / 5)
    if erts := [each.ert for each in every if np.isfinite(each.ert)]:
        cost = Panel(title, x, Axis(_ERT, True, (min(erts) / 1.5, max(erts) * 1.5)), costs)
    else:
        none = Annotation(place[tried[0]], 0, _NO_SUCCESS, "left")
        cost = Panel(title, x, Axis(_ERT, limits=(-1, 1), ticks={}), [none])
    return [
        Panel(title, x, Axis(gap_label, True, (bottom, top * 2)), gaps),
        Panel(title, x, Axis("Success rate [%]", limits=(-4, 104)), rates),
        cost,
    ]


def _map_figures(
    view: View, name: str, variant: str, members: Members, across: str, down: str
) -> Iterator[Figure]:
    xs, ys = (_in_order(c.sweep[setting] for c in members) for setting in (across, down))
    step = -(-len(xs) // _MOST_CELLS_WITH_TEXT)
    ticks = {i: shortened(str(xs[i]), 9) for i in range(0, len(xs), step)}
    x = Axis(across, limits=(-0.5, len(xs) - 0.5), ticks=ticks)
    y = Axis(
        down,
        limits=(-0.5, len(ys) - 0.5),
        ticks={i: shortened(str(v), 14) for i, v in enumerate(ys)},
    )
    rows = []
    for title, problems in view.scopes.items():
        cells = _grouped(_on(problems, members), lambda c: (c.sweep[across], c.sweep[down]))
        if not cells:
            continue
        values = np.full((len(ys), len(xs), len(_Pooled._fields)), np.nan)
        for (a, b), own in cells.items():
            values[ys.index(b), xs.index(a)] = _pooled(view, own)
        _, gap, _, success, ert = values.transpose(2, 0, 1)
        gaps = max(float(np.nanmax(gap)), view.floor * 100), float(np.nanmin(gap)) / 1.01
        texts = [[formatting.number(v, ".0f") for v in row] for row in success.tolist()]
        marks: dict[str, Mark] = {
            view.gap_label(*problems): Heatmap(gap, Axis("", True, gaps)),
            "Success [%]": Heatmap(success, Axis("", limits=(0, 100)), texts * (step == 1)),
            "ERT": Annotation((len(xs) - 1) / 2, (len(ys) - 1) / 2, _NO_SUCCESS),
        }
        if erts := ert[np.isfinite(ert)].tolist():
            marks["ERT"] = Heatmap(ert, Axis("", True, (max(erts) * 1.1, min(erts) / 1.1)))
        rows.append([Panel(f"{title}: {what}", x, y, [mark]) for what, mark in marks.items()])
    caption = (
        f"{view.name_with_marks(variant, members[0].title)} by {across} and {down}: the median "
        f"relative gap of the final {view.measure} to the best known value, the success rate, and "
        "the expected evaluations to success (ERT), which is blank where no run succeeds. Darker "
        "is better."
    )
    for page_name, page in numbered(name, chunks(rows, 3)):
        panels = [panel for row in page for panel in row]
        yield Figure(page_name, caption, Chart(panels, height=max(1.3, 0.12 * len(ys))))


def _table(view: View, stem: str, members: Members) -> Table:
    series, settings, rows = members[0].series, list(members[0].sweep), []
    for name, problems in view.scopes.items():
        for title, own in _grouped(_on(problems, members), lambda c: c.title).items():
            pooled, values = _pooled(view, own), own[0].sweep.values()
            rows.append(
                [
                    *(view.names[title], name),
                    *(formatting.number(v, "") if _is_number(v) else str(v) for v in values),
                    formatting.scientific(pooled.median, 3),
                    formatting.number(pooled.success, ".1f"),
                    formatting.count(pooled.ert),
                ]
            )
    return Table(
        f"sweep-{stem}",
        f"The sweep of {series}: the median relative gap of the final {view.measure} to the best "
        f"known value, where {view.floor:g} is success, and the expected evaluations to success.",
        ["Optimizer", "Problem", *settings, "Median gap", "Success [%]", "ERT"],
        rows,
        view.measures,
    )
