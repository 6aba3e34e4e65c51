"""Fits a module model to curves and matrices, and tests it on conditions that are left out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting.module.joint import JointFit, Mask
from pvcore.fitting.module.measurements import Measurement
from pvcore.fitting.module.parameters import predict
from pvcore.io.notes import Note, short_list
from pvcore.io.numbers import Floats
from pvcore.text import plural

_LEAST_KELVIN, _FAIR_KELVIN = 5.0, 14.0  # The range of temperature that is refused, and warned of.
_FAIR_RATIO = 1.5  # Of the highest irradiance to the lowest.
_MOST_LEFT_OUT_SINGLY, _FOLDS = 30, 5
_FIRST_NOISE = 0.003
_OUTLIER, _LEAST_OUTLIER = 8.0, 0.02  # Times the median measurement's weighted error, and itself.
_POOR = 0.03  # The RMS error of a left-out Pmp.


class Outcome(NamedTuple):
    parameters: dict[str, Any]
    measurements: list[Measurement]  # Those that were used.
    left_out: Floats  # The relative error of each one's Pmp, predicted without it; or NaN.
    validation: dict[str, Any]
    warnings: list[Note]


def fit_measurements(model: str, cells: int | None, measurements: list[Measurement]) -> Outcome:
    _refuse_narrow(measurements)
    fit = JointFit(model, cells, measurements)
    used = np.ones(len(measurements), dtype=bool)
    if not np.isfinite(fit.errors(fit.start)).all():
        raise InputError("no module gives these values: check the units of all columns")
    x, noise = fit.start, _FIRST_NOISE
    # Each round learns the noise, which says how much the typical values count.
    for tolerance in (1e-3, 1e-3, 1e-4, 1e-6):
        x = fit.solve(x, used, noise, tolerance)
        errors = fit.errors(x)
        if len(errors) >= 8:
            used = errors < max(_OUTLIER * np.median(errors), _LEAST_OUTLIER)
        noise = float(np.sqrt(np.mean(errors[used] ** 2)))

    kept = [each for each, use in zip(measurements, used, strict=True) if use]
    _refuse_narrow(kept)
    warnings = list(_range_warnings(model, fit.irradiance[used], fit.temperature[used]))
    if names := [each.name for each, use in zip(measurements, used, strict=True) if not use]:
        text = (
            f"left out {plural(len(names), 'measurement')} far from the model that the others "
            f"give, as from shade or a wrong irradiance: {short_list(names, 3)}"
        )
        warnings.append(Note(text, code="outliers"))
    ends = np.minimum(x - fit.lower, fit.upper - x) < 1e-4 * (fit.upper - fit.lower)
    if ends.any():
        text = f"on a bound of the search: {', '.join(np.array(fit.names)[ends])}"
        warnings.append(Note(text, code="on-bound"))

    errors, validation = _cross_validate(fit, x, used, noise)
    if (share := validation.get("p_mp") or 0) > _POOR:
        advice = "; the PVsyst model may do better" * (model == "desoto")
        text = f"the model predicts a left-out Pmp only within {share:.1%} RMS{advice}"
        warnings.append(Note(text, code="poor-fit"))
    return Outcome(fit.parameters(x), kept, errors[used], validation, warnings)


def _refuse_narrow(measurements: Sequence[Measurement]) -> None:
    temperatures = [each.temperature for each in measurements]
    low, high = min(temperatures), max(temperatures)
    if high - low < _LEAST_KELVIN:
        where = f"at {low:.4g}" if low == high else f"from {low:.4g} to {high:.4g}"
        raise InputError(
            f"the range of temperature is too narrow: all measurements are {where} °C, so the "
            "temperature coefficients (alpha_sc and the band gap EgRef) cannot be determined. Add "
            "some that are 15 K warmer or colder, or use --datasheet, or pvbench fit for one curve"
        )
    if len(measurements) < 3 and not any(each.points for each in measurements):
        raise InputError(
            "two rows of a matrix are too few: the ideality factor and the resistances cannot "
            "be determined. Add rows at other irradiances"
        )


def _range_warnings(model: str, irradiance: Floats, temperature: Floats) -> Iterator[Note]:
    low, high = irradiance.min(), irradiance.max()
    if high < _FAIR_RATIO * low:
        shunt = (
            "R_sh_0 and R_sh_exp, which keep typical values" if model == "pvsyst" else "the shunt"
        )
        text = (
            f"the range of irradiance is narrow ({low:.0f} to {high:.0f} W/m²), so the behaviour "
            f"at other irradiances ({shunt}) cannot be determined"
        )
        yield Note(text, code="narrow-irradiance")
    ordered = np.sort(temperature)
    if np.ptp(temperature) < _FAIR_KELVIN:
        cause = f"is narrow ({temperature.min():.0f} to {temperature.max():.0f} °C)"
    elif np.ptp(ordered[1:]) < _LEAST_KELVIN or np.ptp(ordered[:-1]) < _LEAST_KELVIN:
        cause = "rests on a single measurement"
    elif high >= _FAIR_RATIO * low and abs(np.corrcoef(irradiance, temperature)[0, 1]) > 0.99:
        cause = "follows the irradiance"
    else:
        return
    text = (
        f"the range of temperature {cause}, so the temperature coefficients (alpha_sc and the "
        "band gap EgRef) cannot be determined well"
    )
    yield Note(text, code="narrow-temperature")


def _folds(fit: JointFit, used: Mask) -> list[Mask]:
    """Groups of measurements to leave out in turn. Repeats of a condition stay together."""
    rounded = np.array([10 * np.log(fit.irradiance / 1000), (fit.temperature - 25) / 5]).round()
    conditions, condition = np.unique(rounded[:, used], axis=1, return_inverse=True)
    count = conditions.shape[1]
    folds = count if count <= _MOST_LEFT_OUT_SINGLY else _FOLDS
    fold = np.full(len(used), -1)
    fold[used] = condition.ravel() % folds
    return [fold == number for number in range(folds)]


def _cross_validate(
    fit: JointFit, x: Floats, used: Mask, noise: float
) -> tuple[Floats, dict[str, Any]]:
    """Each Pmp's relative error when predicted without its fold, and the RMS of all errors."""
    errors, squares = np.full(fit.measured.shape, np.nan), np.full(len(used), np.nan)
    folds = 0
    for fold in _folds(fit, used):
        rest = used & ~fold
        if rest.sum() < 3 or np.ptp(fit.temperature[rest]) < _LEAST_KELVIN:
            continue  # The rest could not be fitted by itself.
        without = fit.solve(x, rest, noise, 1e-4)
        conditions = fit.irradiance[fold], fit.temperature[fold]
        found = np.array(predict(fit.model, fit.parameters(without), *conditions))
        errors[:, fold] = found / fit.measured[:, fold] - 1
        squares[fold] = fit.current_errors(without, fold)
        folds += 1
    if not folds:
        return errors[3], {}
    tested = np.isfinite(errors[3])
    return errors[3], {
        "measurements": int(tested.sum()),
        "folds": folds,
        **dict(zip(("i_sc", "v_oc", "v_mp", "p_mp"), map(_root_mean, errors**2), strict=True)),
        "p_mp_largest": float(abs(errors[3, tested]).max(initial=0)),
        "rmse": _root_mean(squares),
    }


def _root_mean(squares: Floats) -> float | None:
    known = squares[np.isfinite(squares)]
    return float(np.sqrt(known.mean())) if len(known) else None
