"""Fits a model to the points of one curve, and gives its parameters under pvlib's names."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from pvcore.errors import InputError, unknown
from pvcore.fitting import diagnosis
from pvcore.fitting.measured import Sweep, measure
from pvcore.fitting.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT
from pvcore.fitting.result import DIODE_FIELDS, Fit, thermal_voltage
from pvcore.fitting.search import Solution
from pvcore.fitting.unbounded import detect_faint_light, unbounded_optimum
from pvcore.io.curves import Curve
from pvcore.problems.problem import DIODES, OBJECTIVES, ZERO_CELSIUS

_RISE = 0.3  # Of the largest current, over the sweep: more than a level curve drifts.
_CURRENT_UNITS = ("A", "A/cm2")


def fit(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    model: str = "sdm",
    cells: int | None = None,
    temperature: float | None = None,
    objective: str = "current",
    current_unit: str = "A",
) -> Fit:
    """Fit a diode model to an I-V curve. It needs no start and no bounds.

    Parameters
    ----------
    voltage, current
        The points [V, ``current_unit``], in any order and of either sign. Points with NaN are
        left out. A warning reports both a reversed sign and points left out.
    model
        ``sdm``, ``ddm`` or ``tdm``: one, two or three diodes.
    cells, temperature
        Cells in series and their temperature [°C]. Together they give ``ideality``; they do
        not affect the fit.
    objective
        ``current`` minimizes the error of the model's current, and ``residual`` the mismatch
        of the diode equation at the measured points.
    current_unit
        ``A`` or ``A/cm2``. It only labels the result.

    Returns
    -------
    Fit
        Points that cannot be fitted give ``status="failed"`` and a ``message``.

    Raises
    ------
    InputError
        If an option is invalid, or the points are not two equally long lists of numbers.
    """
    if current_unit not in _CURRENT_UNITS:
        raise unknown("current unit", current_unit, _CURRENT_UNITS)
    sweep = measure(voltage, current)
    curve = Curve(name="", voltage=sweep.voltage, current=sweep.current, current_unit=current_unit)
    return _fit_sweep(sweep, curve, model, cells, temperature, objective)


def fit_curve(
    curve: Curve,
    *,
    model: str = "sdm",
    cells: int | None = None,
    temperature: float | None = None,
    objective: str = "current",
) -> Fit:
    """Like ``fit``, for a curve from ``read_curves``, whose signs, unit and notes it keeps."""
    sweep = measure(curve.voltage, curve.current, oriented=True, dark=curve.dark)
    sweep.warnings[:0] = map(str, curve.warnings)
    if temperature is None:
        temperature = curve.temperature
    else:
        notes = (note for note in curve.notes if getattr(note, "option", None) != "temperature")
        curve = replace(curve, notes=tuple(notes))
    return _fit_sweep(sweep, curve, model, cells, temperature, objective)


def _fit_sweep(
    sweep: Sweep,
    curve: Curve,
    model: str,
    cells: int | None,
    temperature: float | None,
    objective: str,
) -> Fit:
    current_unit = curve.current_unit
    model, objective = check_options(model, objective, cells, temperature)
    reason = unusable(sweep, model)
    if sweep.faint and not reason:
        detect_faint_light(sweep)
    known: dict[str, Any] = {
        "warnings": sweep.warnings,
        "points": len(sweep.voltage),
        "current_unit": current_unit,
        "i_sc": sweep.i_sc,
        "v_oc": sweep.v_oc,
        "p_mp": sweep.p_mp,
        "model": model,
        "objective": objective,
        "curve": curve.name or None,
        "temperature": temperature,
        "notes": [str(note) for note in curve.notes],
        "measured": curve,
    }
    if reason:
        return Fit.failure(reason, **known)
    scaled, best = unbounded_optimum(sweep, DIODES[model], objective == "current")
    if reason := diagnosis.missing_diode(sweep, scaled, best, current_unit):
        return Fit.failure(reason, **known)

    thermal = None if cells is None or temperature is None else thermal_voltage(cells, temperature)
    errors = _scaled_errors(best)
    parameters, standard_errors = _parameters(sweep, best.x.tolist(), errors, thermal)
    if sweep.dark:
        sweep.warnings.append("fitted as a dark curve, with the photocurrent held at 0")
    sweep.warnings += diagnosis.misfit(sweep, scaled, best)
    sweep.warnings += diagnosis.doubtful_parameters(best, errors)
    sweep.warnings += diagnosis.odd_ideality(parameters)
    rmse = math.sqrt(best.squares / len(sweep.voltage)) * sweep.largest_current
    return Fit(rmse=rmse, standard_errors=standard_errors, **known, **parameters)


def check_options(
    model: str, objective: str, cells: float | None, temperature: float | None
) -> tuple[str, str]:
    """Refuse invalid options. Returns the model and the objective in lower case."""
    model, objective = str(model).lower(), str(objective).lower()
    if model not in DIODES:
        raise unknown("model", model, DIODES)
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    if cells is not None and not (isinstance(cells, Real) and 1 <= cells < 1e9 and cells % 1 == 0):
        raise InputError(f"the number of cells must be a whole number from 1, not {cells!r}")
    if temperature is not None and not (
        isinstance(temperature, Real) and -ZERO_CELSIUS < temperature < math.inf
    ):
        raise InputError(f"the temperature must be in °C and above -273.15, not {temperature!r}")
    return model, objective


def unusable(sweep: Sweep, model: str) -> str | None:
    """Why no fit can be tried, if none can."""
    needed = FIRST_DIODE + 2 * DIODES[model]
    if not sweep.has_voltages(needed):
        return (
            f"too few points: {model} has {needed} parameters and needs as many different "
            f"voltages, but the curve has {len(set(sweep.voltage.tolist()))}"
        )
    if sweep.largest_current == 0:
        return "the current is 0 at every point"
    volt, ampere = sweep.units
    if not (1e-30 < volt < 1e30 and 1e-30 < ampere < 1e30):
        return "the values are too large or too small to be volts and amperes"
    if sweep.slope * (sweep.voltage.item(-1) - sweep.voltage.item(0)) > _RISE * ampere:
        return "the current rises with the voltage, which no diode does: check the signs given"
    return None


def _scaled_errors(best: Solution) -> list[float]:
    """Standard errors of the solver's variables, from s²·(JᵀJ)⁻¹; 0 where there is none."""
    variance = best.variance.tolist()
    freedom = len(best.residual) - len(variance) + variance.count(0)
    noise = best.squares / freedom if freedom > 0 else 0.0
    return [math.sqrt(each * noise) if each < 1e200 else 1e100 for each in variance]


def _parameters(
    sweep: Sweep, x: list[float], errors: list[float], thermal: float | None
) -> tuple[dict[str, Any], dict[str, float | None]]:
    """The device's parameters and their standard errors, from the solver's variables."""
    volt, ampere = sweep.units
    ohm = volt / ampere
    shunt = ohm / x[SHUNT] if x[SHUNT] else None
    values = {
        "photocurrent": x[PHOTOCURRENT] * ampere,
        "resistance_series": x[SERIES] * ohm,
        "resistance_shunt": shunt,
    }
    spread = {
        "photocurrent": errors[PHOTOCURRENT] * ampere or None,
        "resistance_series": errors[SERIES] * ohm or None,
        "resistance_shunt": (shunt and shunt * errors[SHUNT] / x[SHUNT]) or None,
    }
    for k in range(FIRST_DIODE, len(x), 2):
        saturation, slope, ideality = DIODE_FIELDS[k]
        i0, a, relative = math.exp(x[k]) * ampere, volt / x[k + 1], errors[k + 1] / x[k + 1]
        values[saturation], spread[saturation] = i0, i0 * errors[k] or None
        values[slope], spread[slope] = a, a * relative or None
        if thermal:
            values[ideality], spread[ideality] = a / thermal, a / thermal * relative or None
    return values, spread
