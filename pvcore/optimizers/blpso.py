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
    order = kit.indices(run, size)
    wheel, exemplars, idle = partners.rank_wheel(run, size, 2), kit.indices(run, run.dimensions), 0
    kit.rank(order, f)
    while kit.generation(run, x):
        w, idle = swarm.inertia(run, w_start, w_end), idle + 1
        for i in range(size):
            place = _count_no_worse(order, f, f[i]) - 1
            while order[place] != i:  # Past the members that tie with it.
                place -= 1
            immigration, learning = ((place + 1) / size) ** 2, False
            for j in range(run.dimensions):
                migrating = kit.uniform(run) < immigration
                exemplars[j] = order[partners.roulette(run, wheel)] if migrating else i
                learning |= exemplars[j] != i
            if not learning:
                exemplars[kit.below(run, run.dimensions)] = kit.other(run, size, (i,))
            if comprehensive.move_particle(run, x[i], v[i], p, exemplars, w, c):
                idle = 0
                if members.try_replace(run, p, f, i, x[i]):
                    _insert_last(order[_count_no_worse(order[:place], f, f[i]) : place + 1])
        idle = comprehensive.reset_if_idle(run, x, v, idle)


@kit.inlined
def _count_no_worse(order: kit.Array, f: kit.Array, value: float) -> int:
    """Count the members of the sorted ``order`` whose ``f`` is at most ``value``, by bisection."""
    first, count = 0, len(order)
    while count > 0:
        half = (count + 1) // 2
        first += half * (f[order[first + half - 1]] <= value)
        count -= half
    return first


@kit.inlined
def _insert_last(part: kit.Array) -> None:
    """Move the last entry to the front."""
    last = part[len(part) - 1]
    for place in range(len(part) - 1, 0, -1):
        part[place] = part[place - 1]
    part[0] = last
