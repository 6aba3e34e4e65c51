"""Draws fits: the points, the model, and the errors under them."""

import io
import math
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pvcore.fitting.export import check_destination
from pvcore.fitting.result import Fit
from pvcore.io.files import write_atomically
from pvcore.iv_plot import FittedCurve, draw_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
MOST_CURVES = 24
_LONGEST_TITLE = 44


def plot_fits(fits: Sequence[Fit], path: str | PathLike[str]) -> None:
    """Draw the first 24 fits in a ``.png``, ``.svg`` or ``.pdf`` file."""
    from matplotlib import rc_context

    check_destination(path := Path(path), FORMATS, [])
    # Titles are users' text: not mathematics, and perhaps in a script that the font lacks.
    settings: dict[Any, Any] = {
        "text.parse_math": False,
        "font.size": 9,
        "lines.markersize": 3,
        "axes.titlesize": 9,
        "svg.fonttype": "none",
    }
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        _figure(fits[:MOST_CURVES]).savefig(stream := io.BytesIO(), format=path.suffix[1:].lower())
    write_atomically(path, stream.getvalue())


def _figure(fits: Sequence[Fit]) -> "Figure":
    from matplotlib.figure import Figure

    columns = min(math.ceil(math.sqrt(len(fits))), 4)
    rows = math.ceil(len(fits) / columns)
    width, height = (6.4, 5.2) if len(fits) == 1 else (4.2, 3.7)  # [in]
    figure = Figure(figsize=(width * columns, height * rows), dpi=150 if rows < 3 else 100)
    several_files = len({fit.file for fit in fits}) > 1
    for index, fit in enumerate(fits):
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
        _draw(above, below, fit)
        named = several_files or len(fits) == 1
        title = " ".join(filter(None, (fit.file if named else "", fit.curve)))
        title = "".join(c if c.isprintable() else "?" for c in title)
        title = title.removesuffix(" 1") if len(fits) == 1 else title
        above.set_title(title if len(title) < _LONGEST_TITLE else f"…{title[-_LONGEST_TITLE:]}")
    return figure


def _draw(above: "Axes", below: "Axes", fit: Fit) -> None:
    curve, unit = fit.measured, str(fit.current_unit).replace("2", "²")  # type: ignore[attr-defined]
    simulate = fit.simulate if fit.status == "ok" else None
    label = f"{fit.model}, RMSE {fit.rmse or 0:.3g} {unit}"
    drawn = [
        FittedCurve.of(curve.voltage, curve.current, simulate, label="data", model_label=label)
    ]
    draw_curves(above, "current", drawn, unit=unit)
    draw_curves(below, "current error", drawn, unit=unit)
    if not simulate:
        below.text(0.5, 0.6, "not fitted", ha="center", transform=below.transAxes)
        below.set_yticks([])
    above.legend(loc="lower left", frameon=False)
    for axes in (above, below):
        axes.label_outer()
        axes.spines[["top", "right"]].set_visible(False)
