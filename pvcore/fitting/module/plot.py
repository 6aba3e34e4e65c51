"""Draws a module model beside the measurements or the datasheet that it came from."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pvcore.fitting.module.measurements import Measurement
from pvcore.fitting.module.parameters import diode_parameters, predict
from pvcore.fitting.plot import saved_figure
from pvcore.fitting.result import Fit
from pvcore.io.numbers import Floats
from pvcore.iv_plot import FittedCurve, draw_curves
from pvcore.models.module import STC_IRRADIANCE, STC_TEMPERATURE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"desoto": "De Soto model", "pvsyst": "PVsyst model"}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
_MOST_LINES = 6
_FIVE = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "nNsVth")


class ModuleData(NamedTuple):
    """What a model came from. A datasheet is one measurement, and may have a ``gamma_pmp``."""

    measurements: Sequence[Measurement]
    left_out: Floats | None = None  # The relative error of each Pmp, predicted without it.
    gamma_pmp: float | None = None  # [%/K]


def plot_module(
    model: str, parameters: Mapping[str, Any], evidence: ModuleData, path: str | PathLike[str]
) -> None:
    """Three panels: some I-V curves, the efficiency, and the errors or the power when hot."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    table = np.array([each[1:7] for each in evidence.measurements]).T
    low, high = (table[1].min(), table[1].max()) if np.ptp(table[1]) else (STC_TEMPERATURE, 65.0)
    shades = ScalarMappable(Normalize(low, high + 0.1 * (high - low)), colormaps["plasma"])
    with saved_figure(path, (12.5, 4.0)) as figure:
        figure.set_layout_engine("constrained")
        curves, efficiency, third = figure.subplots(1, 3)
        _draw_curves(curves, model, parameters, evidence.measurements)

        p_stc = predict(model, parameters, STC_IRRADIANCE, STC_TEMPERATURE).p_mp / STC_IRRADIANCE
        grid = np.linspace(min(table[0].min(), 100), max(table[0].max(), 1100), 80)
        for heat in _temperatures(table[1], low, high):
            shares = predict(model, parameters, grid, np.full(len(grid), heat)).p_mp / grid / p_stc
            efficiency.plot(grid, 100 * shares, color=shades.to_rgba(heat), label=f"{heat:g} °C")
        dots: dict[str, Any] = {"c": shades.to_rgba(table[1]), "s": 16 if len(table[0]) < 99 else 4}
        efficiency.scatter(table[0], 100 * table[5] / table[0] / p_stc, **dots)
        efficiency.set(xlabel="Irradiance [W/m²]", ylabel="Share of the efficiency at STC [%]")
        efficiency.set_title("Efficiency of the model (lines) and the data (dots)")
        efficiency.legend()

        if evidence.left_out is None:
            _draw_heating(third, model, parameters, evidence.gamma_pmp)
        else:
            third.axhline(0, color="0.7", linewidth=0.6, zorder=0)
            third.scatter(table[0], 100 * evidence.left_out, **dots)
            third.set(xlabel="Irradiance [W/m²]", ylabel="Model − measured [%]")
            third.set_title("Error of Pmp at conditions left out of the fit")
            figure.colorbar(shades, ax=third, label="Cell temperature [°C]")
        for axes in (curves, efficiency, third):
            axes.spines["right"].set_visible(False)


def _temperatures(measured: Floats, low: float, high: float) -> Floats:
    """Those of the efficiency's lines: a matrix's own, so that each dot has its line."""
    levels = np.unique(measured.round())
    return levels if 1 < len(levels) <= _MOST_LINES else np.linspace(low, high, 3).round()


def _draw_curves(
    axes: "Axes", model: str, parameters: Mapping[str, Any], measurements: Sequence[Measurement]
) -> None:
    """A few measurements from the brightest to the dimmest, with the model's curves."""
    light = np.array([each.irradiance for each in measurements])
    wanted = np.linspace(light.max(), light.min(), len(_COLOURS))
    places = dict.fromkeys(abs(light - wanted[:, None]).argmin(axis=1))
    drawn = []
    for place, colour in zip(places, _COLOURS, strict=False):
        each = measurements[place]
        five = diode_parameters(model, parameters, each.irradiance, each.temperature)
        named: dict[str, Any] = dict(zip(_FIVE, map(float, five), strict=True))
        corners = [0, each.v_mp, each.v_oc], [each.i_sc, each.p_mp / each.v_mp, 0]
        voltage, current = np.array(each.points or corners)
        label = f"{each.irradiance:.0f} W/m², {each.temperature:.0f} °C"
        look = {"label": label, "colour": colour, "model_colour": colour}
        drawn.append(FittedCurve.of(voltage, current, Fit(**named).simulate, **look))
    draw_curves(axes, "current", drawn)
    axes.set_ylim(top=1.35 * axes.get_ylim()[1])  # Room for the legend.
    axes.set_title(f"{_TITLES[model]} (lines) and the data (circles)")
    axes.legend(loc="upper center", ncols=2)


def _draw_heating(
    axes: "Axes", model: str, parameters: Mapping[str, Any], gamma_pmp: float | None
) -> None:
    heat = np.linspace(-5, 75, 17)
    power = predict(model, parameters, np.full(len(heat), STC_IRRADIANCE), heat).p_mp
    axes.plot(heat, power, color=_COLOURS[0], label="model")
    if gamma_pmp is not None:
        stated = np.interp(STC_TEMPERATURE, heat, power) * (
            1 + gamma_pmp / 100 * (heat - STC_TEMPERATURE)
        )
        axes.plot(heat, stated, "--", color="0.3", label=f"datasheet, {gamma_pmp:.3g} %/K")
    axes.set(xlabel="Cell temperature [°C]", ylabel="Pmp [W]", title="Power at 1000 W/m²")
    axes.legend()
