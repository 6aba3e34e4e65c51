"""Selection and bookkeeping. Members are the rows of ``x``, with values ``f``; ``u`` is a trial."""

import math

from pvcore import kit
from pvcore.compiled.groups import first_rows
from pvcore.kit import Array, Run
from pvcore.operators import moves, tournament_tree


@kit.inlined
def point(run: Run) -> Array:
    return kit.vector(run, run.dimensions)


@kit.inlined
def allocate(run: Run, size: int) -> tuple[Array, Array]:
    """Allocate ``size`` points and their values."""
    return kit.matrix(run, size, run.dimensions), kit.vector(run, size)


@kit.inlined
def populate_in_groups(run: Run, size: int) -> tuple[Array, Array, Array, Array]:
    """Return a random population by coordinate and its values, and room for as many trials."""
    rows, f = kit.populate(run, size)
    return kit.by_coordinate(run, rows), f, kit.by_coordinate(run, rows), kit.vector(run, size)


@kit.inlined
def replace_if(chosen: bool, x: Array, f: Array, i: int, u: Array, value: float) -> None:
    """``kit.replace`` if ``chosen``, for a member or a group."""
    moves.copy_if(chosen, x[i], u)
    f[i] = kit.where(chosen, value, f[i])


@kit.inlined
def copy_rows(target: Array, source: Array) -> None:
    for i in range(len(target)):
        kit.copy(target[i], source[i])


@kit.inlined
def try_replace(run: Run, x: Array, f: Array, i: int, u: Array) -> bool:
    """Evaluate ``u``, and make it member ``i`` if it is strictly better."""
    value = kit.evaluate(run, u)
    better = value < f[i]
    if better:
        kit.replace(x, f, i, u, value)
    return better


@kit.inlined
def try_replace_no_worse(run: Run, x: Array, f: Array, i: int, u: Array) -> None:
    """Evaluate ``u``, and make it member ``i`` unless it is worse."""
    value = kit.evaluate(run, u)
    if value <= f[i]:
        kit.replace(x, f, i, u, value)


@kit.inlined
def keep_better(x: Array, f: Array, trials: Array, values: Array) -> None:
    """Each trial replaces its own member if it is strictly better."""
    for i in kit.groups(x):
        replace_if(values[i] < f[i], x, f, i, trials[i], values[i])


@kit.inlined
def keep_no_worse(x: Array, f: Array, trials: Array, values: Array) -> None:
    """Each trial replaces its own member unless it is worse."""
    for i in kit.groups(x):
        replace_if(values[i] <= f[i], x, f, i, trials[i], values[i])


@kit.inlined
def merge(tree: Array, x: Array, f: Array, trials: Array, values: Array) -> None:
    """Keep the ``len(x)`` best of the members and the trials together, in no order.

    ``tree`` is working space from ``tournament_tree.allocate``.
    """
    tournament_tree.build(tree, f)
    for i in range(len(trials)):
        worst = tree[1]
        if values[i] < f[worst]:
            kit.replace(x, f, worst, trials[i], values[i])
            tournament_tree.update(tree, f, worst)


@kit.inlined
def elite_of(run: Run, x: Array, f: Array, count: int) -> tuple[Array, Array, Array]:
    """Return copies of the ``count`` best members, their values, and a tree for ``merge``."""
    elite, values = allocate(run, count)
    tree = tournament_tree.allocate(run, count)
    for place in range(count):
        values[place] = math.inf
    merge(tree, elite, values, x, f)
    return elite, values, tree


@kit.inlined
def shrink(run: Run, tree: Array, x: Array, f: Array, first: int, last: int) -> tuple[Array, Array]:
    """Drop the worst members, so that the size falls from ``first`` to ``last`` over the budget."""
    size = min(len(x), rounded(first + (last - first) * run.used / run.budget))
    if size < len(x):
        tournament_tree.build(tree, f)
    for end in range(len(x) - 1, size - 1, -1):
        worst = tree[1]
        kit.replace(x, f, worst, x[end], f[end])
        tournament_tree.update(tree, f, worst)
        f[end] = -math.inf
        tournament_tree.update(tree, f, end)
    return first_rows(x, size), f[:size]


@kit.inlined
def find_mean(mean: Array, x: Array) -> None:
    for j in range(len(mean)):
        total = 0.0
        for i in range(len(x)):
            total += x[i, j]
        mean[j] = total / len(x)


@kit.inlined
def find_extremes(low: Array, high: Array, x: Array) -> None:
    """Find the smallest box that holds the members."""
    for j in range(len(low)):
        least = most = x[0, j]
        for i in range(1, len(x)):
            least, most = min(least, x[i, j]), max(most, x[i, j])
        low[j], high[j] = least, most


@kit.inlined
def reset_order(order: Array) -> Array:
    """Set ``order`` back to 0, 1, 2 and so on, and return it."""
    for place in range(len(order)):
        order[place] = place
    return order


@kit.inlined
def find_ranks(ranks: Array, order: Array, f: Array) -> None:
    """Sort ``order`` by ``f``, and give each member its rank: 1 for the best."""
    kit.rank(order, f)
    for place in range(len(order)):
        ranks[order[place]] = place + 1


@kit.inlined
def rounded(value: float) -> int:
    """Round halves up, as MATLAB does, in which the algorithms' own code is written."""
    return math.floor(value + 0.5)
