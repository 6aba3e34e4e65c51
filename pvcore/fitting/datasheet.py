"""The five single-diode parameters of a datasheet, with no starting guess.

The conditions are those of De Soto, Klein and Beckman 2006 (doi:10.1016/j.solener.2005.06.010)
as pvlib's ``fit_desoto`` poses them: the curve passes through short circuit, open circuit and
the maximum-power point, its power peaks there, and Voc follows its temperature coefficient.

Given a = nNsVth and Rs, the three points are linear in IL, I0 and 1/Rsh. The peak then fixes
Rs for each a, and the temperature coefficient fixes a. Both are bracketed roots in one unknown.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting.diagnosis import odd_ideality
from pvcore.fitting.figures import Figures, efficiency
from pvcore.fitting.result import Fit, thermal_voltage, warning_fields
from pvcore.io.curves import Curve
from pvcore.io.datasheets.sheet import Datasheet
from pvcore.io.notes import Note
from pvcore.models.module import STC_IRRADIANCE, STC_TEMPERATURE, key_points

HOT = 65.0  # [°C] at which a model's Pmp is held against the datasheet's coefficient,
HOT_TOLERANCE = 0.02  # and the share by which it may differ without a warning.
WARMING = 2.0  # [K] over which the temperature coefficient is matched, as in pvlib.
_EXPONENTS = (1.0, 400.0)  # The range of Voc/a. Silicon has about 25.


class Diode(NamedTuple):
    """A module's parameters, in the order of pvlib's ``i_from_v``."""

    photocurrent: float  # [A]
    saturation_current: float  # [A]
    resistance_series: float  # [Ω]
    resistance_shunt: float  # [Ω]
    nNsVth: float  # [V]

    def mismatch(self, voltage: float, current: float) -> float:
        """What the diode equation leaves over at a point [A]."""
        junction = voltage + current * self.resistance_series
        diode = self.saturation_current * math.expm1(junction / self.nNsVth)
        return self.photocurrent - diode - junction / self.resistance_shunt - current

    def at(self, irradiance: float, temperature: float, alpha_sc: float) -> "Diode":
        """These reference parameters at an irradiance [W/m²] and a cell temperature [°C]."""
        from pvlib.pvsystem import calcparams_desoto

        light, saturation, series, shunt, a = self
        moved = calcparams_desoto(
            irradiance, temperature, alpha_sc, a, light, saturation, shunt, series
        )
        return Diode(*map(float, moved))


def fit_datasheet(datasheet: Datasheet, area: float | None = None) -> Fit:
    """The module's parameters at 25 °C and 1000 W/m². ``rmse`` is that of its three points."""
    points = [(0.0, datasheet.i_sc), (datasheet.v_mp, datasheet.i_mp), (datasheet.v_oc, 0.0)]
    voltage, current = np.array(points).T
    figures = Figures(
        datasheet.i_sc, datasheet.v_oc, datasheet.v_mp, datasheet.v_mp * datasheet.i_mp
    )
    known: dict[str, Any] = {
        "curve": datasheet.name,
        "points": len(points),
        "current_unit": "A",
        "i_sc": datasheet.i_sc,
        "v_oc": datasheet.v_oc,
        "i_mp": datasheet.i_mp,
        "v_mp": datasheet.v_mp,
        "p_mp": figures.p_mp,
        "fill_factor": figures.fill_factor,
        "efficiency": efficiency(figures, False, area, STC_IRRADIANCE),
        "irradiance": STC_IRRADIANCE,
        "area": area,
        "model": "sdm",
        "objective": "residual",
        "temperature": STC_TEMPERATURE,
        "notes": ["from datasheet values, not a measured curve; for 25 °C and 1000 W/m²"],
        "measured": Curve(name="", voltage=voltage, current=current),
    }
    warnings = datasheet.warnings + figures.warnings
    try:
        diode, compromise = reference_diode(datasheet)
    except InputError as error:
        return Fit.failure(str(error), **warning_fields(warnings), **known)
    parameters = diode._asdict()
    parameters["ideality"] = diode.nNsVth / thermal_voltage(
        datasheet.cells_in_series, STC_TEMPERATURE
    )
    if diode.resistance_shunt == math.inf:
        parameters["resistance_shunt"] = None
    excess = hot_power_error(datasheet, diode.at(STC_IRRADIANCE, HOT, datasheet.alpha_sc))
    faults = [compromise] if compromise else []
    if abs(excess) > HOT_TOLERANCE:
        faults.append(
            f"these parameters give a Pmp at {HOT:g} °C that is {excess:+.1%} off gamma_pmp"
        )
    if faults:
        text = "; ".join(faults) + ". For other temperatures, use pvbench module --datasheet"
        warnings.append(Note(text, code="temperature-mismatch"))
    return Fit(
        **warning_fields([*warnings, *odd_ideality(parameters)]),
        rmse=math.sqrt(sum(diode.mismatch(*point) ** 2 for point in points) / len(points)),
        **known | parameters,
    )


def hot_power_error(sheet: Datasheet, hot: Sequence[float]) -> float:
    """By what share the Pmp of the parameters at ``HOT`` exceeds the datasheet's; 0 if unknown."""
    if sheet.gamma_pmp is None:
        return 0.0
    expected = sheet.v_mp * sheet.i_mp * (1 + sheet.gamma_pmp / 100 * (HOT - STC_TEMPERATURE))
    with np.errstate(all="ignore"):
        return float(key_points(*hot).p_mp) / expected - 1


@lru_cache(maxsize=64)
def reference_diode(sheet: Datasheet) -> tuple[Diode, str | None]:
    """The parameters at standard conditions, and a warning if they miss ``beta_voc``."""
    small, large = sheet.v_oc / _EXPONENTS[1], sheet.v_oc / _EXPONENTS[0]
    best = through_peak(sheet, small)
    if best is None:
        raise InputError(
            "no diode curve with positive resistances has this maximum-power point; "
            "check i_mp and v_mp"
        )
    if not _too_little_drift(sheet, best):
        raise InputError("no diode model has these temperature coefficients; check their units")
    # As a grows, Voc falls faster with heat, and Rs and 1/Rsh fall until one is negative.
    # Bisection finds whichever comes first: the coefficient, or the last physical model.
    matched = False
    while large - small > 1e-14 * large:
        a = math.sqrt(small * large)
        diode = through_peak(sheet, a)
        if diode is not None and _too_little_drift(sheet, diode):
            small, best = a, diode
        else:
            large, matched = a, diode is not None
    return (best, None) if matched else _on_bound(sheet, best)


def _through_points(sheet: Datasheet, a: float, series: float) -> tuple[float, float, float]:
    """The diode's current at Voc [A], 1/Rsh [S], and how far dP/dV is from 0 at the peak [A]."""
    # The junction voltages at short circuit and at the peak, counted down from Voc.
    short = sheet.v_oc - sheet.i_sc * series
    peak = sheet.v_oc - sheet.v_mp - sheet.i_mp * series
    off_short, off_peak = -math.expm1(-short / a), -math.expm1(-peak / a)
    determinant = off_short * peak - off_peak * short
    diode = (sheet.i_sc * peak - sheet.i_mp * short) / determinant
    shunt = (off_short * sheet.i_mp - off_peak * sheet.i_sc) / determinant
    conductance = diode * (1 - off_peak) / a + shunt
    return diode, shunt, sheet.i_mp - conductance * (sheet.v_mp - sheet.i_mp * series)


def through_peak(sheet: Datasheet, a: float) -> Diode | None:
    """The model with this ``a`` that has the datasheet's points and peak, if it is physical."""
    from scipy.optimize import brentq

    def power_slope(series: float) -> float:
        return _through_points(sheet, a, series)[2]

    most = (1 - 1e-9) * (sheet.v_oc - sheet.v_mp) / sheet.i_mp
    if not power_slope(0.0) >= 0 > power_slope(most):
        return None
    series = brentq(power_slope, 0.0, most, xtol=1e-15 * most)
    diode, shunt, _ = _through_points(sheet, a, series)
    if diode <= 0 or shunt <= 0:
        return None
    saturation = diode * math.exp(-sheet.v_oc / a)
    return Diode(diode - saturation + shunt * sheet.v_oc, saturation, series, 1 / shunt, a)


def _too_little_drift(sheet: Datasheet, diode: Diode) -> bool:
    """Whether the warmed model's Voc stays above that of the datasheet."""
    warm = diode.at(STC_IRRADIANCE, STC_TEMPERATURE + WARMING, sheet.alpha_sc)
    return warm.mismatch(sheet.v_oc + WARMING * sheet.beta_voc, 0.0) > 0


def _on_bound(sheet: Datasheet, diode: Diode) -> tuple[Diode, str]:
    """The last physical model, with the resistance that ended the search put on its bound."""
    from pvlib.pvsystem import v_from_i

    ohm = sheet.v_oc / sheet.i_sc
    if diode.resistance_series < 1e-9 * ohm:
        diode = diode._replace(resistance_series=0.0)
    if diode.resistance_shunt > 1e9 * ohm:
        diode = diode._replace(resistance_shunt=math.inf)
    warm = diode.at(STC_IRRADIANCE, STC_TEMPERATURE + WARMING, sheet.alpha_sc)
    drift = (float(v_from_i(0.0, *warm)) - sheet.v_oc) / WARMING
    return diode, (
        f"no model with positive resistances has beta_voc = {sheet.beta_voc:.4g} V/K; the nearest "
        f"has {drift:.4g} V/K, and keeps Isc, Voc, Imp and Vmp"
    )
