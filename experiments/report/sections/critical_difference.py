"""Friedman's test over all problems, and the diagram of Nemenyi's critical difference."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from experiments.report import formatting
from experiments.report.charts import (
    Annotation,
    Axis,
    Chart,
    Mark,
    Panel,
    Points,
    Strokes,
    shortened,
)
from experiments.report.document import Figure
from experiments.report.view import View
from experiments.statistics import significance
from experiments.statistics.significance import ALPHA

_MOST_IN_A_DIAGRAM = 16


@dataclass(frozen=True)
class Overall:
    """Friedman's test over all problems. Ranks ``difference`` apart or more differ."""

    p_value: float
    difference: float

    @classmethod
    def of(cls, view: View) -> "Overall | None":
        blocks = view.standings.blocks
        if (p_value := significance.friedman_p(blocks.to_numpy())) is None:
            return None
        return cls(p_value, significance.critical_difference(len(view.titles), len(blocks)))

    @property
    def separating(self) -> float:
        """Nemenyi's test counts only once Friedman's has found a difference."""
        return self.difference if self.p_value < ALPHA else math.inf

    def __str__(self) -> str:
        return "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"


def diagram(view: View, overall: Overall) -> Figure:
    blocks = formatting.plural(len(view.standings.blocks), "block")
    caption = (
        f"Critical-difference diagram: mean Friedman ranks by {view.objective} RMSE and then "
        f"evaluations to success, over {blocks} of a problem and a seed (Friedman's test: "
        f"{overall}). Nemenyi's critical difference (CD) at {ALPHA:g} is {overall.difference:.2f}. "
    )
    if len(view.titles) <= _MOST_IN_A_DIAGRAM:
        caption += "A thick bar joins optimizers that do not differ significantly."
        return Figure("critical-difference", caption, _bars(view, overall))
    caption += (
        "Each bar reaches half a CD to either side, as far as ranks go: optimizers whose bars "
        "overlap do not differ significantly."
    )
    return Figure("critical-difference", caption, _intervals(view, overall))


def _heading(view: View) -> str:
    return f"Mean rank by {view.objective} RMSE, then speed (lower is better)"


def _bars(view: View, overall: Overall) -> Chart:
    """Demšar's diagram. Rows count downward from the axis of ranks."""
    ranks, size = list(view.standings.mean_ranks.values()), len(view.titles)
    joined = significance.cliques(ranks, overall.separating)
    names = [shortened(view.names[title], 32) for title in view.titles]
    half, pad, top = math.ceil(size / 2), (size - 1) * 0.03, 1.2 + 0.45 * len(joined)
    scale: list[tuple[ArrayLike, ArrayLike]]
    scale = [([1, size], [0, 0]), *(([x, x], [0, -0.3]) for x in range(1, size + 1))]
    marks: list[Mark] = [Annotation(x, -0.8, str(x)) for x in range(1, size + 1)]
    end = 1 + min(overall.difference, size - 1)
    scale += [([1, end], [-1.8, -1.8]), *(([x, x], [-2, -1.6]) for x in (1, end))]
    marks += [Strokes(scale), Annotation(1 - pad, -1.8, f"CD = {overall.difference:.2f}", "right")]
    for index, (title, name, rank) in enumerate(zip(view.titles, names, ranks, strict=True)):
        left, style = index < half, view.styles[title]
        y, x = top + (index if left else size - 1 - index), 1 - pad if left else size + pad
        text = f"{name}  {rank:.2f}" if left else f"{rank:.2f}  {name}"
        marks += [
            Strokes([([rank, rank, x], [0, y, y])], style.colour, 0.9),
            Points([rank], [0], style),
            Annotation(x + (-pad if left else pad) / 2, y, text, "right" if left else "left"),
        ]
    bars = [
        ([ranks[first] - pad / 3, ranks[last] + pad / 3], [0.7 + 0.45 * row] * 2)
        for row, (first, last) in enumerate(joined)
    ]
    share = min(0.36, 0.1 + 0.008 * max(map(len, names)))  # Of the width, for each side's names.
    margin = (size - 1) * share / (1 - 2 * share)
    x_axis, y_axis = Axis(limits=(1 - margin, size + margin)), Axis(limits=(top + half - 0.3, -2.3))
    panel = Panel(_heading(view), x_axis, y_axis, [*marks, Strokes(bars, width=2.2)], bare=True)
    return Chart([panel], columns=1, height=0.16 * (top + half + 2))


def _intervals(view: View, overall: Overall) -> Chart:
    """The same test, a row for each optimizer: Demšar's bars tangle in a large field."""
    ranks, reach = [view.standings.mean_ranks[t] for t in view.drawn], overall.difference / 2
    marks: list[Mark] = [
        Strokes([([x - reach, x + reach], [y, y]) for y, x in enumerate(ranks)], "#888888", 1.0),
        *(Points([ranks[y]], [y], view.styles[title]) for y, title in enumerate(view.drawn)),
    ]
    panel = Panel("", Axis(_heading(view), limits=(0.5, len(view.titles) + 0.5)), Axis(), marks)
    names = [view.names[title] for title in view.drawn]
    return Chart([panel], columns=1, height=0.125 * len(names), rows=names)
