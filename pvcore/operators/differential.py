"""Mutations and the crossover of differential evolution. Each writes member ``i``'s trial ``u``."""

from pvcore import kit
from pvcore.compiled.pointers import start_of
from pvcore.compiled.simd import WIDTH, fma, load, store
from pvcore.kit import Array, Run
from pvcore.kit.draws import choose
from pvcore.operators import moves, partners

_COMPOSITE_POOL = ((1.0, 0.1), (1.0, 0.9), (0.8, 0.2))


@kit.inlined
def crossover(run: Run, u: Array, parent: Array, cr: float) -> None:
    """Binomial crossover: ``u`` keeps one coordinate, and each other with probability ``cr``."""
    forced = kit.below(run, run.dimensions)
    kept = u[forced]  # Put back afterwards: a test in the loop would be mispredicted.
    for j in range(run.dimensions):
        mutant, own = u[j], parent[j]
        u[j] = mutant if kit.uniform(run) < cr else own
    u[forced] = kept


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
    return _COMPOSITE_POOL[kit.below(run, 3)]


@kit.inlined
def mutate_and_cross(
    run: Run, trials: Array, x: Array, i: int, donors: tuple[int, ...], scale: float, cr: float
) -> None:
    """Write row ``i`` of ``trials``: the binomial crossover of x_i with a mutant.

    The mutant is x_a + scale·(x_b − x_c) + scale·(x_d − x_e), for the ``donors`` a to e. Eight
    coordinates are worked on at once, and spill into the next row, so fill the rows in order.
    """
    a, b, c, d, e = donors
    size, members, forced = run.dimensions, start_of(x), kit.below(run, run.dimensions)
    for j in range(0, size, WIDTH):
        difference = load(members, b * size + j) - load(members, c * size + j)
        mutant = fma(difference, scale, load(members, a * size + j))
        if d != e:
            difference = load(members, d * size + j) - load(members, e * size + j)
            mutant = fma(difference, scale, mutant)
        own = load(members, i * size + j)
        trial = choose(run, min(size - j, WIDTH), cr, forced - j, mutant, own)
        store(start_of(trials), i * size + j, trial)


@kit.inlined
def select(x: Array, f: Array, trials: Array, values: Array, winners: Array) -> None:
    """Let each trial replace its parent unless it is worse. ``winners`` is room for indices."""
    count = 0
    for i in range(len(f)):  # Without a branch, which would often be mispredicted.
        winners[count] = i
        count += values[i] <= f[i]
    for k in range(count):
        kit.replace(x, f, winners[k], trials[winners[k]], values[winners[k]])
