"""A picture of each fit: the points, the model, and the errors under them."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from orchestrator.cli.fit_output import printable
from orchestrator.terminal import say
from pvcore.fitting.batch import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
MOST_CURVES = 24
_POINTS, _MODEL = "#0072b2", "#d55e00"
_LONGEST_TITLE = 44


def plot(fits: Sequence[Fitted], suffix: str) -> bytes:
    """A figure of the first curves. Each fit must have kept its curve."""
    from matplotlib import rc_context

    if len(fits) > MOST_CURVES:
        say(f"The plot shows the first {MOST_CURVES} of {len(fits):,} curves; see --curve.")
    # Titles are users' text: not mathematics, and perhaps in a script that the font lacks.
    settings: dict[Any, Any] = {
        "text.parse_math": False,
        "font.size": 9,
        "axes.titlesize": 9,
        "svg.fonttype": "none",
    }
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        _figure(fits[:MOST_CURVES]).savefig(stream := io.BytesIO(), format=suffix[1:].lower())
    return stream.getvalue()


def _figure(fits: Sequence[Fitted]) -> "Figure":
    from matplotlib.figure import Figure

    columns = min(math.ceil(math.sqrt(len(fits))), 4)
    rows = math.ceil(len(fits) / columns)
    width, height = (6.4, 5.2) if len(fits) == 1 else (4.2, 3.7)  # [in]
    figure = Figure(figsize=(width * columns, height * rows), dpi=150 if rows < 3 else 100)
    several_files = len({fitted.fit.file for fitted in fits}) > 1
    for index, fitted in enumerate(fits):
        row, column = divmod(index, columns)
        # Placed outright, since a layout engine takes seconds over so many axes.
        grid = figure.add_gridspec(
            2,
            1,
            height_ratios=(3, 1),
            hspace=0.08,
            left=(column + 0.85 / width) / columns,
            right=(column + 1 - 0.15 / width) / columns,
            top=1 - (row + 0.35 / height) / rows,
            bottom=1 - (row + 1 - 0.5 / height) / rows,
        )
        above, below = np.asarray(grid.subplots(sharex=True))
        _draw(above, below, fitted)
        fit = fitted.fit
        named = several_files or len(fits) == 1
        title = printable(" ".join(filter(None, (fit.file if named else "", fit.curve))))
        title = title.removesuffix(" 1") if len(fits) == 1 else title
        above.set_title(title if len(title) < _LONGEST_TITLE else f"…{title[-_LONGEST_TITLE:]}")
    return figure


def _draw(above: "Axes", below: "Axes", fitted: Fitted) -> None:
    fit, curve = fitted.fit, fitted.curve
    assert curve is not None
    largest = np.abs(curve.current).max(initial=0)
    scale, prefix = (1, "") if largest > 0.5 else (1e3, "m") if largest > 5e-4 else (1e6, "µ")
    unit = prefix + curve.current_unit.replace("2", "²")
    dots: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": "", "color": _POINTS}
    above.plot(curve.voltage, scale * curve.current, label="data", **dots)
    if fit.status == "ok" and fit.rmse is not None:
        voltage = np.linspace(curve.voltage.min(), curve.voltage.max(), 300)
        label = f"{fit.model}, RMSE {scale * fit.rmse:.3g} {unit}"
        above.plot(voltage, scale * fit.simulate(voltage), color=_MODEL, label=label)
        below.plot(curve.voltage, scale * (curve.current - fit.simulate(curve.voltage)), **dots)
    else:
        below.text(0.5, 0.6, "not fitted", ha="center", transform=below.transAxes)
        below.set_yticks([])
    above.legend(loc="lower left", frameon=False)
    above.set_ylabel(f"Generated current [{unit}]")
    below.set(xlabel="Voltage [V]", ylabel="Data − model")
    for axes in (above, below):
        axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
        axes.spines[["top", "right"]].set_visible(False)
