"""The plot of measured I-V curves with their models, which fits and reports share.

It imports neither matplotlib nor numba, so that a curve can be described in one process and
drawn in another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Quantity = Literal["current", "power", "current error", "power error"]

_LINE_POINTS, _MOST_MARKERS = 120, 400
_PREFIXES = {"": 1.0, "m": 1e3, "µ": 1e6, "n": 1e9, "p": 1e12}


@dataclass(frozen=True)
class FittedCurve:
    """Measured points and, unless the fit failed, the currents of their model."""

    voltage: NDArray[np.float64]  # [V]
    current: NDArray[np.float64]
    model: NDArray[np.float64] | None = None  # At the measured voltages.
    line: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None  # On an even grid.
    label: str = ""
    model_label: str = ""
    colour: str = "#0072b2"
    model_colour: str = "#d55e00"
    marker: str = "o"

    @classmethod
    def of(
        cls,
        voltage: ArrayLike,
        current: ArrayLike,
        simulate: Callable[[NDArray[np.float64]], ArrayLike] | None,
        **look: str,
    ) -> Self:
        """The curve with the model ``simulate``, which gives the currents at some voltages."""
        v, i = np.asarray(voltage, dtype=np.float64), np.asarray(current, dtype=np.float64)
        if simulate is None:
            return cls(v, i, None, None, **look)
        grid = np.linspace(v.min(), v.max(), _LINE_POINTS)
        return cls(v, i, np.asarray(simulate(v)), (grid, np.asarray(simulate(grid))), **look)


def draw_curves(
    axes: "Axes",
    quantity: Quantity,
    curves: Sequence[FittedCurve],
    *,
    unit: str = "A",
    log: bool = False,
) -> float:
    """Draw a quantity against the voltage, and return the factor of its unit's prefix.

    An error is the measured value minus the model's. With ``log``, magnitudes are drawn on a
    logarithmic axis.
    """
    power, error = quantity.startswith("power"), quantity.endswith("error")

    def values(v: NDArray[np.float64], i: NDArray[np.float64]) -> NDArray[np.float64]:
        y = v * i if power else i
        return np.abs(y) if log else y

    subtracted = [(curve, curve.model if error else 0.0) for curve in curves]
    points = [
        (curve, values(curve.voltage, curve.current - model))
        for curve, model in subtracted
        if model is not None
    ]
    largest = max((np.abs(y[np.isfinite(y)]).max(initial=0) for _, y in points), default=0)
    fitting = (pair for pair in _PREFIXES.items() if log or largest * pair[1] >= 0.1)
    prefix, scale = next(fitting, ("", 1.0))
    for curve, y in points:
        axes.plot(
            curve.voltage,
            scale * y,
            linestyle="",
            marker=curve.marker,
            markerfacecolor="none",
            color=curve.colour,
            label=curve.label,
            rasterized=len(y) > _MOST_MARKERS,  # Keeps a vector file small.
        )
        if curve.line is not None and not error:
            line = curve.line[0], scale * values(*curve.line)
            axes.plot(*line, color=curve.model_colour, label=curve.model_label)
    if log:
        axes.set_yscale("log")
    else:
        axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    name = f"|{quantity.capitalize()}|" if log else quantity.capitalize()
    axes.set_ylabel(f"{name} [{prefix}{unit.replace('A', 'W') if power else unit}]")
    axes.set_xlabel("Voltage [V]")
    return scale
