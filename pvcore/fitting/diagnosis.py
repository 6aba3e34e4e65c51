"""Checks a fit, and words its warnings and the reasons for a failure."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pvcore.fitting.measured import Sweep
from pvcore.fitting.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT
from pvcore.fitting.result import DIODE_FIELDS
from pvcore.fitting.search import ScaledCurve, Solution

_MISFIT = 0.0075  # RMSE as a share of Isc, above which a pattern in the errors matters.
_KNEE = 0.01  # The share of Isc that the diode must take somewhere on a sweep.
_SIGNIFICANT = 5.0  # The F statistic by which the diode must beat a straight line.
_IDEALITY = (0.8, 5.0)
_ROUNDING = 1e-15  # Of a scaled sum of squares, for each point.
_TENFOLD = math.log(10)


def missing_diode(sweep: Sweep, scaled: ScaledCurve, best: Solution, unit: str) -> str | None:
    """Why the points say nothing about a diode, if they do not."""
    stops_early = not sweep.dark and sweep.v_oc is None
    if stops_early and (not _bends(sweep, best) or _diode_share(scaled, best) < _KNEE):
        cause = "the curve does not reach its knee"
    elif _bends(sweep, best) or _patterned(best):
        return None
    else:
        cause = "the curve has no knee: within its noise it is a straight line"
    volt, ampere = sweep.units
    known = [] if sweep.i_sc is None else [f"Isc = {sweep.i_sc:.4g} {unit}"]
    if sweep.slope * volt < -1e-12 * ampere:
        known.append(f"a slope of {-1 / sweep.slope:.4g} {'Ω' if unit == 'A' else 'Ω·cm²'}")
    return (
        f"{cause}, so the saturation current, the ideality factor and the series resistance "
        "cannot be determined" + (f"; the points give only {' and '.join(known)}" if known else "")
    )


def _bends(sweep: Sweep, best: Solution) -> bool:
    """Whether the model beats a straight line by more than its further parameters explain."""
    further = len(best.x) - 2
    noise = best.squares / max(len(best.residual) - len(best.x), 1) + _ROUNDING * len(best.residual)
    gain = sweep.line_squares / sweep.largest_current**2 - best.squares
    return gain / further > _SIGNIFICANT * noise


def _diode_share(scaled: ScaledCurve, best: Solution) -> float:
    """The diodes' current at the last point, as a share of the largest current."""
    x = best.x
    junction = scaled.voltage[-1] + (scaled.current[-1] + best.residual[-1]) * x[SERIES]
    return float(np.exp(x[FIRST_DIODE::2] + x[FIRST_DIODE + 1 :: 2] * junction).sum())


def _patterned(best: Solution) -> bool:
    """Whether neighbouring errors agree: the Durbin-Watson statistic is 2 for pure noise."""
    change = np.diff(best.residual)
    return best.squares > 1e-18 and bool(change @ change < best.squares)


def misfit(sweep: Sweep, scaled: ScaledCurve, best: Solution) -> Iterator[str]:
    """A warning if the errors are large: a shape that the model lacks, or scatter."""
    if not _bends(sweep, best):
        yield (
            "the model does not describe the curve, which bends the wrong way for a diode (an "
            "S-shape, or steps from shading): the best fit is all but a straight line"
        )
        return
    name = "Isc" if sweep.i_sc else "the largest current"
    scale = sweep.largest_current / abs(sweep.i_sc or sweep.largest_current)
    if math.sqrt(best.squares / len(best.residual)) * scale < _MISFIT:
        return
    if not scaled.implicit:  # A residual magnifies the error where the curve is steep.
        best = scaled._replace(implicit=True).descend(best.x.copy(), 1e-3)
    share = math.sqrt(best.squares / len(best.residual)) * scale
    if share > _MISFIT and _patterned(best):
        yield (
            f"the model does not describe the curve: its errors are {share:.1%} of {name} and "
            "follow a pattern, as from shading steps, an S-shape or a roll-over"
        )
    elif share > 4 * _MISFIT:
        yield f"the fit is poor: its errors are {share:.1%} of {name}; look for outliers or steps"


def doubtful_parameters(best: Solution, errors: list[float]) -> Iterator[str]:
    """Warnings on parameters that end on a bound, or that two standard errors leave open."""
    x, variance = best.x.tolist(), best.variance.tolist()
    loose: list[str] = []
    bounded: list[str] = []
    if errors[PHOTOCURRENT] > 0.5 * x[PHOTOCURRENT]:
        loose.append("photocurrent")
    if x[SERIES] == 0:
        yield "resistance_series is on its lower bound of 0"
    elif errors[SERIES] > 0.5 * x[SERIES]:
        loose.append("resistance_series")
    if x[SHUNT] == 0:
        yield "resistance_shunt is on its upper bound: the data cannot tell it from infinity"
    elif errors[SHUNT] > 0.5 * x[SHUNT]:
        loose.append("resistance_shunt")
    for k in range(FIRST_DIODE, len(x), 2):
        saturation, slope, _ = DIODE_FIELDS[k]
        if variance[k] == 0 or errors[k] > _TENFOLD / 2:
            (loose if variance[k] else bounded).append(saturation)
        if variance[k + 1] == 0 or errors[k + 1] > 0.25 * x[k + 1]:
            (loose if variance[k + 1] else bounded).append(slope)
    if bounded:
        yield f"on a bound of the search, so not to be trusted: {', '.join(bounded)}"
    if loose:
        yield f"the data do not determine {', '.join(loose)}: see the standard errors"
    if len(best.residual) <= len(x):
        yield "there are no more points than parameters, so the fit cannot be checked"


def odd_ideality(parameters: Mapping[str, Any]) -> Iterator[str]:
    """A warning if a single diode's ideality factor is one that no junction has."""
    ideality = parameters.get("ideality")
    if ideality and "ideality_2" not in parameters and not _IDEALITY[0] < ideality < _IDEALITY[1]:
        yield (
            f"the ideality factor is {ideality:.3g}, outside the usual range of 1 to 2; "
            "check the number of cells, the temperature and the points around the knee"
        )
