"""The two module models under pvlib's names, and what follows from their parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvcore.models.module import STC_IRRADIANCE, STC_TEMPERATURE, KeyPoints, key_points

MODELS = ("desoto", "pvsyst")
SHUNT_RATIO, SHUNT_EXPONENT = 4.0, 5.5  # PVsyst's defaults for R_sh_0/R_sh_ref and R_sh_exp.
UNITS = {
    "I_L_ref": "A",
    "I_o_ref": "A",
    "R_s": "Ω",
    "R_sh_ref": "Ω",
    "R_sh_0": "Ω",
    "a_ref": "V",
    "mu_gamma": "1/K",
    "alpha_sc": "A/K",
    "EgRef": "eV",
    "dEgdT": "1/K",
    "i_sc": "A",
    "v_oc": "V",
    "i_mp": "A",
    "v_mp": "V",
    "p_mp": "W",
    "beta_voc": "V/K",
    "gamma_pmp": "%/K",
}


def diode_parameters(
    model: str, parameters: Mapping[str, Any], irradiance: ArrayLike, temperature: ArrayLike
) -> Any:
    """The five arguments of pvlib's ``singlediode`` at these conditions [W/m², °C]."""
    from pvlib import pvsystem

    return getattr(pvsystem, f"calcparams_{model}")(irradiance, temperature, **parameters)


def predict(
    model: str, parameters: Mapping[str, Any], irradiance: ArrayLike, temperature: ArrayLike
) -> KeyPoints:
    with np.errstate(all="ignore"):
        return key_points(*diode_parameters(model, parameters, irradiance, temperature))


def standard_values(model: str, parameters: Mapping[str, Any]) -> dict[str, float]:
    """The key points at 25 °C and 1000 W/m², and their temperature coefficients there."""
    around = STC_TEMPERATURE + np.array([-0.5, 0.0, 0.5])
    i_sc, v_oc, v_mp, p_mp = predict(model, parameters, np.full(3, STC_IRRADIANCE), around)
    values = {
        "i_sc": i_sc[1],
        "v_oc": v_oc[1],
        "i_mp": p_mp[1] / v_mp[1],
        "v_mp": v_mp[1],
        "p_mp": p_mp[1],
        "fill_factor": p_mp[1] / (i_sc[1] * v_oc[1]),
        "alpha_sc": i_sc[2] - i_sc[0],
        "beta_voc": v_oc[2] - v_oc[0],
        "gamma_pmp": 100 * (p_mp[2] - p_mp[0]) / p_mp[1],
    }
    return {name: float(value) for name, value in values.items()}
