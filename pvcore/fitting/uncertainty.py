"""Standard errors of a least-squares fit whose residuals need not be independent."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pvcore.fitting.search import Solution
from pvcore.io.numbers import Floats

_NORMAL_QUANTILE = 1.959964  # Half the width of a 95% interval, in standard errors.
_ROUNDING = 1e-18  # A scaled sum of squares that holds no noise.


def standard_errors(
    best: Solution, correlation: float, sweeps: NDArray[np.intp] | None, rows: Callable[[], Floats]
) -> tuple[list[float], float]:
    """Each variable's standard error, or 0 if it is held, and the widening for correlation.

    ``correlation`` is that of neighbouring residuals. Pooled points give their ``sweeps`` instead,
    and only then is ``rows`` called for the weighted [J r]ᵀ.
    """
    variance, points = best.variance.tolist(), len(best.residual)
    free = len(variance) - variance.count(0)
    noise = best.squares / (points - free) if points > free else 0.0
    factor = _widening(correlation, best.squares, points, free) if sweeps is None else 1.0
    errors = [factor * math.sqrt(each * noise) if each < 1e200 else 1e100 for each in variance]
    if sweeps is not None and free and np.ptp(sweeps):
        table, clustered = rows(), np.zeros(len(errors))
        moving = best.variance != 0
        clustered[moving] = _clustered_errors(table[:-1][moving], table[-1], sweeps)
        errors = np.fmax(errors, clustered.clip(max=1e100)).tolist()
    return errors, factor


def _widening(correlation: float, squares: float, points: int, parameters: int) -> float:
    """The factor on standard errors for residuals with this lag-one autocorrelation.

    It is √((1 + ρ)/(1 − ρ)), as for first-order autoregressive noise, or 1 if white noise could
    give such a correlation. A fit absorbs part of the correlation, which is added back.
    """
    if squares < _ROUNDING or correlation < 2.6 / math.sqrt(points) - 2 / points:
        return 1.0
    absorbed = (parameters + 1) * (1 + correlation) / points
    rho = min(correlation + absorbed, 1 - parameters / points)
    return math.sqrt(max((1 + rho) / (1 - rho), 1.0))


def inverse_normal(jacobian: Floats) -> Floats:
    """(JᵀJ)⁻¹ for a row of derivatives by each variable. It is huge where J is singular."""
    norms = np.linalg.norm(jacobian, axis=1) + 1e-100
    unit = jacobian / norms[:, None]
    return np.linalg.inv(unit @ unit.T + 1e-14 * np.eye(len(unit))) / np.outer(norms, norms)


def _clustered_errors(jacobian: Floats, residual: Floats, sweeps: NDArray[np.intp]) -> Floats:
    """Standard errors that take only the sweeps as independent, not the points of one.

    This is the sandwich estimator of Liang and Zeger 1986 (doi:10.1093/biomet/73.1.13). With few
    sweeps it is itself uncertain, so it is scaled by Student's t to make ±1.96 of it cover 95%.
    """
    from scipy.special import stdtrit

    count = len(np.unique(sweeps))
    scores = np.array([np.bincount(sweeps, row * residual) for row in jacobian])
    shifts = inverse_normal(jacobian) @ scores
    spread = np.sqrt((shifts**2).sum(axis=1) * count / (count - 1))
    return spread * stdtrit(count - 1, 0.975) / _NORMAL_QUANTILE
