"""Mutations and the crossover of differential evolution. Each writes member ``i``'s trial ``u``."""

import numpy as np

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import moves, partners

_COMPOSITE_POOL = np.array([(1.0, 0.1), (1.0, 0.9), (0.8, 0.2)])


@kit.inlined
def crossover(run: Run, u: Array, parent: Array, cr: float) -> None:
    """Binomial crossover: ``u`` keeps one coordinate, and each other with probability ``cr``."""
    forced = kit.below(run, run.dimensions)
    for j in range(run.dimensions):
        chance = cr + (forced == j)  # A sum, since a second test would be a mispredicted branch.
        u[j] = kit.where(kit.uniform(run) < chance, u[j], parent[j])


@kit.inlined
def rand_1(run: Run, u: Array, x: Array, i: int, scale: float) -> None:
    """u = x_a + scale·(x_b − x_c)"""
    a, b, c = partners.three(run, len(x), i)
    moves.move(u, x[a], scale, x[b], x[c])


@kit.inlined
def rand_2(run: Run, u: Array, x: Array, i: int, first: float, second: float) -> None:
    """u = x_a + first·(x_b − x_c) + second·(x_d − x_e)"""
    a, b, c, d, e = partners.five(run, len(x), i)
    moves.move(u, x[a], first, x[b], x[c])
    moves.move(u, u, second, x[d], x[e])


@kit.inlined
def two_differences(run: Run, u: Array, base: Array, x: Array, i: int, scale: float) -> None:
    """u = base + scale·(x_a − x_b + x_c − x_d)"""
    a, b, c, d = partners.four(run, len(x), i)
    moves.move(u, base, scale, x[a], x[b])
    moves.move(u, u, scale, x[c], x[d])


@kit.inlined
def current_to_best(run: Run, u: Array, best: Array, x: Array, i: int, scale: float) -> None:
    """u = x_i + scale·(best − x_i) + scale·(x_a − x_b)"""
    a, b = partners.two(run, len(x), i)
    moves.move(u, x[i], scale, best, x[i])
    moves.move(u, u, scale, x[a], x[b])


@kit.inlined
def current_to_rand(
    run: Run, u: Array, x: Array, i: int, donors: tuple[int, int, int], scale: float
) -> None:
    """u = x_i + r·(x_a − x_i) + scale·(x_b − x_c). It is used without crossover."""
    a, b, c = donors
    moves.move(u, x[i], kit.uniform(run), x[a], x[i])
    moves.move(u, u, scale, x[b], x[c])


@kit.inlined
def any_three(run: Run, size: int) -> tuple[int, int, int]:
    """Draw three donors with replacement."""
    return kit.below(run, size), kit.below(run, size), kit.below(run, size)


@kit.inlined
def composite_f_and_cr(run: Run) -> tuple[float, float]:
    """Draw one of the three pairs of F and CR that CoDE uses."""
    pair = _COMPOSITE_POOL[kit.below(run, 3)]
    return pair[0], pair[1]
