"""The best known point of any problem, by local searches from many starts. It proves nothing."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import differential_evolution, least_squares, leastsq

from pvcore.errors import InputError
from pvcore.problems.problem import Floats, Problem
from pvcore.problems.spaces import search_space

_SAMPLES = 4096
_STARTS = 48
_FINALISTS = 3
_LARGE = 1e30  # An error [A] that stands for NaN and overflow.


class _UnitCube:
    """A problem's box as the unit cube, with saturation currents on a log scale if it has any."""

    def __init__(self, problem: Problem) -> None:
        try:
            self.space = search_space(problem, "log")
        except InputError:
            self.space = search_space(problem, "linear")
        self.width = self.space.upper - self.space.lower
        # MINPACK needs as many errors as unknowns.
        self._padding = np.zeros(max(len(self.width) - len(problem.voltage), 0))

    def searched(self, unit: Floats) -> Floats:
        point = self.space.lower + unit * self.width
        return np.minimum(np.maximum(point, self.space.lower), self.space.upper)

    def unit(self, x: ArrayLike) -> Floats:
        y = np.array(x, dtype=np.float64)
        if self.space.floor is not None:
            places = list(self.space.logarithmic)
            y[places] = np.log10(np.maximum(y[places] + self.space.floor[places], 1e-300))
        return ((y - self.space.lower) / np.where(self.width > 0, self.width, 1)).clip(0, 1)

    def loss(self, unit: Floats) -> Any:
        return self.space.objective(self.searched(unit))

    def errors(self, unit: Floats) -> Floats:
        errors = np.fmax(np.fmin(self.space.objective.errors(self.searched(unit)), _LARGE), -_LARGE)
        return np.concatenate((errors, self._padding)) if len(self._padding) else errors


def best_point(problem: Problem, starts: Iterable[ArrayLike] = ()) -> tuple[Floats, float]:
    """Return the best point found inside the problem's bounds, and its loss.

    Levenberg-Marquardt descends from the best of many random points, and from others, to minima
    of the RMSE. The best few of those, and any given ``starts``, are refined on the problem's own
    loss. The search is seeded, so it repeats. The loss is inf if it is so at every point tried.
    """
    problem.refuse_own_call()
    given = [np.clip(start, problem.lower, problem.upper) for start in starts]
    cube, rng = _UnitCube(problem), np.random.default_rng(0)
    samples = rng.random((_SAMPLES, len(cube.width)))
    samples[::2] **= 3  # Resistances and currents often lie far below their upper bounds.
    losses = cube.loss(samples)
    ranked = samples[losses.argsort()[: max(np.isfinite(losses).sum(), 1)]]
    # The best samples tend to share one basin, so half of the starts come from further down.
    spread = np.linspace(0, (len(ranked) - 1) // 2, _STARTS // 2).astype(int)
    chosen = sorted({*range(min(_STARTS // 2, len(ranked))), *spread.tolist()})
    with np.errstate(all="ignore"):
        minima = _distinct(cube, [_descend(cube, ranked[k]) for k in chosen])
        found = [_polish(cube, unit) for unit in [*minima, *map(cube.unit, given)]]
        if problem.loss != "rmse":
            found += [_evolve(cube, unit, rng) for unit in _distinct(cube, [*found, ranked[0]])]
    points = [cube.space.physical(cube.searched(unit)) for unit in (*found, *minima, ranked[0])]
    best = min(points + given, key=problem)
    return best, float(problem(best))


def _descend(cube: _UnitCube, start: Floats) -> Floats:
    """Run MINPACK's Levenberg-Marquardt. It has no bounds, so it searches angles instead."""

    def unit(angles: Floats) -> Floats:
        return (1 - np.cos(angles)) / 2

    angles = np.arccos(1 - 2 * start)
    found, *_ = leastsq(
        lambda angles: cube.errors(unit(angles)),
        angles,
        full_output=True,
        maxfev=300 * (len(start) + 1),
        factor=0.3,
        diag=np.ones(len(start)),
    )
    return unit(found if np.isfinite(found).all() else angles)


def _distinct(cube: _UnitCube, found: list[Floats]) -> list[Floats]:
    """Return the best few points, with one from each group that has the same loss."""
    losses, chosen = cube.loss(np.array(found)), list[int]()
    for k in losses.argsort():
        if not chosen or not np.isclose(losses[k], losses[chosen[-1]], rtol=1e-5, atol=0):
            chosen.append(k)
    return [found[k] for k in chosen[:_FINALISTS]]


def _polish(cube: _UnitCube, start: Floats) -> Floats:
    """Converge to the last digits of a minimum of the RMSE, also where it lies on a bound."""
    tolerances = {"ftol": 1e-14, "xtol": 1e-14, "gtol": None, "max_nfev": 300}
    try:
        return least_squares(cube.errors, start, "3-point", (0, 1), x_scale="jac", **tolerances).x
    except (ValueError, np.linalg.LinAlgError):  # The errors are flat or overflow around it.
        return start


def _evolve(cube: _UnitCube, start: Floats, rng: np.random.Generator) -> Floats:
    """Minimize a loss that may have kinks, as the MAE has, by differential evolution.

    The first members are spread like the uncertainty of a least-squares fit at ``start``, so that
    they already lie along the valley. Points beyond a bound count as on it.
    """
    size, errors = len(start), cube.errors(start)
    steps = np.diag(np.where(start < 0.5, 1e-7, -1e-7))
    jacobian = np.array([(cube.errors(start + step) - errors) / step.sum() for step in steps]).T
    _, gains, directions = np.linalg.svd(jacobian, full_matrices=False)
    reach = np.fmin(np.linalg.norm(errors) / np.abs(gains), 0.2)  # LAPACK may give −0.0.
    members = start + rng.normal(size=(min(30 + 6 * size, 150), size)) * reach @ directions
    members[0] = start
    return differential_evolution(
        lambda columns: np.minimum(cube.loss(columns.T), _LARGE),
        [(-1, 2)] * size,
        strategy="randtobest1bin",
        mutation=(0.6, 1.0),
        recombination=1.0,
        init=members,
        maxiter=1500,
        tol=1e-10,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    ).x.clip(0, 1)
