"""What convergence curves tell: the RMSE at a budget, and the cost of reaching a target."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pvcore.problems.problem import Floats


def log_grid(last: int, points: int) -> NDArray[np.int64]:
    """Up to ``points`` evaluation counts from 1 to ``last``, evenly spaced in their logarithm."""
    return np.unique(np.geomspace(1, max(last, 1), points).round().astype(np.int64))


def rmse_at(rows: pd.DataFrame, evaluations: ArrayLike) -> Floats:
    """The best RMSE of each run (row) after each count of evaluations (column)."""
    counts = np.asarray(evaluations)
    table = np.full((len(rows), len(counts)), np.inf)
    for line, steps, curve in zip(table, rows.curve_evaluations, rows.curve_rmse, strict=True):
        seen = np.searchsorted(steps, counts, side="right")
        line[seen > 0] = np.asarray(curve)[seen[seen > 0] - 1]
    return table


def evaluations_to(rows: pd.DataFrame, targets: ArrayLike) -> Floats:
    """The evaluations that each run (row) took to reach each target RMSE (column), or inf."""
    wanted = -np.asarray(targets, dtype=np.float64)
    table = np.full((len(rows), len(wanted)), np.inf)
    for line, steps, curve in zip(table, rows.curve_evaluations, rows.curve_rmse, strict=True):
        first = np.searchsorted(-np.asarray(curve), wanted)
        reached = first < len(curve)
        line[reached] = np.asarray(steps)[first[reached]]
    return table


def first_reached(rows: pd.DataFrame, targets: Floats) -> Floats:
    """The evaluations that each run took to reach a target of its own, or inf."""
    needed = np.full(len(rows), np.inf)
    for row, (steps, curve) in enumerate(zip(rows.curve_evaluations, rows.curve_rmse, strict=True)):
        if len(curve) and curve[-1] <= targets[row]:
            needed[row] = steps[np.argmax(curve <= targets[row])]
    return needed


def expected_cost(needed: Floats, spent: Floats, price: ArrayLike = 1.0) -> float:
    """The expected running time (ERT) to a target, if a run that misses it is started anew.

    It is all evaluations made before the target was reached, over the runs that reached it.
    ``needed`` is inf for a run that missed, which counts with all that it ``spent``. With the
    seconds of one evaluation as ``price``, the result is CPU time. It is NaN if either is unknown.
    """
    reached = np.count_nonzero(needed != np.inf)
    return float((np.minimum(needed, spent) * price).sum() / reached) if reached else math.inf


def expected_cost_interval(needed: Floats, spent: Floats) -> tuple[float, float]:
    """A 95% interval of the ERT, or NaN for a single run and where no run reached the target.

    The ERT is a ratio of two means. The delta method gives the standard error of its logarithm.
    """
    if (runs := len(needed)) < 2 or not math.isfinite(ert := expected_cost(needed, spent)):
        return math.nan, math.nan
    from scipy.special import stdtrit

    cost, reached = np.minimum(needed, spent), np.isfinite(needed)
    error = np.std(cost / cost.mean() - reached / reached.mean(), ddof=1) / math.sqrt(runs)
    factor = math.exp(min(stdtrit(runs - 1, 0.975) * error, 700))
    return ert / factor, ert * factor


def ecdf(needed: Floats, evaluations: ArrayLike) -> Floats:
    """The share of all (run, target) pairs reached within each count of evaluations."""
    return np.searchsorted(np.sort(needed, axis=None), evaluations, side="right") / needed.size
