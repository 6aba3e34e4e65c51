"""The options of a fit to one curve, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvcore.errors import InputError, unknown
from pvcore.io.units import ZERO_CELSIUS
from pvcore.problems.names import objective_name
from pvcore.problems.problem import DIODES

if TYPE_CHECKING:
    from pvcore.models.model import Model

Ranges = dict[str, tuple[float, float]]


@dataclass(kw_only=True, slots=True)
class FitOptions:
    """The keyword arguments of ``fit``, which describes them."""

    model: "str | Model" = "sdm"
    cells: int | None = None
    temperature: float | None = None
    objective: str = "current"
    area: float | None = None
    irradiance: float | None = None
    voltage_window: Sequence[float] | None = None
    fixed: Mapping[str, float] | None = None
    bounds: Mapping[str, Sequence[float]] | None = None

    def __post_init__(self) -> None:
        self.model, self.objective = checked_model(self.model), objective_name(self.objective)
        check_device(self.cells, self.temperature)
        for name, value in (("area", self.area), ("irradiance", self.irradiance)):
            if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
                raise InputError(f"the {name} must be a number above 0, not {value!r}")
        if self.voltage_window is not None:
            self.voltage_window = _range("the voltage window", self.voltage_window)

    def ranges(self) -> Ranges:
        """The lower and upper bound of each parameter that is fixed or bounded."""
        ranges = {
            name: _range(f"the bounds of {name}", pair) for name, pair in self._given(self.bounds)
        }
        for name, value in self._given(self.fixed):
            if name in ranges:
                raise InputError(f"{name} is both fixed and bounded")
            if not (isinstance(value, Real) and float(value) > -math.inf):
                raise InputError(f"{name} must be fixed at a number, not {value!r}")
            ranges[name] = (float(value), float(value))
        return ranges

    @staticmethod
    def _given(values: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
        if values is not None and not isinstance(values, Mapping):
            raise InputError(f"fixed and bounds map parameters' names to values, unlike {values!r}")
        return [(str(name), value) for name, value in (values or {}).items()]


def checked_model(model: "str | Model") -> "str | Model":
    """A diode model's name in lower case, or a user's model, which ``file.py:function`` loads."""
    if isinstance(model, str) and ":" not in model:
        if model.lower() not in DIODES:
            raise unknown("model", model, [*DIODES, "file.py:function"])
        return model.lower()
    from pvcore.models.model import Model, load_model

    if isinstance(model, str):
        return load_model(model, Path.cwd())
    if not isinstance(model, Model):
        raise InputError(
            f"the model must be {', '.join(DIODES)}, 'file.py:function' or a function decorated "
            f"with @pvbench.model, not {model!r}"
        )
    return model


def check_device(cells: float | None, temperature: float | None) -> None:
    """Refuse a number of cells or a temperature [°C] that no device has."""
    if cells is not None and not (isinstance(cells, Real) and 1 <= cells < 1e9 and cells % 1 == 0):
        raise InputError(f"the number of cells must be a whole number from 1, not {cells!r}")
    if temperature is not None and not (
        isinstance(temperature, Real) and -ZERO_CELSIUS < temperature < math.inf
    ):
        raise InputError(f"the temperature must be in °C and above -273.15, not {temperature!r}")


def _range(what: str, pair: Any) -> tuple[float, float]:
    """Two numbers in rising order. None leaves an end open."""
    try:
        low, high = pair
        low, high = (
            -math.inf if low is None else float(low),
            math.inf if high is None else float(high),
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not low <= high:
        raise InputError(f"{what} must be two numbers, the lower one first, not {pair!r}")
    return low, high
