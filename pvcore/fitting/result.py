"""The result of fitting one curve."""

import math
from copy import copy
from dataclasses import InitVar, dataclass, field, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import PvbenchError
from pvcore.fitting.model import FIRST_DIODE, model_current
from pvcore.io.curves import Curve
from pvcore.problems.problem import ZERO_CELSIUS, Floats

# Each diode's fields, by the place of its ln I0 in the solver's point.
DIODE_FIELDS = {
    FIRST_DIODE: ("saturation_current", "nNsVth", "ideality"),
    FIRST_DIODE + 2: ("saturation_current_2", "nNsVth_2", "ideality_2"),
    FIRST_DIODE + 4: ("saturation_current_3", "nNsVth_3", "ideality_3"),
}
_VOLTS_PER_KELVIN = 1.380649e-23 / 1.602176634e-19  # k/q, exact in the SI as in scipy.constants.


def thermal_voltage(cells: int, temperature: float) -> float:
    """Ns·k·T/q [V] of ``cells`` in series at ``temperature`` [°C]."""
    return int(cells) * _VOLTS_PER_KELVIN * (float(temperature) + ZERO_CELSIUS)


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The parameters of a whole device, under pvlib's names. What is unknown is None.

    Currents are in ``current_unit``, generated current positive, and resistances in V per
    that unit. ``i_sc``, ``v_oc`` and ``p_mp`` come from the measured points, not the model.
    ``resistance_shunt`` is None where the best fit has no shunt: give pvlib ``numpy.inf``.
    ``standard_errors`` maps each fitted parameter's name to its standard error, or to None.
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
    # The points, for a plot. They are no field, so that the fields stay plain data.
    measured: InitVar[Curve | None] = None

    def __post_init__(self, measured: Curve | None) -> None:
        object.__setattr__(self, "measured", measured)

    @classmethod
    def failure(cls, message: str, **known: Any) -> "Fit":
        """A fit that failed, with any fields that are ``known`` all the same."""
        return cls(status="failed", message=message, **known)

    def to_dict(self) -> dict[str, Any]:
        """Every field, as plain data for JSON."""
        return {each.name: copy(getattr(self, each.name)) for each in fields(self)}

    def simulate(self, voltage: ArrayLike) -> Floats:
        """The model's current at ``voltage`` [V], in the same shape."""
        if self.status != "ok":
            raise PvbenchError(f"a failed fit has no model to simulate: {self.message}")
        x = [self.photocurrent, self.resistance_series, 1 / (self.resistance_shunt or math.inf)]
        for saturation, slope, _ in DIODE_FIELDS.values():
            if getattr(self, saturation):
                x += [math.log(getattr(self, saturation)), 1 / getattr(self, slope)]
        volts = np.array(voltage, dtype=np.float64)
        current = model_current(np.array(x, dtype=np.float64), volts.ravel())
        return current.reshape(volts.shape)
