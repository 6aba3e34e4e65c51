"""The result of fitting a module."""

from copy import copy
from dataclasses import InitVar, dataclass, field, fields
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import InputError
from pvcore.fitting.module.parameters import predict
from pvcore.fitting.module.plot import ModuleData, plot_module


@dataclass(frozen=True, kw_only=True)
class ModuleFit:
    """A model of a module at any irradiance and temperature.

    Attributes
    ----------
    model : str
        ``"desoto"`` or ``"pvsyst"``.
    parameters : dict
        The keyword arguments of pvlib's ``calcparams_desoto`` or ``calcparams_pvsyst``.
    stc : dict
        The model at 25 °C and 1000 W/m²: ``i_sc``, ``i_mp`` [A], ``v_oc``, ``v_mp`` [V], ``p_mp``
        [W], ``fill_factor``, and the temperature coefficients ``alpha_sc`` [A/K], ``beta_voc``
        [V/K] and ``gamma_pmp`` [%/K].
    warnings, codes : list of str
        Doubts about the data and the model, and a stable name for each.
    left_out : dict
        How well the model predicts conditions that were left out of its fit: the RMS relative
        errors of ``i_sc``, ``v_oc``, ``v_mp`` and ``p_mp`` as fractions of 1, ``p_mp_largest``,
        the ``rmse`` of the curves' current [A], and the numbers of ``measurements`` and
        ``folds``. It is empty for a datasheet.
    conditions : dict
        The number of ``measurements`` fitted, and their ranges of ``irradiance`` [W/m²] and
        ``temperature`` [°C].
    notes : list of str
        How the data was read.

    Examples
    --------
    >>> import pvbench
    >>> module = pvbench.fit_module(datasheet="Kyocera Solar KC200GT")
    >>> round(module.stc["p_mp"], 1), round(float(module.predict(1000, 65)["p_mp"]))
    (200.1, 164)
    """

    model: str
    parameters: dict[str, float]
    stc: dict[str, float]
    warnings: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    left_out: dict[str, Any] = field(default_factory=dict)
    conditions: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The data for a plot. It is no field, so that the fields stay plain data.
    evidence: InitVar[ModuleData | None] = None

    def __post_init__(self, evidence: ModuleData | None) -> None:
        vars(self).update(evidence=evidence)

    def to_dict(self) -> dict[str, Any]:
        """Return every field, as ``pvbench module --json`` prints them."""
        return {each.name: copy(getattr(self, each.name)) for each in fields(self)}

    def predict(self, irradiance: ArrayLike, temperature: ArrayLike) -> dict[str, Any]:
        """Return ``i_sc``, ``v_oc``, ``i_mp``, ``v_mp`` and ``p_mp`` [A, V, W] at any conditions.

        ``irradiance`` [W/m²] and the cells' ``temperature`` [°C] are numbers or arrays.
        """
        light, heat = np.broadcast_arrays(
            np.asarray(irradiance, float), np.asarray(temperature, float)
        )
        if (heat <= -273.15).any():
            raise InputError("the temperature must be in °C and above -273.15")
        found = predict(self.model, self.parameters, np.where(light <= 0, 1.0, light), heat)
        values = found._asdict() | {"i_mp": found.p_mp / found.v_mp}
        return {name: np.where(light <= 0, 0.0, value)[()] for name, value in values.items()}

    def plot(self, path: str | PathLike[str]) -> None:
        """Draw the model beside its data in a ``.png``, ``.svg`` or ``.pdf`` file."""
        if not (evidence := vars(self)["evidence"]):
            raise InputError("only a result of fit_module has the data for a plot")
        plot_module(self.model, self.parameters, evidence, path)
