"""The critical-difference diagram: mean ranks, joined where no pairwise test parts them."""

import math
from collections.abc import Sequence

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
from experiments.statistics.pairwise import groups
from experiments.statistics.significance import ALPHA
from pvcore.text import plural

_MOST_IN_A_DIAGRAM = 16

Groups = Sequence[tuple[int, int]]  # The first and last place of each, from 0.


def diagram(view: View, friedman_p: float) -> Figure:
    standings, joined = view.standings, groups(view.titles, view.pairwise)
    caption = (
        f"Critical-difference diagram: mean Friedman ranks by final {view.measure} and then "
        f"evaluations to success (Friedman's test over "
        f"{plural(len(standings.unit_ranks), standings.unit)}: {formatting.p_phrase(friedman_p)}). "
    )
    test = f"by the pairwise tests, at {ALPHA:g} after Holm's correction."
    if len(view.titles) <= _MOST_IN_A_DIAGRAM:
        caption += f"A thick bar joins optimizers of which no two differ {test}"
        return Figure("critical-difference", caption, _bars(view, joined))
    caption += f"An optimizer's line spans its neighbours in rank that do not differ from it {test}"
    return Figure("critical-difference", caption, _intervals(view, joined))


def _heading(view: View) -> str:
    return f"Mean rank by {view.measure}, then speed (lower is better)"


def _bars(view: View, joined: Groups) -> Chart:
    """Demšar's diagram. Rows count downward from the axis of ranks."""
    ranks, size = list(view.standings.mean_ranks.values()), len(view.titles)
    names = [shortened(view.names[title], 32) for title in view.titles]
    half, pad, top = math.ceil(size / 2), (size - 1) * 0.03, 1.2 + 0.45 * len(joined)
    scale: list[tuple[ArrayLike, ArrayLike]]
    scale = [([1, size], [0, 0]), *(([x, x], [0, -0.3]) for x in range(1, size + 1))]
    marks: list[Mark] = [Strokes(scale), *(Annotation(x, -0.8, str(x)) for x in range(1, size + 1))]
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
    x_axis, y_axis = Axis(limits=(1 - margin, size + margin)), Axis(limits=(top + half - 0.3, -1.3))
    panel = Panel(_heading(view), x_axis, y_axis, [*marks, Strokes(bars, width=2.2)], bare=True)
    return Chart([panel], columns=1, height=0.16 * (top + half) - 0.1)


def _intervals(view: View, joined: Groups) -> Chart:
    """The same groups, with a row for each optimizer: Demšar's bars tangle in a large field."""
    ranks = list(view.standings.mean_ranks.values())
    spans = []
    for row in range(len(view.drawn)):
        ends = [
            row,
            *(end for first, last in joined if first <= row <= last for end in (first, last)),
        ]
        spans.append(([ranks[min(ends)], ranks[max(ends)]], [row, row]))
    marks: list[Mark] = [
        Strokes(spans, "#888888", 1.0),
        *(Points([ranks[y]], [y], view.styles[title]) for y, title in enumerate(view.drawn)),
    ]
    panel = Panel("", Axis(_heading(view), limits=(0.5, len(view.titles) + 0.5)), Axis(), marks)
    names = [str(view.names[title]) for title in view.drawn]
    return Chart([panel], columns=1, height=0.125 * len(names), rows=names)
