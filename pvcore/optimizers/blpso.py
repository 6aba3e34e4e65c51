"""BLPSO: CLPSO in which poor particles learn more, and mostly from good ones."""

from pvcore import kit
from pvcore.operators import comprehensive, members, partners, swarm


@kit.optimizer(
    name="blpso",
    title="Biogeography-based learning particle swarm",
    reference="Chen et al. 2017",
    fidelity="original",
    population=40,
    min_population=6,
    settings=comprehensive.SETTINGS,
    readings=comprehensive.READINGS,
)
def search(run: kit.Run, size: int, w_start: float, w_end: float, c: float) -> None:
    x, p, f = swarm.initialize(run, size)
    v = swarm.velocities(run, size, comprehensive.V_MAX)
    order, ranks = kit.indices(run, size), kit.indices(run, size)
    wheel, exemplars, idle = partners.rank_wheel(run, size, 2), kit.indices(run, run.dimensions), 0
    members.find_ranks(ranks, order, f)
    while kit.generation(run, x):
        w, idle = swarm.inertia(run, w_start, w_end), idle + 1
        for i in range(size):
            immigration, learning = (ranks[i] / size) ** 2, False
            for j in range(run.dimensions):
                migrating = kit.uniform(run) < immigration
                exemplars[j] = order[partners.roulette(run, wheel)] if migrating else i
                learning |= exemplars[j] != i
            if not learning:
                exemplars[kit.below(run, run.dimensions)] = kit.other(run, size, (i,))
            if comprehensive.move_particle(run, x[i], v[i], p, exemplars, w, c):
                idle = 0
                if members.try_replace(run, p, f, i, x[i]):
                    _promote(ranks, order, f, i)
        idle = comprehensive.reset_if_idle(run, x, v, idle)


@kit.inlined
def _promote(ranks: kit.Array, order: kit.Array, f: kit.Array, i: int) -> None:
    """Move member ``i``, which has improved, up the ranking."""
    place = ranks[i] - 1
    while place > 0 and f[order[place - 1]] > f[i]:
        order[place] = order[place - 1]
        ranks[order[place]] = place + 1
        place -= 1
    order[place], ranks[i] = i, place + 1
