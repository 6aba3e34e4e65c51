"""Draws measured curves and their models on matplotlib axes, for fits and for reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Quantity = Literal["current", "power", "current error", "power error"]

_LINE_POINTS, _MOST_MARKERS = 150, 200
_PREFIXES = {"": 1, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12}


@dataclass(frozen=True, kw_only=True)
class Trace:
    """A curve's points and its model as plain data, which can be sent to another process."""

    voltage: NDArray[np.float64]  # [V]
    current: NDArray[np.float64]
    error: NDArray[np.float64]  # The measured current minus the model's.
    line_voltage: NDArray[np.float64]
    line_current: NDArray[np.float64]
    label: str = ""  # Of the points, for a legend.
    line_label: str = ""
    colour: str = "#0072b2"
    line_colour: str = "#d55e00"
    marker: str = "o"

    @classmethod
    def of(
        cls,
        voltage: NDArray[np.float64],
        current: NDArray[np.float64],
        simulate: Callable[[NDArray[np.float64]], NDArray[np.float64]] | None,
        *,
        most: int = _MOST_MARKERS,
        **style: Any,
    ) -> "Trace":
        """At most ``most`` of the points, and the model that ``simulate`` gives, if any."""
        line = np.linspace(voltage.min(), voltage.max(), _LINE_POINTS)
        step = -(-len(voltage) // most)
        voltage, current = voltage[::step], current[::step]
        simulate = simulate or (lambda volts: np.full(len(volts), np.nan))
        return cls(
            voltage=voltage,
            current=current,
            error=current - simulate(voltage),
            line_voltage=line,
            line_current=simulate(line),
            **style,
        )


def draw_traces(
    axes: "Axes",
    traces: Sequence[Trace],
    quantity: Quantity,
    *,
    unit: str = "A",
    log: bool = False,
) -> float:
    """Draw a quantity against the voltage, and label both axes. ``log`` draws its magnitude.

    Returns the size of the vertical axis's unit, such as 0.001 where it shows mA.
    """
    power, error = quantity.startswith("power"), quantity.endswith("error")
    points = [(t.error if error else t.current) * (t.voltage if power else 1) for t in traces]
    largest = max(np.abs(y[np.isfinite(y)]).max(initial=0) for y in points)
    fitting = (pair for pair in _PREFIXES.items() if largest >= 0.1 * pair[1] and not log)
    prefix, size = next(fitting, ("", 1))

    def shown(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(values == 0, np.nan, np.abs(values)) if log else values / size

    for trace, values in zip(traces, points, strict=True):
        look: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0.6, "fillstyle": "none"}
        look |= {"marker": trace.marker, "color": trace.colour, "label": trace.label}
        axes.plot(trace.voltage, shown(values), linestyle="", **look)
        if not error:
            line = shown(trace.line_current * (trace.line_voltage if power else 1))
            look = {"color": trace.line_colour, "label": trace.line_label}
            axes.plot(trace.line_voltage, line, linewidth=1, **look)
    if log:
        axes.set_yscale("log")
    else:
        axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    unit = prefix + (unit.replace("A", "W") if power else unit).replace("2", "²")
    name = f"|{quantity.capitalize()}|" if log else quantity.capitalize()
    axes.set(xlabel="Voltage [V]", ylabel=f"{name} [{unit}]")
    return size
