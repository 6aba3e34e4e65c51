"""Fits one to three diodes to a sweep, and names the parameters as pvlib does."""

import math
from typing import Any

from pvcore.fitting import diagnosis, uncertainty
from pvcore.fitting.constraints import PLACES, named_ranges, scaled_ranges
from pvcore.fitting.kernels.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT, residual_rows
from pvcore.fitting.measured import Sweep
from pvcore.fitting.options import FitOptions
from pvcore.fitting.result import DIODE_FIELDS, thermal_voltage
from pvcore.fitting.unbounded import unbounded_optimum
from pvcore.io.notes import Note
from pvcore.problems.problem import DIODES

_DARK = Note(
    "fitted as a dark curve: by relative error, with the photocurrent held at 0", code="dark"
)


def fit_diodes(sweep: Sweep, options: FitOptions, unit: str) -> dict[str, Any] | str:
    """The fields of the fit, or the reason why there is none. Warnings are added to the sweep's."""
    diodes, cells, temperature = DIODES[str(options.model)], options.cells, options.temperature
    thermal = None if cells is None or temperature is None else thermal_voltage(cells, temperature)
    named = named_ranges(options.ranges(), diodes) if options.fixed or options.bounds else {}
    ranges = scaled_ranges(named, sweep.units, thermal)
    fixed = {name: low for name, (low, high) in named.items() if low == high}
    if reason := sweep.why_unusable(str(options.model), FIRST_DIODE + 2 * diodes - len(fixed)):
        return reason
    scaled, best = unbounded_optimum(sweep, diodes, options.objective == "current", ranges)
    if not math.isfinite(best.squares):
        return "the model overflows with these fixed values and bounds"
    if reason := diagnosis.missing_diode(sweep, scaled, best, unit):
        return reason

    correlation = diagnosis.remove_outliers(sweep, best.residual, scaled.weights)
    errors, widening = uncertainty.standard_errors(
        best,
        correlation,
        sweep.sweeps,
        lambda: (
            scaled.weights * residual_rows(scaled.voltage, scaled.current, scaled.implicit, best.x)
        ),
    )
    values, spread = _parameters(sweep, best.x.tolist(), errors, thermal)
    # Scaling there and back would change the last digit of what the user gave.
    values |= {name: value for name, value in fixed.items() if value < math.inf}
    sweep.warnings += [_DARK] * (sweep.dark and PLACES["photocurrent"] not in ranges)
    misfit = diagnosis.diode_misfit(sweep, scaled, best)
    sweep.warnings += diagnosis.shape_warnings(sweep, misfit, widening)
    sweep.warnings += diagnosis.doubtful_parameters(best, errors, ranges)
    sweep.warnings += diagnosis.odd_ideality(values)
    points = len(sweep.voltage)
    values["rmse"] = math.sqrt(best.residual @ best.residual / points) * sweep.largest_current
    values["relative_rmse"] = math.sqrt(best.squares / points) if sweep.dark else None
    values["standard_errors"] = spread
    return values


def _parameters(
    sweep: Sweep, x: list[float], errors: list[float], thermal: float | None
) -> tuple[dict[str, Any], dict[str, float | None]]:
    """The device's parameters and their standard errors, from the solver's variables."""
    volt, ampere = sweep.units
    ohm = volt / ampere
    shunt = ohm / x[SHUNT] if x[SHUNT] else None
    values: dict[str, Any] = {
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
