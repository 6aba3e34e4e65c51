"""Choosing other members. ``size`` is the population's, and ``i`` the member that chooses."""

from pvcore import kit
from pvcore.kit import Array, Run

NOBODY = -1  # Pass this as ``i`` to exclude no member. The partners are still distinct.


@kit.inlined
def two(run: Run, size: int, i: int) -> tuple[int, int]:
    a = kit.other(run, size, (i,))
    return a, kit.other(run, size, (i, a))


@kit.inlined
def three(run: Run, size: int, i: int) -> tuple[int, int, int]:
    a, b = two(run, size, i)
    return a, b, kit.other(run, size, (i, a, b))


@kit.inlined
def four(run: Run, size: int, i: int) -> tuple[int, int, int, int]:
    a, b, c = three(run, size, i)
    return a, b, c, kit.other(run, size, (i, a, b, c))


@kit.inlined
def five(run: Run, size: int, i: int) -> tuple[int, int, int, int, int]:
    a, b, c, d = four(run, size, i)
    return a, b, c, d, kit.other(run, size, (i, a, b, c, d))


@kit.inlined
def tournament(run: Run, f: Array, entrants: int) -> int:
    """Return the best of ``entrants`` members, drawn with replacement."""
    winner = kit.below(run, len(f))
    for _ in range(entrants - 1):
        rival = kit.below(run, len(f))
        winner = rival if f[rival] < f[winner] else winner
    return winner


@kit.inlined
def best_middle_worst(run: Run, order: Array, count: int) -> tuple[int, int, int]:
    """Draw one of the ``count`` best members, one between, and one of the ``count`` worst."""
    top = order[kit.below(run, count)]
    middle = order[count + kit.below(run, len(order) - 2 * count)]
    return top, middle, order[len(order) - 1 - kit.below(run, count)]


@kit.inlined
def roulette(run: Run, totals: Array) -> int:
    """Draw an index in proportion to the weights whose running sums are ``totals``."""
    target = kit.uniform(run) * totals[len(totals) - 1]
    first, count = 0, len(totals)
    while count > 1:  # A bisection without branches.
        half = count // 2
        first += half * (totals[first + half - 1] <= target)
        count -= half
    return first


@kit.inlined
def rank_wheel(run: Run, size: int, power: int) -> Array:
    """Return the totals for a ``roulette`` over the ranking: rank k weighs (1 − k/N)^power."""
    totals, total = kit.vector(run, size), 0.0
    for place in range(size):
        total += (1 - (place + 1) / size) ** power
        totals[place] = total
    return totals
