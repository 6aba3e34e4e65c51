"""A module model that meets a datasheet's values and its temperature coefficients.

The values at standard conditions leave one of the five parameters free, for which a = nNsVth is
taken. ``beta_voc`` then gives an effective band gap, and ``gamma_pmp`` chooses a. Where no a comes
near it, the band gap gives up some of ``beta_voc`` for it.

PVsyst's ``mu_gamma`` stays 0. It would bend Voc over temperature by as much as it changes the
fill factor.
"""

import math
from collections.abc import Callable
from typing import Any

from pvcore.fitting.datasheet import (
    HOT,
    HOT_TOLERANCE,
    WARMING,
    Diode,
    hot_power_error,
    reference_diode,
    through_peak,
)
from pvcore.fitting.module.parameters import (
    SHUNT_EXPONENT,
    SHUNT_RATIO,
    diode_parameters,
    standard_values,
)
from pvcore.fitting.result import thermal_voltage
from pvcore.io.datasheets import Datasheet
from pvcore.io.notes import Note
from pvcore.models.module import GAP_SLOPE, SILICON_GAP, STC_IRRADIANCE, STC_TEMPERATURE

_POWER_SLACK = 0.015  # The error of the hot Pmp that is accepted to keep beta_voc.
_BETA_TOLERANCE = 0.05  # A relative change of beta_voc that is not worth a warning.

Parameters = dict[str, Any]


def fit_datasheet_model(model: str, sheet: Datasheet) -> tuple[Parameters, list[Note]]:
    """pvlib's parameters, and warnings where they miss a coefficient."""
    diode, compromise = reference_diode(sheet)
    if compromise:  # It has no series or no shunt resistance, so take a step back from there.
        diode = through_peak(sheet, 0.98 * diode.nNsVth) or diode
    parameters = _with_coefficients(model, sheet, diode)

    warnings = list(sheet.warnings)
    if sheet.gamma_pmp is None:
        text = "without gamma_pmp, the power of a hot module is often 2 to 4% too high: give it"
        warnings.append(Note(text, code="no-gamma-pmp"))
    beta = standard_values(model, parameters)["beta_voc"]
    if abs(beta / sheet.beta_voc - 1) > _BETA_TOLERANCE:
        text = (
            "no single-diode model has both this beta_voc and this gamma_pmp. This one keeps to "
            f"the power, and its Voc changes by {beta:.4g} V/K instead of {sheet.beta_voc:.4g}"
        )
        warnings.append(Note(text, code="beta-voc-missed"))
    if not abs(error := _power_error(model, sheet, parameters)) <= HOT_TOLERANCE:
        text = f"the model's Pmp at {HOT:g} °C is {error:+.1%} off what gamma_pmp gives"
        warnings.append(Note(text, code="gamma-pmp-missed"))
    return parameters, warnings


def _with_coefficients(model: str, sheet: Datasheet, diode: Diode) -> Parameters:
    def with_a(a: float) -> Parameters:
        return _with_band_gap(model, sheet, _named(model, sheet, through_peak(sheet, a) or diode))

    def error(parameters: Parameters) -> float:
        return _power_error(model, sheet, parameters)

    parameters = with_a(a := diode.nNsVth)
    if sheet.gamma_pmp is None:
        return parameters
    # A flatter diode loses more power with heat. Stop well before a resistance vanishes.
    end = a + 0.85 * (_largest_a(sheet, a) - a) if error(parameters) > 0 else 0.85 * a
    if through_peak(sheet, end):
        parameters = with_a(_nearest_root(lambda a: error(with_a(a)), a, end))
    if abs(left := error(parameters)) <= _POWER_SLACK:
        return parameters
    gap, slack = parameters["EgRef"], math.copysign(_POWER_SLACK, left)
    gap = _nearest_root(
        lambda gap: error(parameters | {"EgRef": gap}) - slack,
        gap,
        gap * (1.5 if left > 0 else 0.6),
    )
    return parameters | {"EgRef": gap}


def _named(model: str, sheet: Datasheet, diode: Diode) -> Parameters:
    """The parameters at standard conditions under pvlib's names, with the usual others."""
    shunt = min(diode.resistance_shunt, 1e9 * sheet.v_oc / sheet.i_sc)  # JSON has no infinity.
    shared = {
        "I_L_ref": diode.photocurrent,
        "I_o_ref": diode.saturation_current,
        "R_s": diode.resistance_series,
        "R_sh_ref": shunt,
        "alpha_sc": sheet.alpha_sc,
        "EgRef": SILICON_GAP,
    }
    if model == "desoto":
        return shared | {"dEgdT": GAP_SLOPE, "a_ref": diode.nNsVth}
    return shared | {
        "gamma_ref": diode.nNsVth / thermal_voltage(sheet.cells_in_series, STC_TEMPERATURE),
        "mu_gamma": 0.0,
        "R_sh_0": SHUNT_RATIO * shunt,
        "R_sh_exp": SHUNT_EXPONENT,
        "cells_in_series": sheet.cells_in_series,
    }


def _with_band_gap(model: str, sheet: Datasheet, parameters: Parameters) -> Parameters:
    """Set the band gap at which Voc follows ``beta_voc``. In both models ln I0 is linear in it."""
    warm, v_oc = STC_TEMPERATURE + WARMING, sheet.v_oc + WARMING * sheet.beta_voc
    (light, at_0, _, shunt, a), (_, at_1, *_) = (
        diode_parameters(model, parameters | {"EgRef": gap}, STC_IRRADIANCE, warm) for gap in (0, 1)
    )
    needed = (light - v_oc / shunt) / math.expm1(v_oc / a)
    return parameters | {"EgRef": math.log(needed / at_0) / math.log(at_1 / at_0)}


def _power_error(model: str, sheet: Datasheet, parameters: Parameters) -> float:
    return hot_power_error(sheet, diode_parameters(model, parameters, STC_IRRADIANCE, HOT))


def _largest_a(sheet: Datasheet, possible: float) -> float:
    """The a beyond which the series or the shunt resistance would be negative."""
    impossible = sheet.v_oc
    for _ in range(20):
        if through_peak(sheet, a := math.sqrt(possible * impossible)):
            possible = a
        else:
            impossible = a
    return possible


def _nearest_root(function: Callable[[float], float], start: float, end: float) -> float:
    """A root from ``start`` to ``end``, or else the one of the two that comes nearer to it."""
    from scipy.optimize import brentq

    first, last = function(start), function(end)
    if first * last < 0:
        return float(brentq(function, start, end, xtol=1e-9 * abs(end - start)))
    return end if abs(last) < abs(first) else start
