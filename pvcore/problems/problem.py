"""A curve, a model, an objective, a loss and bounds: what an optimizer minimizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import InputError, unknown
from pvcore.io.numbers import Floats as Floats
from pvcore.io.units import ZERO_CELSIUS as ZERO_CELSIUS
from pvcore.models.loss import Loss, as_loss, load_loss
from pvcore.models.model import DIODES as DIODES
from pvcore.models.model import Model, checked_model, load_model
from pvcore.problems.checks import checked_conditions, checked_fields, default_bounds
from pvcore.problems.names import PARAMETERS, parameter_names
from pvcore.problems.serialization import from_plain, identity_of, to_plain

if TYPE_CHECKING:
    from pvcore.models.objective import Objective

# The field's benchmark figures hold only with these dated values.
BOLTZMANN = 1.3806503e-23  # [J/K]
CHARGE = 1.60217646e-19  # [C]


def thermal_voltage(cells: int, temperature: Any) -> Any:
    """Return the Vt [V] of cells in series at one or more temperatures [°C]."""
    return cells * BOLTZMANN * (temperature + ZERO_CELSIUS) / CHARGE


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A parameter extraction problem. ``problem(x)`` is its loss at the point ``x``.

    With v = V/Ns, i = I/Np, u = v + i·Rs and Vt = kB·T/q, a diode model has the mismatch

        f(V, I) = Np·(Iph − Σ I0·(exp(u / (n·Vt)) − 1) − u/Rsh) − I

    at a measured point. Its parameters are Iph [A], I0 [A], Rs [Ω], Rsh [Ω] and n, and then I0
    and n of each further diode.

    Parameters
    ----------
    name
        The problem's name in tables.
    voltage, current
        The measured points [V, A], with generated current positive.
    lower, upper
        The bounds of the parameters. A model made with ``pvbench.model`` supplies its own.
    model
        ``"sdm"``, ``"ddm"`` or ``"tdm"`` for one to three diodes, or one from ``pvbench.model``.
    objective
        The error at each point: f for ``"residual"``, and for ``"current"`` the I that solves
        f = 0 minus the measured I.
    loss
        ``"rmse"``, ``"mae"``, or a function of the errors and the measured currents [A].
    temperature, irradiance
        The cells' temperature [°C], and the irradiance [W/m²] if it is known.
    conditions
        For points measured under several conditions, their ``"irradiance"`` and ``"temperature"``.
    cells_in_series, cells_in_parallel
        Ns and Np.
    whole_module
        Whether Rs and Rsh are the module's, while n is a cell's. Then v = V, and Vt is Ns·kB·T/q.
    best_known
        The lowest loss known. A study searches for it where it is None.
    true_parameters
        The point from which a synthetic curve was generated.
    synthetic, source, tags
        Whether the curve was generated, where it came from, and labels to group problems by.

    Examples
    --------
    >>> import pvbench
    >>> problem = pvbench.Problem(
    ...     name="cell", voltage=[0.0, 0.3, 0.5], current=[1.0, 0.99, 0.8],
    ...     lower=[0, 0, 0, 0, 1], upper=[2, 1e-6, 0.5, 100, 2], loss="mae",
    ... )
    >>> round(problem([1.0, 0.0, 0.0, 100.0, 1.5]), 4)
    0.0673
    """

    name: str
    voltage: Floats
    current: Floats
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))
    model: str | Model = "sdm"
    objective: str = "residual"
    temperature: float = 25.0
    cells_in_series: int = 1
    cells_in_parallel: int = 1
    whole_module: bool = False
    best_known: float | None = None
    synthetic: bool = False
    source: str = ""
    loss: str | Loss = "rmse"
    irradiance: float | None = None
    conditions: Mapping[str, Floats] = field(default_factory=dict)
    true_parameters: Floats | None = None
    tags: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update(checked_fields(self._fields()))

    def _fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Problem)}

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order in which a point lists them."""
        return parameter_names(self.model)

    @property
    def model_name(self) -> str:
        """The model as tables call it, such as ``"sdm"``."""
        return str(self.model)

    @property
    def loss_name(self) -> str:
        """The loss as tables call it, such as ``"rmse"``."""
        return str(self.loss)

    @property
    def diodes(self) -> int:
        """The number of diodes of a built-in diode model, and 0 for any other model."""
        return DIODES[self.model] if isinstance(self.model, str) else 0

    @property
    def is_standard(self) -> bool:
        """Whether it is the RMSE of a diode model, which the reference solver and proofs handle."""
        return bool(self.diodes) and self.loss == "rmse" and not self._has_own_call

    @property
    def has_own_draws(self) -> bool:
        """Whether a seed gives other random numbers here than on any other problem.

        It does on a generated suite, whose problems then are independent evidence in a test.
        """
        return self.synthetic and "suite" in self.tags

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
        """The Vt of the equation [V] at ``temperature``."""
        return self._thermal_voltage_at(self.temperature)

    def _thermal_voltage_at(self, temperature: Any) -> Any:
        return thermal_voltage(self.cells_in_series if self.whole_module else 1, temperature)

    @property
    def _has_own_call(self) -> bool:
        return type(self).__call__ is not Problem.__call__

    def refuse_own_call(self) -> None:
        """Raise InputError for a subclass whose ``__call__`` the compiled runs would ignore."""
        if self._has_own_call:
            raise InputError(
                f"{self.name}: {type(self).__name__} overrides __call__, which cannot be honoured, "
                "since optimizers call the compiled objective. Give the Problem your own loss "
                "(loss=function) or your own model (model=, see pvbench.model) instead"
            )

    @property
    def kernel_names(self) -> list[str]:
        """The kernels whose revisions the problem's values depend on."""
        names = [self.objective] if self.diodes else [f"function-{self.objective}", self.model_name]
        return names + ["loss"] * (self.loss != "rmse")

    @cached_property
    def kernel(self) -> "Objective":
        """The compiled loss."""
        if self.loss == "rmse":
            return self._rmse_kernel
        from pvcore.models.loss_kernels import with_loss

        return with_loss(self._rmse_kernel, self.loss, self.current)

    @cached_property
    def _rmse_kernel(self) -> "Objective":
        equation = self._equation(self.model_voltage, self.model_current, self.conditions)
        return equation.objective(self.objective)

    def _equation(self, v: Floats, i: Floats, conditions: Mapping[str, Floats]) -> Any:
        """The model's compiled equation at the points (v [V], i [A])."""
        if isinstance(self.model, str):
            from pvcore.models.diode import DiodeEquation

            return DiodeEquation(v, i, self.diodes, self.thermal_voltage, self.cells_in_parallel)
        from pvcore.models.model_kernels import ModelEquation

        known = {"irradiance": self.irradiance or 0, "temperature": self.temperature, **conditions}
        vt = self._thermal_voltage_at(known["temperature"])
        typical = float(np.abs(self.model_current).max())
        return ModelEquation(self.model, v, i, vt, known, self.cells_in_parallel, typical)

    @overload
    def __call__(self, x: Sequence[float]) -> float: ...
    @overload
    def __call__(self, x: ArrayLike) -> Any: ...
    def __call__(self, x: Any) -> Any:
        """Return the loss of one point, or of each row of a matrix; inf for NaN or an overflow."""
        return self.kernel(x)

    def rmse(self, x: ArrayLike) -> Any:
        """Return the RMSE [A] of one point, or of each row of a matrix, whatever the loss is."""
        return self._rmse_kernel(x)

    def errors(self, x: ArrayLike) -> Floats:
        """Return the objective's error [A] at each measured point, as the loss receives them."""
        return self._rmse_kernel.errors(x)

    def simulate(
        self,
        x: ArrayLike,
        voltage: ArrayLike | None = None,
        conditions: Mapping[str, ArrayLike] | None = None,
    ) -> Floats:
        """Solve the model's equation for the current.

        Parameters
        ----------
        x
            The parameters.
        voltage
            The voltages [V], by default the measured ones.
        conditions
            The ``"irradiance"`` [W/m²] and ``"temperature"`` [°C] for a model that takes them, as
            one value or one for each voltage. By default they are the problem's.

        Returns
        -------
        numpy.ndarray
            The device's current [A] at each voltage, or NaN where the equation has no solution.

        Examples
        --------
        >>> import pvbench
        >>> pvbench.problem("rtc-sdm").simulate([0.76, 3e-7, 0.036, 54, 1.48], [0, 0.5]).round(3)
        array([0.759, 0.566])
        """
        from pvcore.models.objective import checked_points

        point = checked_points(np.ravel(x), len(self.lower))
        voltage = self.voltage if voltage is None else voltage
        v = np.ravel(voltage) / (1.0 if self.whole_module else self.cells_in_series)
        if not len(v):
            return np.empty(0)
        given = {**self.conditions, **(conditions or {})}
        known = checked_conditions(self.name, self.model, self.irradiance, given, len(v))
        start = np.full(len(v), point[0]) if self.diodes else self.model_current
        if not self.diodes and voltage is not self.voltage:
            order = self.voltage.argsort()
            start = np.interp(v, self.model_voltage[order], start[order])
        currents = self._equation(v, start, known).currents(point)
        return currents.reshape(np.shape(voltage)) * self.cells_in_parallel

    def parameter_errors(self, x: ArrayLike) -> Floats:
        """Return |x − true| / |true| for one point, or for each row of a matrix.

        Diodes can change places without changing the curve, so they are matched by their ideality.
        """
        if (true := self.true_parameters) is None:
            raise InputError(f"{self.name} has no true parameters")
        points = np.array(x, dtype=np.float64)
        saturations, idealities = [1, 5, 7][: self.diodes], [4, 6, 8][: self.diodes]
        if self.diodes > 1:
            order = points[..., idealities].argsort()[..., true[idealities].argsort().argsort()]
            for places in (saturations, idealities):
                points[..., places] = np.take_along_axis(points[..., places], order, axis=-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.abs(points - true) / np.abs(true)

    def with_bounds(self, bounds: Mapping[str, Sequence[float]]) -> "Problem":
        """Return a copy with other bounds, by parameter name, and so with no best known value.

        ``saturation_current`` and ``ideality`` also set those of further diodes that are not named.
        """
        names = self.parameter_names
        for name, pair in bounds.items():
            if name not in names:
                raise unknown(f"parameter of {self.model}", name, names)
            if len(pair) != 2:
                raise InputError(f"{self.name}: the bounds of {name} must be [lower, upper]")
        box = [
            bounds.get(name, bounds.get(name.rstrip("_23"), old) if self.diodes else old)
            for name, old in zip(names, zip(self.lower, self.upper, strict=True), strict=True)
        ]
        lower, upper = np.array(box, dtype=np.float64).T
        if np.array_equal(lower, self.lower) and np.array_equal(upper, self.upper):
            return self
        return replace(self, lower=lower, upper=upper, best_known=None)

    def with_model(self, model: str | Model) -> "Problem":
        """Return the same curve with another model, and so with no best known value.

        ``model`` is ``"sdm"``, ``"ddm"``, ``"tdm"``, ``"file.py:function"``, or one from
        ``pvbench.model``. The last two bring their bounds, and an added diode gets the first one's.
        """
        chosen = load_model(model, Path.cwd()) if isinstance(model, str) else model
        if chosen == self.model:
            return self
        if not isinstance(chosen, str):
            lower, upper = default_bounds(checked_model(chosen, f"{self.name}: {chosen!r:.60}"))
        elif self.diodes:
            like = [PARAMETERS.index(name.rstrip("_23")) for name in parameter_names(chosen)]
            lower, upper = self.lower[like], self.upper[like]
        else:
            raise InputError(f"{self.name} has the model {self.model}, and no bounds for {chosen}")
        return replace(
            self, model=chosen, lower=lower, upper=upper, best_known=None, true_parameters=None
        )

    def with_loss(self, loss: Any) -> "Problem":
        """Return the same problem with another loss, and so with no best known value.

        ``loss`` is ``"rmse"``, ``"mae"``, ``"file.py:function"`` or a function
        ``loss(errors, measured)`` of two arrays [A], which pvbench compiles.
        """
        chosen = load_loss(loss, Path.cwd()) if isinstance(loss, str) else as_loss(loss)
        return self if chosen == self.loss else replace(self, loss=chosen, best_known=None)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, from which ``from_dict`` gives the problem back."""
        return to_plain(self._fields())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """Return the problem of ``to_dict``. A user's code in it runs at the first evaluation."""
        return cls(**from_plain(data))

    def identity(self) -> dict[str, Any]:
        """Return all that a run's result depends on, and nothing else."""
        return dict(self._identity)

    @cached_property
    def _identity(self) -> dict[str, Any]:
        return identity_of(self._fields())

    def __getstate__(self) -> dict[str, Any]:
        # The kernel holds addresses, which mean nothing in another process.
        return {each.name: getattr(self, each.name) for each in fields(self)}
