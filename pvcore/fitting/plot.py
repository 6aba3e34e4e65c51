"""Draws fits: the I-V and P-V curves with their models, and the errors under them."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting.export import check_destination
from pvcore.fitting.result import Fit
from pvcore.io.files import write_atomically
from pvcore.iv_plot import FittedCurve, draw_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
MOST_CURVES = 24
_POWER = "#009e73"
_LONGEST_TITLE = 44
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "lines.linewidth": 1.2,
    "axes.spines.top": False,
    "svg.fonttype": "none",
}


def plot_fits(fits: Sequence[Fit], path: str | PathLike[str]) -> None:
    """Draw each fit's points, model, power and errors. A dark curve gets a logarithmic axis.

    Parameters
    ----------
    fits : sequence of Fit
        Results of `fit` or `fit_curve`. The first 24 are drawn.
    path : str or path
        A ``.png``, ``.svg`` or ``.pdf`` file, which is replaced.

    Examples
    --------
    >>> import pathlib, tempfile, pvbench
    >>> cell = pvbench.problem("rtc-sdm")
    >>> path = pathlib.Path(tempfile.mkdtemp(), "fit.png")
    >>> pvbench.plot_fits([pvbench.fit(cell.voltage, cell.current)], path)
    """
    fits = [fit for fit in fits if vars(fit)["measured"] and fit.points][:MOST_CURVES]
    if not fits:
        raise InputError(f"{path}: none of the fits has points to draw")
    columns = min(math.ceil(math.sqrt(len(fits))), 4)
    rows = math.ceil(len(fits) / columns)
    width, height = (6.8, 5.2) if len(fits) == 1 else (4.8, 3.9)  # [in]
    named = len(fits) == 1 or len({fit.file for fit in fits}) > 1
    with saved_figure(path, (width * columns, height * rows)) as figure:
        for index, fit in enumerate(fits):
            row, column = divmod(index, columns)
            # Placed outright, since a layout engine takes seconds over so many axes.
            grid = figure.add_gridspec(
                2,
                1,
                height_ratios=(3, 1),
                hspace=0.08,
                left=(column + 0.8 / width) / columns,
                right=(column + 1 - 0.7 / width) / columns,
                top=1 - (row + 0.35 / height) / rows,
                bottom=1 - (row + 1 - 0.5 / height) / rows,
            )
            above, below = np.asarray(grid.subplots(sharex=True))
            _draw(above, below, fit)
            title = " ".join(filter(None, (fit.file if named else "", fit.curve)))
            set_title(above, title.removesuffix(" 1") if len(fits) == 1 else title)


@contextmanager
def saved_figure(path: str | PathLike[str], inches: tuple[float, float]) -> Iterator["Figure"]:
    """An empty figure, which is written to ``path`` once it has been drawn on."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    check_destination(path := Path(path), FORMATS, [])
    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A title in a script that the font lacks.
        yield (figure := Figure(figsize=inches, dpi=150 if inches[1] < 10 else 100))
        figure.savefig(stream := io.BytesIO(), format=path.suffix[1:].lower())
    write_atomically(path, stream.getvalue(), advice="")


def set_title(axes: "Axes", text: str) -> None:
    """Show a user's text as it is, and not as mathematics."""
    text = "".join(c if c.isprintable() else "?" for c in text)
    shown = text if len(text) < _LONGEST_TITLE else f"…{text[-_LONGEST_TITLE:]}"
    axes.set_title(shown, parse_math=False)


def _draw(above: "Axes", below: "Axes", fit: Fit) -> None:
    points, unit = vars(fit)["measured"], str(fit.current_unit).replace("2", "²")
    dark, fitted = fit.relative_rmse is not None, fit.status == "ok"
    error = f"error {fit.relative_rmse:.1%}" if dark else f"RMSE {fit.rmse or 0:.2g} {unit}"
    curve = FittedCurve.of(
        points.voltage,
        points.current,
        fit.simulate if fitted else None,
        label="measured",
        model_label=f"{fit.model}, {error}",
    )
    scale = draw_curves(above, "current", [curve], unit=unit, log=dark)
    if dark and curve.model is not None:
        _draw_relative_errors(above, below, curve, curve.model)
    else:
        draw_curves(below, "current error", [curve], unit=unit)
        below.set_ylabel(below.get_ylabel().replace("Current error", "Error"))
    if not fitted:
        below.text(0.5, 0.6, "not fitted", ha="center", transform=below.transAxes)
        below.set_yticks([])
    handles = above.get_legend_handles_labels()[0]
    if fit.i_sc and points.current.min() < -1.5 * fit.i_sc:  # Keep the generated part legible.
        above.set_ylim(-1.5 * scale * fit.i_sc, 1.15 * scale * points.current.max())
    if fit.p_mp and fit.v_mp:
        above.plot(fit.v_mp, scale * fit.p_mp / fit.v_mp, "D", color="black", markersize=4)
        handles += _draw_power(above, curve, fit, scale, unit)
    above.legend(
        handles=handles,
        loc="upper left" if dark else "lower left",
        frameon=True,
        framealpha=0.8,
        edgecolor="none",
        bbox_to_anchor=(0.24, 0.05)
        if points.current.min() > -(fit.i_sc or -math.inf) / 2
        else None,
    )
    above.set_xlabel("")
    for axes in (above, below):
        axes.spines["right"].set_visible(False)


def _draw_relative_errors(above: "Axes", below: "Axes", curve: FittedCurve, model: Any) -> None:
    size = abs(curve.current)
    # The model's current passes through 0, far under every reading.
    above.set_ylim(bottom=np.sort(size[size > 0])[:2].max() / 5)
    with np.errstate(all="ignore"):
        percent = 100 * (curve.current - model) / curve.current
    percent[~(abs(percent) < 200)] = np.nan  # Around 0 V there is only offset and noise.
    below.plot(curve.voltage, percent, "o", markerfacecolor="none", color=curve.colour)
    below.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    below.set(xlabel="Voltage [V]", ylabel="Error [%]")


def _draw_power(above: "Axes", curve: FittedCurve, fit: Fit, scale: float, unit: str) -> list[Any]:
    """The generated power on an axis at the right, whose zero is level with the current's."""
    assert fit.p_mp and fit.v_mp
    kept = (curve.voltage >= 0) & (curve.current >= 0)
    generated = FittedCurve.of(
        curve.voltage[kept],
        curve.current[kept],
        fit.simulate if curve.model is not None else None,
        colour=_POWER,
        model_colour=_POWER,
        marker=".",
    )
    power = above.twinx()
    factor = draw_curves(power, "power", [generated], unit=unit)
    label = f"Pmp {fit.p_mp:.4g} {unit.replace('A', 'W')} at {fit.v_mp:.4g} V"
    marker = power.plot(fit.v_mp, factor * fit.p_mp, "D", color="black", markersize=4, label=label)
    ratio = factor * fit.p_mp / (0.6 * scale * (fit.i_sc or fit.p_mp / fit.v_mp))
    power.set_ylim(*(ratio * limit for limit in above.get_ylim()))
    power.set_yticks([tick for tick in power.get_yticks() if 0 <= tick <= power.get_ylim()[1]])
    power.yaxis.label.set_color(_POWER)
    power.tick_params(axis="y", colors=_POWER)
    return marker
