"""The Nelder-Mead simplex search."""

from typing import NamedTuple

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves

TOLERANCE = 1e-4
EVALUATIONS_PER_DIMENSION = 200


class Simplex(NamedTuple):
    vertices: Array
    values: Array
    order: Array
    centroid: Array
    reflected: Array
    u: Array


@kit.inlined
def make(run: Run) -> Simplex:
    vertices, values = members.allocate(run, run.dimensions + 1)
    order = kit.indices(run, run.dimensions + 1)
    centroid, reflected, u = members.point(run), members.point(run), members.point(run)
    return Simplex(vertices, values, order, centroid, reflected, u)


@kit.inlined
def refine(run: Run, simplex: Simplex, x: Array, f: Array, i: int) -> None:
    """Search from member ``i`` as MATLAB's fminsearch does, and replace it by the best vertex."""
    vertices, values = simplex.vertices, simplex.values
    end = min(run.used + EVALUATIONS_PER_DIMENSION * run.dimensions, run.budget)
    for j in range(run.dimensions):
        kit.copy(vertices[j], x[i])
        vertices[j, j] = 1.05 * x[i, j] if x[i, j] != 0 else 0.00025
        evaluate_vertex(run, simplex, j)
    kit.replace(vertices, values, run.dimensions, x[i], f[i])
    kit.rank(simplex.order, values)
    while run.used < end and not _converged(simplex, simplex.order[0]):
        iterate(run, simplex)
    best = simplex.order[0]
    if values[best] < f[i]:
        kit.replace(x, f, i, vertices[best], values[best])


@kit.inlined
def iterate(run: Run, simplex: Simplex) -> None:
    """Take one step. ``simplex.order`` ranks the vertices before it and after it."""
    vertices, best = simplex.vertices, simplex.order[0]
    if not _replace_worst(run, simplex):
        for k in simplex.order[1:]:
            moves.move(vertices[k], vertices[best], 0.5, vertices[k], vertices[best])
            evaluate_vertex(run, simplex, k)
    kit.rank(simplex.order, simplex.values)


@kit.inlined
def evaluate_vertex(run: Run, simplex: Simplex, k: int) -> None:
    simplex.values[k] = _evaluate(run, simplex.vertices[k])


@kit.inlined
def _replace_worst(run: Run, simplex: Simplex) -> bool:
    """Reflect, expand or contract the worst vertex. False if the contraction fails."""
    vertices, values, order, centroid, reflected, u = simplex
    worst = order[run.dimensions]
    for j in range(run.dimensions):
        total = 0.0
        for k in order[: run.dimensions]:
            total += vertices[k, j]
        centroid[j] = total / run.dimensions
    moves.move(reflected, centroid, 1.0, centroid, vertices[worst])
    first = _evaluate(run, reflected)
    expanding, outside = first < values[order[0]], first < values[worst]
    if expanding or first >= values[order[run.dimensions - 1]]:
        scale = 2.0 if expanding else 0.5 if outside else -0.5
        moves.move(u, centroid, scale, centroid, vertices[worst])
        second = _evaluate(run, u)
        if second < min(first, values[worst]) or (second == first and outside and not expanding):
            kit.replace(vertices, values, worst, u, second)
            return True
        if not expanding:
            return False
    kit.replace(vertices, values, worst, reflected, first)
    return True


@kit.inlined
def _converged(simplex: Simplex, best: int) -> bool:
    for k in simplex.order:
        if simplex.values[k] - simplex.values[best] > TOLERANCE:
            return False
        for j in range(len(simplex.u)):
            if abs(simplex.vertices[k, j] - simplex.vertices[best, j]) > TOLERANCE:
                return False
    return True


@kit.inlined
def _evaluate(run: Run, vertex: Array) -> float:
    kit.clip(run, vertex)
    return kit.evaluate(run, vertex)
