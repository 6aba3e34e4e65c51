"""Levenberg-Marquardt, started again from a random point whenever it has converged.

Unlike the other optimizers, it sees the error e at each point of the curve and not only the loss.
With J as the Jacobian of e, an iteration solves

    (JᵀJ + λ·diag(JᵀJ))·δ = −Jᵀe

and moves to x + δ if that lowers the sum of squares. Then λ is divided by ν. Otherwise λ is
multiplied by ν, and the equation is solved again.
"""

import math
from typing import NamedTuple

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves

DIFFERENCE = 2.0**-26  # The square root of the rounding error of a float.
TOLERANCE = 1e-12
MAX_DAMPING = 1e12
ITERATIONS_PER_DIMENSION = 100


class LinearSystem(NamedTuple):
    jacobian: Array  # A row for each coordinate.
    normal: Array  # The lower triangle of JᵀJ.
    gradient: Array  # Jᵀe
    factor: Array  # The Cholesky factor of the damped matrix.
    step: Array  # δ


@kit.optimizer(
    name="least-squares",
    title="Levenberg-Marquardt with restarts",
    reference="Marquardt 1963, doi:10.1137/0111030",
    fidelity="original",
    settings={
        "damping": kit.Real(0.01, 1e-6, 1e3, "λ at each start", log=True),
        "nu": kit.Real(10, 1.5, 100, "factor by which λ rises or falls", log=True),
    },
    readings=(
        "The Jacobian comes from forward differences, so each costs one evaluation for every "
        "parameter.",
        "A step is clipped, and a parameter on a bound stays there while the gradient points out.",
        "A search starts from a uniform random point. It ends when a step gains less than "
        f"{TOLERANCE:g}, relative, when no step gains, or after {ITERATIONS_PER_DIMENSION} "
        "iterations for each parameter.",
        "It always descends the sum of squared errors. With another loss, its result is the point "
        "on its way that is best by that loss.",
    ),
)
def search(run: Run, damping: float, nu: float) -> None:
    n, x, u = run.dimensions, members.point(run), members.point(run)
    errors, trial_errors = kit.vector(run, run.points), kit.vector(run, run.points)
    jacobian, normal = kit.matrix(run, n, run.points), kit.matrix(run, n, n)
    system = LinearSystem(
        jacobian, normal, members.point(run), kit.matrix(run, n, n), members.point(run)
    )
    while run.used < run.budget:
        kit.scatter(run, x)
        cost, lam = _sum_of_squares(run, x, errors), damping
        for _ in range(ITERATIONS_PER_DIMENSION * n if cost < math.inf else 0):
            _linearize(run, system, x, errors, u)
            trial_cost = math.inf
            while not trial_cost < cost and lam < MAX_DAMPING:
                if _solve(system, lam):
                    if not _take_step(run, u, x, system.step):
                        break
                    trial_cost = _sum_of_squares(run, u, trial_errors)
                lam = max(lam / nu, 1 / MAX_DAMPING) if trial_cost < cost else lam * nu
            if not trial_cost < cost * (1 - TOLERANCE):
                break
            cost = trial_cost
            kit.copy(x, u)
            kit.copy(errors, trial_errors)


@kit.inlined
def _sum_of_squares(run: Run, x: Array, errors: Array) -> float:
    """Evaluate ``x``. The sum is inf where the model overflows, and once the budget is spent."""
    finite = run.used < run.budget and kit.evaluate_errors(run, x, errors) < 1e100
    return _dot(errors, errors) if finite else math.inf


@kit.inlined
def _linearize(run: Run, system: LinearSystem, x: Array, errors: Array, u: Array) -> None:
    """Find J, JᵀJ and Jᵀe. A parameter that must stay where it is gets a row of zeros in J."""
    for j in range(run.dimensions):
        row, width = system.jacobian[j], moves.width(run, j)
        h = DIFFERENCE * max(abs(x[j]), 1e-3 * width)
        kit.copy(u, x)
        u[j] += h if x[j] + h <= run.upper[j] else -h
        kit.clip(run, u)
        free = u[j] != x[j] and _sum_of_squares(run, u, row) < math.inf
        for k in range(len(row)):
            row[k] = (row[k] - errors[k]) / (u[j] - x[j]) if free else 0.0
        slope = _dot(row, errors)
        if x[j] == (run.lower[j] if slope > 0 else run.upper[j]):
            slope = 0.0
            for k in range(len(row)):
                row[k] = 0.0
        system.gradient[j] = slope
        for k in range(j + 1):
            system.normal[j, k] = _dot(row, system.jacobian[k])


@kit.inlined
def _solve(system: LinearSystem, lam: float) -> bool:
    """Find δ by Cholesky's method. False if rounding leaves the matrix not positive definite."""
    normal, factor, step = system.normal, system.factor, system.step
    for j in range(len(step)):
        for k in range(j):
            factor[j, k] = (normal[j, k] - _dot(factor[j, :k], factor[k, :k])) / factor[k, k]
        diagonal = normal[j, j] * (1 + lam) if normal[j, j] != 0 else 1.0
        pivot = diagonal - _dot(factor[j, :j], factor[j, :j])
        if not 0 < pivot < math.inf:
            return False
        factor[j, j] = math.sqrt(pivot)
        step[j] = (-system.gradient[j] - _dot(factor[j, :j], step[:j])) / factor[j, j]
    for j in range(len(step) - 1, -1, -1):
        for k in range(j + 1, len(step)):
            step[j] -= factor[k, j] * step[k]
        step[j] /= factor[j, j]
    return True


@kit.inlined
def _take_step(run: Run, u: Array, x: Array, step: Array) -> bool:
    """Set ``u`` to ``x + step``, clipped, and say whether that differs from ``x``."""
    for j in range(run.dimensions):
        u[j] = x[j] + step[j]
    kit.clip(run, u)
    moved = False
    for j in range(run.dimensions):
        moved |= u[j] != x[j]
    return moved


@kit.inlined
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
