"""The result of fitting one curve."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import InitVar, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import PvbenchError
from pvcore.fitting.kernels.model import FIRST_DIODE, model_current
from pvcore.io.curves import Curve
from pvcore.io.notes import Note
from pvcore.io.numbers import Floats
from pvcore.io.units import ZERO_CELSIUS

if TYPE_CHECKING:
    from pvcore.problems.problem import Problem

# Each diode's fields, by the place of its ln I0 in the solver's point.
DIODE_FIELDS = {
    FIRST_DIODE: ("saturation_current", "nNsVth", "ideality"),
    FIRST_DIODE + 2: ("saturation_current_2", "nNsVth_2", "ideality_2"),
    FIRST_DIODE + 4: ("saturation_current_3", "nNsVth_3", "ideality_3"),
}
SYMBOLS = {
    "photocurrent": "Iph",
    "saturation_current": "I0",
    "resistance_series": "Rs",
    "resistance_shunt": "Rsh",
    "nNsVth": "nNsVth",
    "ideality": "n",
    "saturation_current_2": "I02",
    "nNsVth_2": "nNsVth2",
    "ideality_2": "n2",
    "saturation_current_3": "I03",
    "nNsVth_3": "nNsVth3",
    "ideality_3": "n3",
}
_VOLTS_PER_KELVIN = 1.380649e-23 / 1.602176634e-19  # k/q, exact in the SI as in scipy.constants.


def thermal_voltage(cells: int, temperature: float) -> float:
    """Ns·k·T/q [V] of ``cells`` in series at ``temperature`` [°C]."""
    return int(cells) * _VOLTS_PER_KELVIN * (float(temperature) + ZERO_CELSIUS)


def warning_fields(warnings: Iterable[Note]) -> dict[str, Any]:
    """The ``warnings`` and ``codes`` of a result."""
    notes = list(warnings)
    return {"warnings": [str(note) for note in notes], "codes": [note.code for note in notes]}


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The model of one curve, under pvlib's names, and the curve's figures of merit.

    Values are for the whole device, with generated current positive. Currents are in
    ``current_unit``, and resistances in V per that unit. What is unknown is None.

    Attributes
    ----------
    status, message : str
        ``"ok"``, or ``"failed"`` and the reason.
    warnings, codes : list of str
        Doubts about the reading and the fit, and a stable name for each, such as ``"step"``.
    i_sc, v_oc, i_mp, v_mp, p_mp : float
        Figures from the measured points, not from the model [A, V, W].
    fill_factor, efficiency, hysteresis_index : float
        Fractions of 1.
    rmse, relative_rmse : float
        The error on the ``objective`` [A]. A dark curve also has the relative error, a
        fraction of 1, which is what its fit minimizes.
    photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth : float
        The arguments of pvlib's ``singlediode`` [A, A, Ω, Ω, V]. ``resistance_shunt`` is None
        where the best fit has no shunt: give pvlib ``numpy.inf``.
    ideality : float
        The ideality factor of one cell, if the cells and the ``temperature`` [°C] are known.
    parameters : dict
        For a model of your own, its parameters by their names.
    standard_errors : dict
        The standard error of each parameter, or None for one that is fixed or on a bound.
    irradiance, area, time
        As given, or from the file [W/m², cm², text].
    notes : list of str
        How the curve was read.

    Examples
    --------
    >>> import pvbench
    >>> cell = pvbench.problem("rtc-sdm")
    >>> fit = pvbench.fit(cell.voltage, cell.current)
    >>> fit.status, round(fit.fill_factor, 2)
    ('ok', 0.71)
    """

    file: str | None = None
    curve: str | None = None
    status: Literal["ok", "failed"] = "ok"
    message: str | None = None
    warnings: list[str] = field(default_factory=list)
    points: int | None = None
    current_unit: str | None = None
    i_sc: float | None = None
    v_oc: float | None = None  # [V]
    p_mp: float | None = None
    model: str | None = None
    objective: str | None = None  # The error that `rmse` measures.
    rmse: float | None = None
    photocurrent: float | None = None
    saturation_current: float | None = None
    resistance_series: float | None = None
    resistance_shunt: float | None = None
    nNsVth: float | None = None  # [V]
    ideality: float | None = None
    saturation_current_2: float | None = None
    nNsVth_2: float | None = None
    ideality_2: float | None = None
    saturation_current_3: float | None = None
    nNsVth_3: float | None = None
    ideality_3: float | None = None
    standard_errors: dict[str, float | None] = field(default_factory=dict)
    temperature: float | None = None  # [°C], from which the ideality is computed.
    notes: list[str] = field(default_factory=list)  # How the curve was read.
    codes: list[str] = field(default_factory=list)
    i_mp: float | None = None
    v_mp: float | None = None
    fill_factor: float | None = None
    efficiency: float | None = None
    hysteresis_index: float | None = None
    relative_rmse: float | None = None
    irradiance: float | None = None
    area: float | None = None
    time: str | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    # The points for a plot, and a user's model. They are no fields, so that those stay plain data.
    measured: InitVar[Curve | None] = None
    problem: InitVar["Problem | None"] = None

    def __post_init__(self, measured: Curve | None, problem: "Problem | None") -> None:
        vars(self).update(measured=measured, problem=problem)

    @classmethod
    def failure(cls, message: str, **known: Any) -> "Fit":
        """A fit that failed, with any fields that are ``known`` all the same."""
        return cls(status="failed", message=message, **known)

    def to_dict(self) -> dict[str, Any]:
        """Return every field, as plain data for JSON."""
        return {each.name: copy(getattr(self, each.name)) for each in fields(self)}

    def simulate(self, voltage: ArrayLike) -> Floats:
        """Return the model's current at ``voltage`` [V], in the same shape."""
        if self.status != "ok":
            raise PvbenchError(f"a failed fit has no model to simulate: {self.message}")
        if problem := vars(self)["problem"]:
            return problem.simulate(list(self.parameters.values()), voltage)
        x = [self.photocurrent, self.resistance_series, 1 / (self.resistance_shunt or math.inf)]
        for saturation, slope, _ in DIODE_FIELDS.values():
            if getattr(self, saturation):
                x += [math.log(getattr(self, saturation)), 1 / getattr(self, slope)]
        volts = np.array(voltage, dtype=np.float64)
        current = model_current(np.array(x, dtype=np.float64), volts.ravel())
        return current.reshape(volts.shape)
