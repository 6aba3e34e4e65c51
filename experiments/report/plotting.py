"""Turning a chart into a matplotlib figure."""

import math
import textwrap
from collections.abc import Sequence
from itertools import count
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize, to_rgba
from matplotlib.figure import Figure

from experiments.report.charts import (
    INK,
    Annotation,
    Axis,
    Bars,
    Chart,
    CurvePanel,
    Heatmap,
    Line,
    Panel,
    Points,
    Strokes,
    shortened,
)
from pvcore.iv_plot import draw_curves

SETTINGS: dict[Any, Any] = {
    "font.size": 7,
    "text.parse_math": False,  # Labels are users' text.
    "text.color": INK,
    "text.hinting": "no_hinting",  # The layout then measures text as wide as PDF and SVG draw it.
    "axes.titlesize": 7.5,
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 6),
    "figure.constrained_layout.w_pad": 0.06,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.pad": 2.5,
    "ytick.major.pad": 2,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.6,
    "legend.frameon": False,
    "legend.columnspacing": 1.3,
    "legend.handlelength": 2.6,
    "svg.fonttype": "none",  # Text stays text.
    "svg.hashsalt": "pvbench",
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
}
# Sizes in inches: a journal's page, a panel's title and axis, and the average character.
_WIDTH, _MARGINS, _CHARACTER = 7.2, 0.62, 0.06
_LEGEND_ROW, _LEGEND_KEY = 0.15, 0.45
_MARKER_SPACING = 0.22  # Along a line, as a share of the panel's diagonal.
_BAND_OPACITY = 0.14
_LEAST_LOG_RATIO = 5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def make_figure(chart: Chart) -> Figure:
    """Return the figure, laid out. The caller applies ``SETTINGS``."""
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    names = [shortened(name) for name in chart.rows]
    width = _WIDTH if columns > 1 or chart.columns == 1 else _WIDTH * 0.65
    figure = Figure((width, rows * (chart.height + _MARGINS)), layout="constrained")
    title_length = (width / _CHARACTER - max(map(len, names), default=0)) / columns - 5
    handles: dict[str, Artist] = {}
    for index, panel in enumerate(chart.panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        if isinstance(panel, CurvePanel):
            draw_curves(axes, panel.quantity, panel.curves)
            artists, labels = axes.get_legend_handles_labels()
            handles.update(zip(labels, artists, strict=True))
        else:
            handles |= _draw_marks(axes, panel)
            _set_axes(axes, panel, names, show_names=index % columns == 0)
        letter = f"({ascii_lowercase[index % 26]}) " if len(chart.panels) > 1 else ""
        title = letter + shortened(panel.title, int(2 * title_length))
        axes.set_title(textwrap.fill(title, int(title_length)), loc="left")
    _add_legend(figure, handles)
    # The layout is computed once, and not again for each format that is saved.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _add_legend(figure: Figure, handles: dict[str, Artist]) -> None:
    if not handles:
        return
    labels: list[str] = []
    for label in handles:
        labels.append(label if shortened(label) in labels else shortened(label))
    widest = _LEGEND_KEY + _CHARACTER * max(map(len, labels))
    rows = math.ceil(len(labels) / max(1, int(figure.get_figwidth() / widest)))
    figure.set_figheight(figure.get_figheight() + rows * _LEGEND_ROW + 0.08)
    columns = math.ceil(len(labels) / rows)
    figure.legend(handles.values(), labels, loc="outside lower center", ncols=columns)


def _draw_marks(axes: Axes, panel: Panel) -> dict[str, Artist]:
    """Draw the marks, and return those that the legend shows by their labels."""
    handles: dict[str, Artist] = {}
    lines = count()
    bands = sum(isinstance(mark, Line) and mark.band is not None for mark in panel.marks)
    opacity = _BAND_OPACITY * min(1.0, 2 / math.sqrt(bands or 1))  # Many would hide the lines.
    for mark in panel.marks:
        match mark:
            case Line(x, y, style, label, band):
                # Markers are staggered, so that lines which coincide can all be seen.
                first = (0.3 + next(lines) * 0.382) % 1 * _MARKER_SPACING
                (handles[label],) = axes.plot(
                    x,
                    y,
                    color=style.colour,
                    marker=style.marker,
                    linestyle=(0, style.dash) if style.dash else "-",
                    markevery=(first, _MARKER_SPACING) if np.isfinite(y).sum() > 20 else None,
                )
                if band is not None:
                    axes.fill_between(x, *band, color=style.colour, alpha=opacity, linewidth=0)
            case Points(x, y, style, label):
                (handles[label],) = axes.plot(
                    x, y, color=style.colour, marker=style.marker, linestyle="", zorder=3
                )
            case Strokes(strokes, colour, width):
                paths = [np.column_stack(stroke) for stroke in strokes]
                axes.add_collection(LineCollection(paths, colors=colour, lw=width, zorder=1))
            case Bars(rows, lefts, rights, colours):
                boxes = list(map(_box, lefts, rights, rows, [0.3] * len(rows)))
                faces = [0.3 * np.array(to_rgba(colour)) + 0.7 for colour in colours]
                axes.add_collection(PolyCollection(boxes, fc=faces, ec=colours, lw=0.7))
            case Annotation(x, y, text, align):
                axes.text(x, y, text, ha=align, va="center_baseline")
            case Heatmap():
                _draw_heatmap(axes, mark)
    handles.pop("", None)
    return handles


def _draw_heatmap(axes: Axes, heatmap: Heatmap) -> None:
    values, (light, dark) = np.asarray(heatmap.values), heatmap.scale.limits or (0, 1)
    low, high = sorted((light, dark))
    log = heatmap.scale.log and high > _LEAST_LOG_RATIO * low
    norm = (LogNorm if log else Normalize)(low, high)
    colours = "YlGnBu" if light < dark else "YlGnBu_r"
    image = axes.imshow(values, colours, norm, aspect="auto", interpolation="none")
    height = min(1.0, 12 / len(values))  # Beside a long list of rows, a short bar is enough.
    bar = axes.figure.colorbar(image, shrink=height, anchor=(0, 1), pad=0.02, aspect=16)
    bar.set_label(heatmap.scale.label)
    _set_tick_labels(bar.ax.yaxis, low, high, log)
    for y, row in enumerate(heatmap.texts):
        for x, text in enumerate(row):
            shade = sum(image.to_rgba(values[y, x])[:3]) / 3
            colour = "white" if shade < 0.55 and not np.isnan(values[y, x]) else INK
            axes.text(x, y, text, color=colour, ha="center", va="center_baseline", in_layout=False)


def _box(left: float, right: float, y: float, half: float) -> list[tuple[float, float]]:
    return [(left, y - half), (right, y - half), (right, y + half), (left, y + half)]


def _set_axes(axes: Axes, panel: Panel, names: Sequence[str], *, show_names: bool) -> None:
    _set_axis(axes, axes.xaxis, panel.x)
    _set_axis(axes, axes.yaxis, panel.y)
    coloured = any(isinstance(mark, Heatmap) for mark in panel.marks)
    if not coloured:
        axes.grid(axis="x" if names else "y")
    if panel.bare:
        axes.set_axis_off()
    if names:
        shown = names if show_names else []
        axes.set_yticks(range(len(shown)), shown)
        axes.tick_params("y", length=0, pad=4)
        axes.set_ylim(len(names) - 0.5, -0.5)
    if names and not coloured:
        boxes = [_box(0, 1, row, 0.5) for row in range(1, len(names), 2)]
        across = axes.get_yaxis_transform()
        stripes = PolyCollection(boxes, fc="#f5f5f5", lw=0, zorder=-1, transform=across)
        axes.add_collection(stripes, autolim=False)


def _set_axis(axes: Axes, target: XAxis | YAxis, axis: Axis) -> None:
    name = "x" if target is axes.xaxis else "y"
    ends = axis.limits or target.get_data_interval()
    low, high = min(ends), max(ends)
    # Over a narrow range a logarithmic axis would have too few ticks, and looks linear anyway.
    if log := axis.log and high > _LEAST_LOG_RATIO * low:
        axes.set(**{f"{name}scale": "log"})
    _set_tick_labels(target, low, high, log)
    if axis.limits is not None:
        axes.set(**{f"{name}lim": axis.limits})
    if axis.ticks is not None:
        target.set_ticks(list(axis.ticks), list(axis.ticks.values()))
    target.set_label_text(axis.label)


def _set_tick_labels(target: XAxis | YAxis, low: float, high: float, log: bool) -> None:
    if log:
        target.set_minor_locator(ticker.NullLocator())
        if high > 100 * low:
            target.set_major_formatter(_power_of_ten)
            return
        target.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        target.set_major_formatter("{x:g}")
    if 1e4 <= high < 1e12:
        target.set_major_formatter(ticker.EngFormatter(sep=""))


def _power_of_ten(value: float, position: float) -> str:
    """A tick's label in plain characters. Mathtext would take longer than the whole figure."""
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS)
