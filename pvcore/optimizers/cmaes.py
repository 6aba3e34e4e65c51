"""CMA-ES: sampling from a normal distribution whose covariance adapts, with restarts."""

import math
from typing import NamedTuple

import numpy as np

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import eigen, members, moves

MAX_OFFSPRING = 4096


class Distribution(NamedTuple):
    """The search distribution, in the symbols of Hansen's tutorial (arXiv:1604.00772)."""

    mean: Array
    ps: Array  # The path that steers sigma.
    pc: Array  # The path that steers the covariance.
    covariance: Array
    axes: Array
    lengths: Array  # The standard deviation along each axis.
    shift: Array  # The weighted mean of the best steps.
    parts: Array
    work: Array


class LearningRates(NamedTuple):
    mu: float  # The effective number of parents.
    cc: float
    cs: float
    c1: float
    cmu: float
    damping: float


@kit.optimizer(
    name="cmaes",
    title="Covariance matrix adaptation evolution strategy",
    reference="Hansen and Ostermeier 2001",
    fidelity="original",
    revision=3,
    population=8,
    min_population=6,
    settings={
        "sigma": kit.Real(0.3, 0.01, 1, "step size at each start, in widths of the box", log=True)
    },
    readings=(
        "The update is that of Hansen's purecma, without negative weights.",
        "The search runs in units of the box's widths, and space is folded into the box.",
        "A collapsed or flat search starts again from a random point with twice the population, up "
        "to 4,096.",
        "The population of 8 is the usual 4 + 3 ln D for a single diode. That rule gives 9 for two "
        "diodes and 10 for three.",
    ),
)
def search(run: Run, size: int, sigma: float) -> None:
    most = max(size, min(run.budget, MAX_OFFSPRING))
    steps, weights = kit.matrix(run, most, run.dimensions), kit.vector(run, most)
    points, values = members.allocate(run, most)
    order, dist = kit.indices(run, most), _allocate(run)
    while run.used < run.budget:
        rates = _rates(run.dimensions, size, weights[: size // 2])
        _reset(run, dist)
        step_size, g = sigma, 0
        while _find_axes(dist, step_size):
            _sample(run, dist, step_size, steps[:size], points[:size])
            if not kit.generation(run, points[:size]):
                return
            kit.evaluate_all(run, points[:size], values)
            kit.rank(members.reset_order(order[:size]), values)
            if values[order[size - 1]] - values[order[0]] < 1e-15:
                break
            g += 1
            step_size = _update(dist, rates, step_size, g, steps, order, weights[: size // 2])
        size = min(2 * size, most)


@kit.inlined
def _rates(dimensions: int, size: int, weights: Array) -> LearningRates:
    """Fill in the parents' ``weights``, and return the learning rates that go with them."""
    total = squares = 0.0
    for n in range(len(weights)):
        weights[n] = math.log((len(weights) + 0.5) / (n + 1))
        total += weights[n]
    for n in range(len(weights)):
        weights[n] /= total
        squares += weights[n] ** 2
    mu = 1 / squares
    cc = (4 + mu / dimensions) / (dimensions + 4 + 2 * mu / dimensions)
    cs = (mu + 2) / (dimensions + mu + 5)
    c1 = 2 / ((dimensions + 1.3) ** 2 + mu)
    cmu = min(1 - c1, 2 * (mu - 2 + 1 / mu) / ((dimensions + 2) ** 2 + mu))
    return LearningRates(mu, cc, cs, c1, cmu, 2 * mu / size + 0.3 + cs)


@kit.inlined
def _allocate(run: Run) -> Distribution:
    n = run.dimensions
    mean, ps, pc = members.point(run), members.point(run), members.point(run)
    lengths, shift, parts = members.point(run), members.point(run), members.point(run)
    covariance, axes, work = kit.matrix(run, n, n), kit.matrix(run, n, n), kit.matrix(run, n, n)
    return Distribution(mean, ps, pc, covariance, axes, lengths, shift, parts, work)


@kit.inlined
def _reset(run: Run, dist: Distribution) -> None:
    for j in range(run.dimensions):
        dist.mean[j], dist.ps[j], dist.pc[j] = kit.uniform(run), 0.0, 0.0
    eigen.set_identity(dist.covariance)
    eigen.set_identity(dist.axes)


@kit.inlined
def _find_axes(dist: Distribution, sigma: float) -> bool:
    """Decompose the covariance. False if the distribution has collapsed."""
    eigen.update_axes(dist.work, dist.axes, dist.covariance, dist.parts)
    shortest, longest = math.inf, 0.0
    for j in range(len(dist.mean)):
        if not dist.work[j, j] > 0:
            return False
        dist.lengths[j] = length = math.sqrt(dist.work[j, j])
        shortest, longest = min(shortest, length), max(longest, length)
    return longest <= 1e7 * shortest and sigma * longest >= 1e-13


@kit.inlined
def _sample(run: Run, dist: Distribution, sigma: float, steps: Array, points: Array) -> None:
    for n in range(len(steps)):
        for j in range(run.dimensions):
            dist.parts[j] = dist.lengths[j] * kit.normal(run)
        eigen.from_axes(steps[n], dist.axes, dist.parts)
        for j in range(run.dimensions):
            y = dist.mean[j] + sigma * steps[n, j]
            folded = abs(y - 2 * np.rint(y / 2))  # The distance to the nearest even number.
            points[n, j] = run.lower[j] + folded * moves.width(run, j)
        kit.clip(run, points[n])


@kit.inlined
def _update(
    dist: Distribution,
    rates: LearningRates,
    sigma: float,
    g: int,
    steps: Array,
    order: Array,
    weights: Array,
) -> float:
    """Learn from the best steps of generation ``g``, and return the next sigma."""
    mu, cc, cs, c1, cmu, damping = rates
    dimensions, shift, pc = len(dist.mean), dist.shift, dist.pc
    for j in range(dimensions):
        shift[j] = 0.0
        for n in range(len(weights)):
            shift[j] += weights[n] * steps[order[n], j]
        dist.mean[j] += sigma * shift[j]
    path_length = _extend_path(dist, mu, cs)
    steady = path_length / (1 - (1 - cs) ** (2 * g)) < 2 + 4 / (dimensions + 1)
    kept = 1 - c1 * (1 - (1 - steady) * cc * (2 - cc)) - cmu
    for j in range(dimensions):
        pc[j] = (1 - cc) * pc[j] + steady * math.sqrt(cc * (2 - cc) * mu) * shift[j]
        for k in range(j + 1):
            spread = 0.0
            for n in range(len(weights)):
                spread += weights[n] * steps[order[n], j] * steps[order[n], k]
            entry = kept * dist.covariance[j, k] + c1 * pc[j] * pc[k] + cmu * spread
            dist.covariance[j, k] = dist.covariance[k, j] = entry
    return sigma * math.exp(min(1.0, cs / damping * (path_length - 1) / 2))


@kit.inlined
def _extend_path(dist: Distribution, mu: float, cs: float) -> float:
    """Add C^(−1/2)·shift to the path ``ps``, and return its mean square: about 1 by chance."""
    whitened, squares = dist.work[0], 0.0
    eigen.onto_axes(dist.parts, dist.axes, dist.shift)
    for j in range(len(whitened)):
        dist.parts[j] /= dist.lengths[j]
    eigen.from_axes(whitened, dist.axes, dist.parts)
    for j in range(len(whitened)):
        dist.ps[j] = (1 - cs) * dist.ps[j] + math.sqrt(cs * (2 - cs) * mu) * whitened[j]
        squares += dist.ps[j] ** 2
    return squares / len(whitened)
