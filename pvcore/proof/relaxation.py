"""The inexact step: the curve nearest the data among all mixtures of a box's corner curves.

The residual of that mixture is the direction that proves the most. Nothing here needs to be
exact, because a poor direction only gives a weaker bound.
"""

from dataclasses import dataclass

import numpy as np

from pvcore.problems.problem import Floats
from pvcore.proof.boxes import IDEALITIES, PHOTOCURRENT, SATURATIONS, SERIES, SHUNT, Box
from pvcore.proof.enclosure import Bounder

_SUM_WEIGHT = 30  # The weight of "each term's shares add up to 1", against the data.
_LEAST_IDEALITY = 1e-9  # Stands in for 0.


@dataclass(frozen=True, eq=False)
class Mixture:
    """The nearest mixture of a box."""

    direction: Floats  # Its residual, of unit length.
    rmse: float  # [A]. No direction proves more about the box.
    x: Floats  # Its mean parameters, a point inside the bounds.
    spreads: list[float]  # For each diode, how far it is from having one ideality.


@dataclass(frozen=True, eq=False)
class _Term:
    """The extreme curves of one term of the model (rows), and the parameters of each."""

    curves: Floats
    factor: Floats
    series: Floats
    ideality: Floats


@np.errstate(all="ignore")
def nearest_mixture(
    bounder: Bounder, box: Box, *, slopes: Floats | float = 1.0, offset: Floats | float = 0.0
) -> Mixture:
    """The mixture whose residual r has the least ‖offset + r / slopes‖."""
    problem = bounder.problem
    series = np.unique(box.series)
    u = bounder.junction(series)[0][:, :-1]
    terms = [_light(bounder), _shunt(bounder, series, u)]
    terms += [_diode(bounder, series, u, grid, k) for k, grid in enumerate(box.grids)]
    groups, data = [term.curves / slopes for term in terms], bounder.current[:-1] / slopes - offset
    shares, residual = _solve(groups, data, bounder.current_limit)

    x = np.empty(len(problem.lower))
    x[PHOTOCURRENT] = shares[0] @ terms[0].factor
    x[SHUNT] = 1 / (shares[1] @ terms[1].factor)
    # Rs and n are averaged over the curves, weighted by the current that each carries.
    carried = [
        s * np.abs(t.curves).max(axis=1) + 1e-300 for s, t in zip(shares, terms, strict=True)
    ]
    x[SERIES] = np.concatenate(carried[1:]) @ np.concatenate([term.series for term in terms[1:]])
    x[SERIES] /= np.concatenate(carried[1:]).sum()
    spreads = []
    for k, (share, weight, term) in enumerate(zip(shares[2:], carried[2:], terms[2:], strict=True)):
        x[SATURATIONS[k]] = share @ term.factor
        x[IDEALITIES[k]] = mean = weight @ term.ideality / weight.sum()
        spreads.append(float(weight @ np.log(term.ideality / mean) ** 2))
    norm = np.linalg.norm(residual)
    curve = sum(share @ curves for share, curves in zip(shares, groups, strict=True))
    return Mixture(
        residual / norm if norm > 0 else np.ones_like(residual),
        float(np.linalg.norm(curve - data) * bounder.rmse_per_norm),
        np.fmin(np.fmax(x, problem.lower), problem.upper),
        spreads,
    )


def _light(bounder: Bounder) -> _Term:
    problem = bounder.problem
    ends = np.array([problem.lower[PHOTOCURRENT], problem.upper[PHOTOCURRENT]])
    return _Term(np.outer(ends, np.ones(len(problem.voltage))), ends, np.empty(0), np.empty(0))


def _shunt(bounder: Bounder, series: Floats, u: Floats) -> _Term:
    ends = bounder.conductance(series)
    ends[1] = np.fmin(ends[1], ends[0] + 100 * bounder.current_limit / (np.abs(u).max() or 1.0))
    curves = -np.concatenate([ends[0] * u, ends[1] * u])
    return _Term(curves, np.repeat(ends, len(series)), np.tile(series, 2), np.empty(0))


def _diode(bounder: Bounder, series: Floats, u: Floats, grid: Floats, diode: int) -> _Term:
    low, high, cap = bounder.saturation(diode)
    grid = np.maximum(np.unique(grid), _LEAST_IDEALITY)
    z = np.concatenate(u[:, None] / (grid[:, None] * bounder.problem.thermal_voltage))
    rows = np.tile(np.arange(len(z)), 2)[: None if low else len(z) + 1]  # One curve has I0 = 0.
    logs = np.log(np.where(np.arange(len(rows)) < len(z), high, low))
    logs = np.minimum(logs, np.log(cap) - np.maximum(z.max(axis=1), 0.0)[rows])
    curves = np.exp(logs)[:, None] - np.exp(logs[:, None] + z[rows])
    return _Term(curves, np.exp(logs), series[rows // len(grid)], grid[rows % len(grid)])


def _solve(groups: list[Floats], data: Floats, scale: float) -> tuple[list[Floats], Floats]:
    """Shares that add up to 1 in each group and come nearest the data, and their residual."""
    from scipy.optimize import nnls

    sizes = [len(curves) for curves in groups]
    weight = _SUM_WEIGHT * scale * np.sqrt(len(data))
    sums = np.repeat(np.eye(len(groups)), sizes, axis=1) * weight
    matrix = np.vstack([sums, np.concatenate(groups).T])
    wanted = np.concatenate([np.full(len(groups), weight), data])
    try:
        shares = nnls(matrix, wanted, maxiter=30 * sum(sizes))[0]
    except (RuntimeError, ValueError):  # No convergence, or an overflow: smaller boxes will do.
        return [np.full(size, 1 / size) for size in sizes], np.zeros_like(data)
    residual = matrix @ shares - wanted
    # The residual is a small difference, so its rounding errors lean towards the curves in use.
    used = np.linalg.qr(matrix[:, shares > 0])[0]
    residual -= used @ (residual @ used)
    parts = np.split(shares, np.cumsum(sizes)[:-1])
    return [part / part.sum() for part in parts], residual[len(groups) :]
