"""A population: members in the rows of ``x``, and their losses in ``f``."""

import numba
import numpy as np

from pvcore.compiled.jit import compiled, inlined
from pvcore.compiled.pointers import at, calloc, free
from pvcore.kit.budget import evaluate
from pvcore.kit.draws import between
from pvcore.kit.memory import matrix, vector
from pvcore.runtime.record import Array, Run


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
        f[i] = evaluate(run, x[i])  # `evaluate_all` would save less than it takes to compile.
    return x, f


@inlined
def replace(x: Array, f: Array, i: int, y: Array, value: float) -> None:
    """Make ``y``, whose loss is ``value``, the member ``i``."""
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

    It is quickest when ``order`` is kept between generations.
    """
    if len(order) > 128:
        _merge_sort(order, f)
    else:
        _insertion_sort(order, f)


@compiled
def _merge_sort(order: Array, f: Array) -> None:
    count, width = len(order), 32
    for start in range(0, count, width):
        _insertion_sort(order[start : start + width], f)
    block = calloc(count)
    if block == 0:
        raise MemoryError
    left = numba.carray(at(block, np.int64), count)
    while width < count:
        for start in range(0, count - width, 2 * width):
            a, b, end, place = 0, start + width, min(start + 2 * width, count), start
            if f[order[b - 1]] <= f[order[b]]:
                continue
            for k in range(width):
                left[k] = order[start + k]
            while a < width and b < end:
                right_first = f[order[b]] < f[left[a]]
                order[place] = order[b] if right_first else left[a]
                a, b, place = a + 1 - right_first, b + right_first, place + 1
            for k in range(a, width):
                order[place + k - a] = left[k]
        width *= 2
    free(block)


@inlined
def _insertion_sort(order: Array, f: Array) -> None:
    for place in range(1, len(order)):
        index = order[place]
        value = f[index]
        while place > 0 and f[order[place - 1]] > value:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
