"""Drawing a chart with matplotlib.

Places are worked out here from a few measurements. Layout engines, minor ticks and mathtext
would each cost more than the drawing.
"""

import math
from collections.abc import Sequence
from itertools import count
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from experiments.report import charts
from experiments.report.charts import INK, Axis, Bars, Chart, Line, Note, Panel, Points, Strokes

_FONT, _TITLE = 7, 7.5  # [pt]
_LEAST_SHRINK = 0.8
SETTINGS: dict[Any, Any] = {
    "font.size": _FONT,
    "text.parse_math": False,  # Labels are users' text.
    "text.color": INK,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.pad": 2.5,
    "ytick.major.pad": 2,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.6,
    "svg.fonttype": "none",  # Text stays text.
    "svg.hashsalt": "pvbench",
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
}
_WIDTH = 7.2  # [in], as are the margins around a panel:
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.56, 0.12, 0.24, 0.42
_EDGE = 0.06  # For a last tick's label.
_LEGEND_ROW, _LEGEND_KEY = 0.15, 0.5
_MARKER_SPACING = 0.22  # Along a line, as a share of the panel's diagonal.
_SHADE = 0.14
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def paint(chart: Chart) -> Figure:
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    names = [charts.shortened(name) for name in chart.rows]
    keys = _legend_keys(chart)
    width = _WIDTH if columns > 1 or chart.columns == 1 else _WIDTH * 0.65
    per_row = max(1, min(len(keys), int(width / (_LEGEND_KEY + _widest(list(keys))))))
    legend = _LEGEND_ROW * math.ceil(len(keys) / per_row) + 0.08 * bool(keys)
    bare = all(panel.bare for panel in chart.panels)
    left = 0.12 if names or bare else _LEFT
    start = _widest(names) + 0.03 if names else 0.0
    step_x, step_y = (
        (width - start - _EDGE) / columns,
        chart.height + _ABOVE + (0.05 if bare else _BELOW),
    )
    height = rows * step_y + legend

    figure = Figure(figsize=(width, height))
    for index, panel in enumerate(chart.panels):
        row, column = divmod(index, columns)
        x, y = start + column * step_x + left, height - row * step_y - _ABOVE - chart.height
        size = (step_x - left - _RIGHT, chart.height)
        axes = figure.add_axes((x / width, y / height, size[0] / width, size[1] / height))
        _fill(axes, panel)
        letter = f"({ascii_lowercase[index % 26]}) " if len(chart.panels) > 1 else ""
        _entitle(axes, letter, panel.title, size[0], left - 0.08)
        if not panel.bare:
            _rule(axes, panel, size, names, column == 0)
    if keys:
        figure.legend(
            list(keys.values()),
            list(keys),
            loc="lower center",
            ncols=math.ceil(len(keys) / math.ceil(len(keys) / per_row)),
            frameon=False,
            borderaxespad=0.2,
            columnspacing=1.3,
            handlelength=2.6,
        )
    return figure


def _entitle(axes: Axes, letter: str, title: str, width: float, margin: float) -> None:
    """A long title moves into the left ``margin`` [in], then shrinks, and only then is cut."""
    room = width + _RIGHT / 2 + margin
    while (needed := _widest([letter + title]) * _TITLE / _FONT) > room / _LEAST_SHRINK:
        title = charts.shortened(title, min(len(title) - 2, 120))
    shrink = min(1.0, room / needed) if needed else 1.0
    overhang = max(0.0, needed * shrink - width - _RIGHT / 2)
    axes.set_title(letter + title, loc="left", x=-overhang / width, pad=5, size=_TITLE * shrink)


def _widest(texts: Sequence[str]) -> float:
    """The width [in] of the widest text."""
    measure, font = text_to_path.get_text_width_height_descent, FontProperties()
    return max((measure(text, font, False)[0] for text in texts), default=0) / 72


def _legend_keys(chart: Chart) -> dict[str, Line2D]:
    marks = (mark for panel in chart.panels for mark in panel.marks)
    named = {m.label: m for m in marks if isinstance(m, Line | Points) and m.label}
    keys: dict[str, Line2D] = {}
    for label, mark in named.items():
        short = charts.shortened(label)
        keys[label if short in keys else short] = Line2D([], [], **_look(mark))
    return keys


def _look(mark: Line | Points) -> dict[str, Any]:
    style = mark.style
    look = {"color": style.colour, "marker": style.marker}
    if isinstance(mark, Line):
        return look | {"linestyle": (0, style.dash) if style.dash else "-"}
    return look | {"linestyle": "", "markerfacecolor": "none" if mark.hollow else style.colour}


def _placed(values: ArrayLike, axis: Axis) -> NDArray[np.float64]:
    """Coordinates. A logarithmic axis is drawn as a linear one of exponents, which is cheaper."""
    with np.errstate(divide="ignore", invalid="ignore"):
        placed = np.log10(values) if axis.log else np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(placed), placed, np.nan)


def _fill(axes: Axes, panel: Panel) -> None:
    def points(x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
        return np.column_stack([_placed(x, panel.x), _placed(y, panel.y)])

    lines = count()
    bands = sum(isinstance(mark, Line) and mark.band is not None for mark in panel.marks)
    opacity = _SHADE * min(1.0, 2 / math.sqrt(bands or 1))  # Many bands would hide the lines.
    for mark in panel.marks:
        match mark:
            case Line(x, y, style, _, band):
                xy = points(x, y)
                # Markers are staggered, so that lines which coincide can all be seen.
                first = (0.3 + next(lines) * 0.382) % 1 * _MARKER_SPACING
                spaced = (first, _MARKER_SPACING) if np.isfinite(xy).all(1).sum() > 20 else None
                axes.add_line(Line2D(*xy.T, markevery=spaced, **_look(mark)))
                if band is not None:
                    edge = np.vstack([points(x, band[0]), points(x, band[1])[::-1]])
                    edge = edge[np.isfinite(edge).all(axis=1)]
                    shade = to_rgba(style.colour, opacity)
                    axes.add_collection(PolyCollection([edge], facecolors=shade, linewidths=0))
            case Points(x, y):
                axes.add_line(Line2D(*points(x, y).T, zorder=3, **_look(mark)))
            case Strokes(strokes, colour, width):
                paths = [points(x, y) for x, y in strokes]
                axes.add_collection(
                    LineCollection(paths, colors=colour, linewidths=width, zorder=1)
                )
            case Bars(rows, lefts, rights, colours):
                boxes = [
                    points([a, b, b, a], [y - 0.3, y - 0.3, y + 0.3, y + 0.3])
                    for y, a, b in zip(rows, lefts, rights, strict=True)
                ]
                faces = [0.3 * np.array(to_rgba(colour)) + 0.7 for colour in colours]
                axes.add_collection(
                    PolyCollection(boxes, facecolors=faces, edgecolors=colours, linewidths=0.7)
                )
            case Note(x, y, text, align):
                x, y = points([x], [y])[0]
                axes.text(x, y, text, ha=align, va="center_baseline")
    axes.autoscale_view()
    for axis, set_limits in ((panel.x, axes.set_xlim), (panel.y, axes.set_ylim)):
        if axis.limits is not None:
            set_limits(*_placed(axis.limits, axis))
    if panel.bare:
        axes.set_axis_off()


def _rule(
    axes: Axes, panel: Panel, size: tuple[float, float], names: Sequence[str], first: bool
) -> None:
    """Ticks, labels and a grid. Only the ``first`` panel of a row shows the rows' names."""
    across = _tick(axes.xaxis, panel.x, max(3, int(size[0] / 0.34)))
    axes.xaxis.set_label_coords(0.5, -0.21 / size[1])
    if names:
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.set_yticks([])
        for row, name in enumerate(names if first else ()):
            axes.text(
                -0.05 / size[0], row, name, ha="right", va="center_baseline",
                transform=axes.get_yaxis_transform(),
            )  # fmt: skip
        low, high = axes.get_xlim()
        stripes = [
            [(low, y - 0.5), (high, y - 0.5), (high, y + 0.5), (low, y + 0.5)]
            for y in range(1, len(names), 2)
        ]
        shading = PolyCollection(stripes, facecolors="#f5f5f5", linewidths=0, zorder=-1)
        axes.add_collection(shading, autolim=False)
        grid = [[(x, -0.6), (x, len(names))] for x in across]
    else:
        levels = _tick(axes.yaxis, panel.y, 6)
        axes.yaxis.set_label_coords(-0.39 / size[0], 0.5)
        grid = [[(x, y) for x in axes.get_xlim()] for y in levels]
    rules = LineCollection(grid, colors="#e6e6e6", linewidths=0.5, zorder=0)
    axes.add_collection(rules, autolim=False)


def _tick(ruler: Ruler, axis: Axis, most: int) -> list[float]:
    low, high = sorted(ruler.get_view_interval())
    if axis.ticks is not None:
        ticks = dict(zip(_placed(list(axis.ticks), axis), axis.ticks.values(), strict=True))
    elif axis.log:
        ticks = _log_ticks(low, high, most)
    else:
        values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
        ticks = {value: _plain(value, max(-low, high)) for value in values}
    slack = (high - low) * 1e-9
    ticks = {at: text for at, text in ticks.items() if low - slack <= at <= high + slack}
    ruler.set_ticks(list(ticks), list(ticks.values()))
    ruler.set_label_text(axis.label)
    return list(ticks)


def _log_ticks(low: float, high: float, most: int) -> dict[float, str]:
    if high - low < 2 and low > -2 and high < 9:
        factors = (1, 2, 5) if high - low > 0.7 else range(1, 10)
        values = [factor * 10.0**power for power in range(-2, 9) for factor in factors]
        return {math.log10(value): _plain(value, value * 10) for value in values}
    stride = math.ceil((high - low) / most)
    powers = range(stride * math.floor(low / stride), math.ceil(high) + 1, stride)
    return {power: f"10{str(power).translate(_SUPERSCRIPTS)}" for power in powers}


def _plain(value: float, largest: float) -> str:
    if abs(value) < largest * 1e-9:
        return "0"
    scale, suffix = (1e6, "M") if largest >= 1e7 else (1e3, "k") if largest >= 1e4 else (1, "")
    return f"{value / scale:.6g}{suffix}".replace("-", "−")
