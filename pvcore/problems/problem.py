"""A curve, a diode model, a search box and an objective: what an optimizer minimizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import InputError, unknown
from pvcore.io.numbers import Floats as Floats
from pvcore.io.units import ZERO_CELSIUS as ZERO_CELSIUS

if TYPE_CHECKING:
    from pvcore.models.objective import Objective

# The field's benchmark figures hold only with these dated values.
BOLTZMANN = 1.3806503e-23  # [J/K]
CHARGE = 1.60217646e-19  # [C]

DIODES = {"sdm": 1, "ddm": 2, "tdm": 3}
OBJECTIVES = ("residual", "current")
PARAMETERS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "ideality",
    "saturation_current_2",
    "ideality_2",
    "saturation_current_3",
    "ideality_3",
)
_ARRAYS = ("voltage", "current", "lower", "upper")
# The fields in a run's key. A later one joins only where it differs from its default.
_IDENTITY = (
    *_ARRAYS,
    "model",
    "objective",
    "temperature",
    "cells_in_series",
    "cells_in_parallel",
    "whole_module",
)


def parameter_names(model: str) -> tuple[str, ...]:
    """The parameters of ``sdm``, ``ddm`` or ``tdm``, in their order in a point."""
    if model not in DIODES:
        raise unknown("model", model, DIODES)
    return PARAMETERS[: 3 + 2 * DIODES[model]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A parameter extraction problem. ``problem(x)`` is the RMSE [A] at the point ``x``.

    With v = V/Ns, i = I/Np, u = v + i·Rs and Vt = kB·T/q, a measured point has the mismatch

        f(V, I) = Np·(Iph − Σ I0·(exp(u / (n·Vt)) − 1) − u/Rsh) − I

    The ``residual`` objective is the RMSE of f. The ``current`` objective is the RMSE of the
    measured I minus the I that solves f = 0. A point is Iph [A], I0 [A], Rs [Ω], Rsh [Ω], n,
    then I0 and n of each further diode.
    """

    name: str
    voltage: Floats  # [V]
    current: Floats  # [A], generated current positive
    lower: Floats
    upper: Floats
    model: str = "sdm"
    objective: str = "residual"
    temperature: float = 25.0  # [°C]
    cells_in_series: int = 1
    cells_in_parallel: int = 1
    whole_module: bool = False  # Rs and Rsh are the module's and n is a cell's.
    best_known: float | None = None  # [A]
    synthetic: bool = False
    source: str = ""

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            values = np.array(getattr(self, name), dtype=np.float64)
            if values.ndim != 1 or not np.isfinite(values).all():
                raise InputError(f"{self.name}: {name} must be a list of finite numbers")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        object.__setattr__(self, "temperature", float(self.temperature))
        if self.objective not in OBJECTIVES:
            raise unknown("objective", self.objective, OBJECTIVES)
        if not 0 < len(self.voltage) == len(self.current):
            raise InputError(f"{self.name}: voltage and current need one value for each point")
        if not -ZERO_CELSIUS < self.temperature < np.inf:
            raise InputError(f"{self.name}: {self.temperature} °C is not a temperature")
        for name in ("cells_in_series", "cells_in_parallel"):
            if not (cells := getattr(self, name)) >= 1 or cells % 1:
                raise InputError(f"{self.name}: {name} must be a whole number from 1, not {cells}")
            object.__setattr__(self, name, int(cells))
        self._check_bounds()

    def _check_bounds(self) -> None:
        names = self.parameter_names
        if not len(self.lower) == len(self.upper) == len(names):
            raise InputError(f"{self.name}: {self.model} needs bounds for {', '.join(names)}")
        for name, low, high in zip(names, self.lower, self.upper, strict=True):
            if not 0 <= low <= high:
                raise InputError(
                    f"{self.name}: the bounds of {name} are [{low:g}, {high:g}]; "
                    "they must be 0 or more, the lower one first"
                )

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return parameter_names(self.model)

    @property
    def diodes(self) -> int:
        return DIODES[self.model]

    @property
    def model_voltage(self) -> Floats:
        """The v of the equation [V]."""
        return self.voltage / (1 if self.whole_module else self.cells_in_series)

    @property
    def model_current(self) -> Floats:
        """The i of the equation [A]."""
        return self.current / self.cells_in_parallel

    @property
    def thermal_voltage(self) -> float:
        """The Vt of the equation [V]."""
        cells = self.cells_in_series if self.whole_module else 1
        return cells * BOLTZMANN * (self.temperature + ZERO_CELSIUS) / CHARGE

    @cached_property
    def kernel(self) -> "Objective":
        from pvcore.models import diode

        return diode.objective(self._packed(self.model_voltage, self.model_current), self.objective)

    def _packed(self, v: Floats, i: Floats) -> Floats:
        from pvcore.models import diode

        return diode.pack(v, i, self.diodes, self.thermal_voltage, self.cells_in_parallel)

    @overload
    def __call__(self, x: Sequence[float]) -> float: ...
    @overload
    def __call__(self, x: ArrayLike) -> Any: ...
    def __call__(self, x: Any) -> Any:
        """The RMSE [A] of one point, or of each row of a matrix; inf where the model overflows."""
        return self.kernel(x)

    def simulate(self, x: ArrayLike, voltage: ArrayLike | None = None) -> Floats:
        """The current [A] that the model gives at ``voltage`` [V], by default the measured ones."""
        from pvcore.models import diode
        from pvcore.models.objective import checked_points

        point = checked_points(np.ravel(x), len(self.lower))
        voltage = self.voltage if voltage is None else voltage
        v = np.ravel(voltage) / (1.0 if self.whole_module else self.cells_in_series)
        if not len(v):
            return np.empty(0)
        currents = diode.currents(self._packed(v, np.full(len(v), point[0])), point)
        return currents.reshape(np.shape(voltage)) * self.cells_in_parallel

    def with_bounds(self, bounds: Mapping[str, Sequence[float]]) -> "Problem":
        """A copy with other bounds, by parameter name, and so with no best known value.

        ``saturation_current`` and ``ideality`` also set those of further diodes that are not named.
        """
        names = self.parameter_names
        for name, pair in bounds.items():
            if name not in names:
                raise unknown(f"parameter of {self.model}", name, names)
            if len(pair) != 2:
                raise InputError(f"{self.name}: the bounds of {name} must be [lower, upper]")
        box = [
            bounds.get(name, bounds.get(name.rstrip("_23"), old))
            for name, old in zip(names, zip(self.lower, self.upper, strict=True), strict=True)
        ]
        lower, upper = np.array(box, dtype=np.float64).T
        if np.array_equal(lower, self.lower) and np.array_equal(upper, self.upper):
            return self
        return replace(self, lower=lower, upper=upper, best_known=None)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, from which ``Problem(**data)`` gives the problem back."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return data | {name: data[name].tolist() for name in _ARRAYS}

    def identity(self) -> dict[str, Any]:
        """All that a run's result depends on, and nothing else."""
        return dict(self._identity)

    @cached_property
    def _identity(self) -> dict[str, Any]:
        data = self.to_dict()
        return {name: data[name] for name in _IDENTITY}

    def __getstate__(self) -> dict[str, Any]:
        # The kernel holds addresses, which mean nothing in another process.
        return {field.name: getattr(self, field.name) for field in fields(self)}
