"""CMA-ES: a normal distribution that learns the valley's shape, restarted when it collapses."""

import math
from typing import NamedTuple

import numpy as np

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import eigen, members, moves

MAX_OFFSPRING = 4096


class Model(NamedTuple):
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


class Rates(NamedTuple):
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
    revision=2,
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
    points, values = members.brood(run, most)
    order, model = kit.indices(run, most), _make_model(run)
    while run.used < run.budget:
        rates = _rates(run.dimensions, size, weights[: size // 2])
        _reset(run, model)
        step_size, age = sigma, 0
        while _find_axes(model, step_size):
            _sample(run, model, step_size, steps[:size], points[:size])
            if not kit.generation(run, points[:size]):
                return
            kit.evaluate_all(run, points[:size], values)
            kit.rank(members.in_turn(order[:size]), values)
            if values[order[size - 1]] - values[order[0]] < 1e-15:
                break
            age += 1
            step_size = _update(model, rates, step_size, age, steps, order, weights[: size // 2])
        size = min(2 * size, most)


@kit.inlined
def _rates(dimensions: int, size: int, weights: Array) -> Rates:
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
    return Rates(mu, cc, cs, c1, cmu, 2 * mu / size + 0.3 + cs)


@kit.inlined
def _make_model(run: Run) -> Model:
    vectors, n = kit.matrix(run, 6, run.dimensions), run.dimensions
    mean, ps, pc, lengths, shift, parts = (
        vectors[0],
        vectors[1],
        vectors[2],
        vectors[3],
        vectors[4],
        vectors[5],
    )
    covariance, axes, work = kit.matrix(run, n, n), kit.matrix(run, n, n), kit.matrix(run, n, n)
    return Model(mean, ps, pc, covariance, axes, lengths, shift, parts, work)


@kit.inlined
def _reset(run: Run, model: Model) -> None:
    for j in range(run.dimensions):
        model.mean[j], model.ps[j], model.pc[j] = kit.uniform(run), 0.0, 0.0
    eigen.set_identity(model.covariance)
    eigen.set_identity(model.axes)


@kit.inlined
def _find_axes(model: Model, sigma: float) -> bool:
    """Decompose the covariance. False if the distribution has collapsed."""
    eigen.follow(model.work, model.axes, model.covariance, model.parts)
    shortest, longest = math.inf, 0.0
    for j in range(len(model.mean)):
        if not model.work[j, j] > 0:
            return False
        model.lengths[j] = length = math.sqrt(model.work[j, j])
        shortest, longest = min(shortest, length), max(longest, length)
    return longest <= 1e7 * shortest and sigma * longest >= 1e-13


@kit.inlined
def _sample(run: Run, model: Model, sigma: float, steps: Array, points: Array) -> None:
    for n in range(len(steps)):
        for j in range(run.dimensions):
            model.parts[j] = model.lengths[j] * kit.normal(run)
        eigen.from_axes(steps[n], model.axes, model.parts)
        for j in range(run.dimensions):
            y = model.mean[j] + sigma * steps[n, j]
            folded = abs(y - 2 * np.rint(y / 2))  # The distance to the nearest even number.
            points[n, j] = run.lower[j] + folded * moves.width(run, j)
        kit.clip(run, points[n])


@kit.inlined
def _update(
    model: Model, rates: Rates, sigma: float, age: int, steps: Array, order: Array, weights: Array
) -> float:
    """Learn from the best steps, and return the next sigma."""
    mu, cc, cs, c1, cmu, damping = rates
    dimensions, shift, pc = len(model.mean), model.shift, model.pc
    for j in range(dimensions):
        shift[j] = 0.0
        for n in range(len(weights)):
            shift[j] += weights[n] * steps[order[n], j]
        model.mean[j] += sigma * shift[j]
    travel = _extend_path(model, mu, cs)
    steady = travel / (1 - (1 - cs) ** (2 * age)) < 2 + 4 / (dimensions + 1)
    kept = 1 - c1 * (1 - (1 - steady) * cc * (2 - cc)) - cmu
    for j in range(dimensions):
        pc[j] = (1 - cc) * pc[j] + steady * math.sqrt(cc * (2 - cc) * mu) * shift[j]
        for k in range(j + 1):
            spread = 0.0
            for n in range(len(weights)):
                spread += weights[n] * steps[order[n], j] * steps[order[n], k]
            entry = kept * model.covariance[j, k] + c1 * pc[j] * pc[k] + cmu * spread
            model.covariance[j, k] = model.covariance[k, j] = entry
    return sigma * math.exp(min(1.0, cs / damping * (travel - 1) / 2))


@kit.inlined
def _extend_path(model: Model, mu: float, cs: float) -> float:
    """Add C^(−1/2)·shift to the path ``ps``, and return its mean square: about 1 by chance."""
    whitened, squares = model.work[0], 0.0
    eigen.onto_axes(model.parts, model.axes, model.shift)
    for j in range(len(whitened)):
        model.parts[j] /= model.lengths[j]
    eigen.from_axes(whitened, model.axes, model.parts)
    for j in range(len(whitened)):
        model.ps[j] = (1 - cs) * model.ps[j] + math.sqrt(cs * (2 - cs) * mu) * whitened[j]
        squares += model.ps[j] ** 2
    return squares / len(whitened)
