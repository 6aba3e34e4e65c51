"""What a user must know before trusting a fit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pvcore.fitting.linear import straight_line
from pvcore.fitting.measured import Sweep
from pvcore.fitting.model import FIRST_DIODE, SERIES, SHUNT
from pvcore.fitting.result import SUFFIXES
from pvcore.fitting.search import Landscape, Optimum

_MISFIT = 0.0075  # RMSE as a share of Isc, above which a pattern in the errors matters.
_KNEE = 0.01  # The share of Isc that the diode must take somewhere on a sweep.
_SIGNIFICANT = 5.0  # The F statistic by which the diode must beat a straight line.
_IDEALITY = (0.8, 5.0)


def missing_diode(sweep: Sweep, landscape: Landscape, best: Optimum, unit: str) -> str | None:
    """Why the points say nothing about a diode, if they do not."""
    points = len(sweep.voltage)
    _, slope, line_squares = straight_line(landscape.voltage, landscape.current)
    noise = best.squares / max(points - len(best.x), 1) + 1e-24
    bends = (line_squares - best.squares) / 3 > _SIGNIFICANT * noise
    stops_early = not sweep.dark and sweep.v_oc is None
    if bends and not (stops_early and _diode_share(landscape, best) < _KNEE):
        return None
    if not stops_early and _patterned(best):
        cause = "the curve bends the wrong way for a diode (an S-shape, or steps from shading)"
    elif stops_early:
        cause = "the curve does not reach its knee"
    else:
        cause = "the curve has no knee: within its noise it is a straight line"
    volt, ampere = sweep.units
    known = [] if sweep.i_sc is None else [f"Isc = {sweep.i_sc:.4g} {unit}"]
    if slope < -1e-12:
        known.append(f"a slope of {-volt / ampere / slope:.4g} {'Ω' if unit == 'A' else 'Ω·cm²'}")
    return (
        f"{cause}, so the saturation current, the ideality factor and the series resistance "
        "cannot be determined" + (f"; the points give only {' and '.join(known)}" if known else "")
    )


def _diode_share(landscape: Landscape, best: Optimum) -> float:
    """The diodes' current at the last point, as a share of the largest current."""
    x = best.x
    junction = landscape.voltage[-1] + (landscape.current[-1] + best.residual[-1]) * x[SERIES]
    return float(np.exp(x[FIRST_DIODE::2] + x[FIRST_DIODE + 1 :: 2] * junction).sum())


def _patterned(best: Optimum) -> bool:
    """Whether neighbouring errors agree: the Durbin-Watson statistic is 2 for pure noise."""
    change = np.diff(best.residual)
    return best.squares > 1e-18 and bool(change @ change < best.squares)


def misfit(sweep: Sweep, landscape: Landscape, best: Optimum) -> Iterator[str]:
    """A warning if the errors are large: a shape that the model lacks, or scatter."""
    reference, name = (sweep.i_sc, "Isc") if sweep.i_sc else (None, "the largest current")
    scale = sweep.largest_current / abs(reference or sweep.largest_current)
    if math.sqrt(best.squares / len(best.residual)) * scale < _MISFIT:
        return
    if not landscape.implicit:  # A residual magnifies the error where the curve is steep.
        best = landscape._replace(implicit=True).descend(best.x.copy(), steps=0)
    share = math.sqrt(best.squares / len(best.residual)) * scale
    if share > _MISFIT and _patterned(best):
        yield (
            f"the model does not describe the curve: its errors are {share:.1%} of {name} and "
            "follow a pattern, as from shading steps, an S-shape or a roll-over"
        )
    elif share > 4 * _MISFIT:
        yield f"the fit is poor: its errors are {share:.1%} of {name}; look for outliers or steps"


def doubtful_parameters(landscape: Landscape, best: Optimum, errors: list[float]) -> Iterator[str]:
    """Warnings on parameters that end on a bound, or that two standard errors leave open."""
    x = best.x.tolist()
    loose, bounded = [], []
    if x[SERIES] == 0:
        yield "resistance_series is on its lower bound of 0"
    elif errors[SERIES] > 0.5 * x[SERIES]:
        loose.append("resistance_series")
    if x[SHUNT] == 0:
        yield "resistance_shunt is on its upper bound: the data cannot tell it from infinity"
    elif errors[SHUNT] > 0.5 * x[SHUNT]:
        loose.append("resistance_shunt")
    if errors[0] > 0.5 * x[0]:
        loose.append("photocurrent")
    for k, suffix in zip(range(FIRST_DIODE, len(x), 2), SUFFIXES, strict=False):
        for index, name, limit in (
            (k, "saturation_current", math.log(10) / 2),
            (k + 1, "nNsVth", 0.25 * x[k + 1]),
        ):
            if best.variance.item(index) == 0:
                bounded.append(name + suffix)
            elif errors[index] > limit:
                loose.append(name + suffix)
    if bounded:
        yield f"on a bound of the search, and so not physical: {', '.join(bounded)}"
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
            "check the number of cells and the temperature"
        )
