"""A population: members in the rows of ``x``, and their RMSEs in ``f``."""

from pvcore.compiled.jit import inlined
from pvcore.kit.budget import evaluate_all
from pvcore.kit.draws import between
from pvcore.kit.memory import Array, Run, matrix, vector


@inlined
def copy(target: Array, source: Array) -> None:
    """Fill the vector ``target`` from the start of ``source``."""
    for j in range(len(target)):
        target[j] = source[j]


@inlined
def scatter(run: Run, y: Array) -> None:
    """Make ``y`` a uniform random point of the box."""
    for j in range(run.dimensions):
        y[j] = between(run, run.lower[j], run.upper[j])


@inlined
def populate(run: Run, size: int) -> tuple[Array, Array]:
    """``x`` and ``f`` of uniform random members. A seed starts every optimizer alike."""
    x, f = matrix(run, size, run.dimensions), vector(run, size)
    for i in range(size):
        scatter(run, x[i])
    evaluate_all(run, x, f)
    return x, f


@inlined
def replace(x: Array, f: Array, i: int, y: Array, value: float) -> None:
    """Make ``y``, whose RMSE is ``value``, the member ``i``."""
    copy(x[i], y)
    f[i] = value


@inlined
def best_of(f: Array) -> int:
    """The index of the first lowest value."""
    index, lowest = 0, f[0]
    for i in range(1, len(f)):
        if f[i] < lowest:
            index, lowest = i, f[i]
    return index


@inlined
def worst_of(f: Array) -> int:
    """The index of the first highest value."""
    index, highest = 0, f[0]
    for i in range(1, len(f)):
        if f[i] > highest:
            index, highest = i, f[i]
    return index


@inlined
def rank(order: Array, f: Array) -> None:
    """Sort the indices in ``order`` by their ``f``, best first; ties keep their order.

    It is an insertion sort, which is quickest when ``order`` is kept between generations.
    """
    for place in range(1, len(order)):
        index = order[place]
        value = f[index]
        while place > 0 and f[order[place - 1]] > value:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
