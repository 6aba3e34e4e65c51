"""Checks a fit, and words its warnings and the reasons for a failure."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pvcore.fitting.figures import read_figures
from pvcore.fitting.kernels import kernel
from pvcore.fitting.kernels.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT
from pvcore.fitting.kernels.residuals import inspect_residuals
from pvcore.fitting.measured import Sweep
from pvcore.fitting.remarks import IDEALITY_RANGE
from pvcore.fitting.result import DIODE_FIELDS
from pvcore.fitting.search import ScaledCurve, Solution
from pvcore.io.notes import Note, short_list
from pvcore.io.numbers import Floats

_MISFIT = 0.0075  # RMSE as a share of Isc, above which a pattern in the errors matters.
_OUTLIER, _DARK_OUTLIER = 0.005, 0.2  # The least: of Isc, and of a dark curve's own current.
_KNEE = 0.01  # The share of Isc that the diode must take somewhere on a sweep.
_SIGNIFICANT = 5.0  # The F statistic by which the diode must beat a straight line.
_DARK_MISFIT = 0.15  # The same for the relative error of a dark curve.
_LEAST_SATURATION = math.log(1e-60)  # Of the largest current. Silicon has 1e-10, and 1e-40 at 80 K.
_ROUNDING = 1e-15  # Of a scaled sum of squares, for each point.
_TENFOLD = math.log(10)


def missing_diode(sweep: Sweep, scaled: ScaledCurve, best: Solution, unit: str) -> str | None:
    """Why the points say nothing about a diode, if they do not."""
    figures, bends = sweep.figures, _bends(sweep, scaled, best)
    stops_early = not sweep.dark and sweep.voltage.item(-1) < 0.8 * (figures.v_oc or math.inf)
    if stops_early and (not bends or _diode_share(scaled, best) < _KNEE):
        cause = "the curve does not reach its knee"
    elif bends or _patterned(best.residual * scaled.weights):
        return None
    else:
        cause = "the curve has no knee: within its noise it is a straight line"
    volt, ampere = sweep.units
    known = [] if figures.i_sc is None else [f"Isc = {figures.i_sc:.4g} {unit}"]
    if sweep.slope * volt < -1e-12 * ampere:
        known.append(f"a slope of {-1 / sweep.slope:.4g} {'Ω' if unit == 'A' else 'Ω·cm²'}")
    return (
        f"{cause}, so the saturation current, the ideality factor and the series resistance "
        "cannot be determined" + (f"; the points give only {' and '.join(known)}" if known else "")
    )


def _bends(sweep: Sweep, scaled: ScaledCurve, best: Solution) -> bool:
    """Whether the model beats a straight line by more than its further parameters explain."""
    further = len(best.x) - 2
    noise = best.squares / max(len(best.residual) - len(best.x), 1) + _ROUNDING * len(best.residual)
    line = sweep.line_squares / sweep.largest_current**2
    if sweep.dark:
        columns = np.array([scaled.weights, scaled.weights * scaled.voltage]).T
        target = scaled.weights * scaled.current
        line = float(((columns @ np.linalg.lstsq(columns, target)[0] - target) ** 2).sum())
    return (line - best.squares) / further > _SIGNIFICANT * noise


def _diode_share(scaled: ScaledCurve, best: Solution) -> float:
    """The diodes' current at the last point, as a share of the largest current."""
    x = best.x
    junction = scaled.voltage[-1] + (scaled.current[-1] + best.residual[-1]) * x[SERIES]
    return float(np.exp(x[FIRST_DIODE::2] + x[FIRST_DIODE + 1 :: 2] * junction).sum())


def _patterned(errors: Floats) -> bool:
    """Whether neighbouring errors agree: the Durbin-Watson statistic is 2 for pure noise."""
    change, squares = np.diff(errors), errors @ errors
    return bool(squares > 1e-18 and change @ change < squares)


def diode_misfit(sweep: Sweep, scaled: ScaledCurve, best: Solution) -> Note | None:
    """A warning if the errors of a diode model are large."""
    if not _bends(sweep, scaled, best):
        return _s_shape("the best fit is all but a straight line")
    size = math.sqrt(best.squares / len(best.residual))
    if sweep.dark:
        if size < _DARK_MISFIT:
            return None
        text = (
            f"the model does not describe the curve: its relative errors are {size:.0%}. "
            "Try more diodes (--model ddm), or a part of the curve (--voltage-window)"
        )
        return Note(text, code="model-mismatch")
    if size * sweep.largest_current < _MISFIT * abs(sweep.figures.i_sc or 0) / 2:
        return None
    if not scaled.implicit:  # A residual magnifies the error where the curve is steep.
        best = scaled._replace(implicit=True).descend(best.x.copy(), 1e-3)
    return misfit(sweep, best.residual * sweep.largest_current)


def misfit(sweep: Sweep, errors: Floats) -> Note | None:
    """A warning if the current's errors are large, from a shape that the model lacks or scatter."""
    figures = sweep.figures
    name = "Isc" if figures.i_sc else "the largest current"
    scale = abs(figures.i_sc or sweep.largest_current)
    share = math.sqrt(errors @ errors / len(errors)) / scale
    if share < _MISFIT:
        return None
    size, patterned = f"its errors are {share:.1%} of {name}", _patterned(errors / scale)
    if patterned and _is_convex(sweep):
        return _s_shape(size)
    if figures.v_oc and sweep.current.item(-1) < -1.5 * scale:
        end = sweep.voltage[(sweep.voltage > figures.v_oc) & (sweep.current < -0.2 * scale)][0]
        text = (
            f"the sweep goes far into forward bias, to {-sweep.current[-1] / scale:.3g} times Isc, "
            f"and those points decide the fit: {size}. "
            f"Leave them out with --voltage-window {sweep.voltage[0]:.3g}:{end:.3g}"
        )
        return Note(text, code="far-forward-bias")
    if patterned:
        text = (
            f"the model does not describe the curve: {size} and follow a pattern, "
            "as from shading steps or a roll-over"
        )
        return Note(text, code="model-mismatch")
    if share > 4 * _MISFIT:
        return Note(f"the fit is poor: {size}; look for outliers or steps", code="poor-fit")
    return None


def _is_convex(sweep: Sweep) -> bool:
    """Whether the curve runs under the chord from its maximum-power point to Voc."""
    v_mp, v_oc, i_mp = sweep.figures.v_mp, sweep.figures.v_oc, sweep.figures.i_mp
    if not (v_mp and v_oc and i_mp) or sweep.voltage.item(-1) < (v_mp + v_oc) / 2:
        return False
    return bool(np.interp((v_mp + v_oc) / 2, sweep.voltage, sweep.current) < 0.48 * i_mp)


def _s_shape(evidence: str) -> Note:
    text = (
        "the model does not describe the curve, which bends the wrong way for a diode (an "
        f"S-shape, or steps from shading): {evidence}"
    )
    return Note(text, code="s-shape")


def remove_outliers(sweep: Sweep, residual: Floats, weights: Floats) -> float:
    """Warn of outliers, and read the sweep's figures again without them.

    ``residual`` is in units of the largest current. Returns the correlation of its neighbours.
    """
    outlying = np.zeros(len(residual), dtype=bool)
    share = abs(sweep.figures.i_sc or sweep.largest_current) / sweep.largest_current
    least = _DARK_OUTLIER if sweep.dark else _OUTLIER * share
    correlation, found = kernel(inspect_residuals)(residual, weights, least, outlying)
    if found:
        text = f"outliers at {short_list([f'{v:.4g}' for v in sweep.voltage[outlying]], 4)} V"
        if not sweep.dark:
            whole = sweep.whole or sweep
            places = np.flatnonzero(outlying) + whole.voltage.searchsorted(sweep.voltage[0])
            kept = np.delete(whole.voltage, places), np.delete(whole.current, places)
            sweep.figures = read_figures(*kept)
            text += ": they are left out of Isc, Voc and Pmp, but not out of the fit"
        sweep.warnings.append(Note(text, code="outliers"))
    return correlation


def shape_warnings(sweep: Sweep, misfit: Note | None, widening: float) -> Iterator[Note]:
    """The misfit and a step in the curve, or else correlated residuals, which either explains."""
    if misfit:
        yield misfit
    if sweep.figures.step is not None and not (misfit and misfit.code == "s-shape"):
        text = (
            f"the current has a step near {sweep.figures.step:.3g} V, as when part of a module is "
            "shaded or mismatched. The model has no step, so its shunt resistance is too low"
        )
        yield Note(text, code="step")
    elif widening > 1 and not misfit:
        text = (
            "neighbouring residuals are correlated, so the standard errors were widened "
            f"{widening:.1f} times and may still be too small; --pool on repeats does better"
        )
        yield Note(text, code="correlated-residuals")


def doubtful_parameters(
    best: Solution, errors: list[float], ranges: Mapping[int, tuple[float, float]]
) -> Iterator[Note]:
    """Warnings on parameters that end on a bound, or that two standard errors leave open.

    ``ranges`` holds the user's bounds. A parameter that they fix gets no warning.
    """
    x, variance = best.x.tolist(), best.variance.tolist()
    loose: list[str] = []
    bounded: list[str] = []
    limits = [
        (PHOTOCURRENT, "photocurrent", 0.5 * x[PHOTOCURRENT]),
        (SERIES, "resistance_series", 0.5 * x[SERIES]),
        (SHUNT, "resistance_shunt", 0.5 * x[SHUNT]),
    ]
    for k in range(FIRST_DIODE, len(x), 2):
        limits += [(k, DIODE_FIELDS[k][0], _TENFOLD / 2), (k + 1, DIODE_FIELDS[k][1], x[k + 1] / 4)]
    for k, name, limit in limits:
        if variance[k]:
            loose += [name] * (errors[k] > limit)
        elif k in ranges and ranges[k][0] == ranges[k][1]:
            continue
        elif k == SERIES and x[k] == 0:
            yield Note("resistance_series is on its lower bound of 0", code="no-series-resistance")
        elif k == SHUNT and x[k] == 0:
            text = "resistance_shunt is on its upper bound: the data cannot tell it from infinity"
            yield Note(text, code="no-shunt")
        elif k >= FIRST_DIODE or k in ranges:
            bounded.append(name)
    yield from parameter_warnings(bounded, loose, len(best.residual) - len(x))
    if x[FIRST_DIODE] < _LEAST_SATURATION:
        text = "the saturation current is far below any diode's, so the parameters are not physical"
        yield Note(text, code="unphysical")


def parameter_warnings(bounded: list[str], loose: list[str], freedom: int) -> Iterator[Note]:
    """The warnings for parameters on a bound, for undetermined ones, and for too few points."""
    if bounded:
        text = f"on a bound of the search, so not to be trusted: {', '.join(bounded)}"
        yield Note(text, code="on-bound")
    if loose:
        text = f"the data do not determine {', '.join(loose)}: see the standard errors"
        yield Note(text, code="undetermined")
    if freedom <= 0:
        text = "there are no more points than parameters, so the fit cannot be checked"
        yield Note(text, code="few-points")


def odd_ideality(parameters: Mapping[str, Any]) -> Iterator[Note]:
    """A warning if a single diode's ideality factor is one that no junction has."""
    ideality = parameters.get("ideality")
    if (
        ideality
        and "ideality_2" not in parameters
        and not IDEALITY_RANGE[0] < ideality < IDEALITY_RANGE[1]
    ):
        yield Note(
            f"the ideality factor is {ideality:.3g}, outside the usual range of 1 to 2; "
            "check the number of cells, the temperature and the points around the knee",
            code="unusual-ideality",
        )
