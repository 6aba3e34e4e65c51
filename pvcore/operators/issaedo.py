"""The three stages of ISSAEDO, which its ablations combine. Each is a pass over the population.

Equation numbers are those of Abd El-Mageed, Al-Hamadi, Bakheet and Abd El-Rahiem 2024.
"""

import math
from typing import NamedTuple

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners

REFERENCE = "Abd El-Mageed, Al-Hamadi, Bakheet and Abd El-Rahiem 2024, doi:10.3390/a17010026"
SPARROW_SETTINGS = {
    "producers": kit.Real(0.2, 0.05, 0.5, "share of sparrows that lead the search for food"),
    "scouts": kit.Real(0.1, 0.05, 0.5, "share of sparrows that react to danger"),
    "safety": kit.Real(0.8, 0.5, 1, "alarm value from which the producers flee"),
}
DE_SETTINGS = {
    "f": kit.Real(0.7, 0, 2, "scale of a difference"),
    "cr": kit.Real(0.9, 0, 1, "crossover rate"),
}


class HybridState(NamedTuple):
    x: Array
    f: Array
    order: Array  # The members, as the last sort left them.
    memory: Array  # Each member's latest EDO candidate, accepted or not.
    memory_values: Array
    picks: Array
    u: Array
    lead: Array
    worst: Array


@kit.inlined
def initialize(run: Run, size: int) -> HybridState:
    x, f = kit.populate(run, size)
    memory, memory_values = members.allocate(run, size)
    members.copy_rows(memory, x)
    order, picks = kit.indices(run, size), kit.indices(run, size)
    u, lead, worst = members.point(run), members.point(run), members.point(run)
    return HybridState(x, f, order, memory, memory_values, picks, u, lead, worst)


@kit.inlined
def sparrow_stage(
    run: Run, state: HybridState, producers: float, scouts: float, safety: float, stages: int
) -> None:
    """Sparrow search, as one of the ``stages`` that make up a generation."""
    size = len(state.x)
    producer_count = max(1, members.rounded(producers * size))
    scout_count = max(1, members.rounded(scouts * size))
    generations = max(1, math.ceil((run.budget - size) / (stages * size + scout_count)))
    kit.rank(state.order, state.f)
    kit.copy(state.worst, state.x[state.order[size - 1]])
    _move_producers(run, state, producer_count, kit.uniform(run) >= safety, generations)
    _move_scroungers(run, state, producer_count)
    _move_scouts(run, state, scout_count)


@kit.inlined
def _move_producers(
    run: Run, state: HybridState, count: int, alarmed: bool, generations: int
) -> None:
    """Eq. 15. It leaves the best producer in ``state.lead``."""
    x, f, u, best = state.x, state.f, state.u, state.order[0]
    for rank in range(1, count + 1):
        i, factor, shift = state.order[rank - 1], 1.0, 0.0
        if alarmed:
            shift = kit.normal(run)
        else:
            factor = math.exp(-rank / ((1 - kit.uniform(run)) * generations))
        for j in range(run.dimensions):
            u[j] = x[i, j] * factor + shift
        _repair_and_select(run, state, i)
        best = i if f[i] < f[best] else best
    kit.copy(state.lead, x[best])


@kit.inlined
def _move_scroungers(run: Run, state: HybridState, producers: int) -> None:
    """Eq. 16."""
    x, u = state.x, state.u
    for rank in range(producers + 1, len(x) + 1):
        i = state.order[rank - 1]
        if rank > len(x) / 2:
            q = kit.normal(run)
            for j in range(run.dimensions):
                u[j] = q * math.exp((state.worst[j] - x[i, j]) / rank**2)
        else:
            total = 0.0
            for j in range(run.dimensions):
                total += moves.sign(run) * abs(x[i, j] - state.lead[j])
            for j in range(run.dimensions):
                u[j] = state.lead[j] + total / run.dimensions
        _repair_and_select(run, state, i)


@kit.inlined
def _move_scouts(run: Run, state: HybridState, count: int) -> None:
    """Eq. 17."""
    x, f, u, best, worst = state.x, state.f, state.u, state.lead, state.worst
    first, last = kit.best_of(f), kit.worst_of(f)
    kit.copy(best, x[first])
    kit.copy(worst, x[last])
    lowest, highest = f[first], f[last]
    kit.shuffle(run, state.picks, count)
    for i in state.picks[:count]:
        if f[i] > lowest:
            for j in range(run.dimensions):
                u[j] = best[j] + kit.normal(run) * abs(x[i, j] - best[j])
        else:
            scale = moves.signed_uniform(run) / (f[i] - highest + 1e-50)
            for j in range(run.dimensions):
                u[j] = x[i, j] + scale * abs(x[i, j] - worst[j])
        _repair_and_select(run, state, i)


@kit.inlined
def edo_stage(run: Run, state: HybridState) -> None:
    """Exponential distribution optimization: Eq. 18 and Algorithm 2."""
    x, order, guide = state.x, state.order, state.lead
    kit.rank(order, state.f)
    for j in range(run.dimensions):
        guide[j] = (x[order[0], j] + x[order[1], j] + x[order[2], j]) / 3
    h = moves.signed_uniform(run)
    a, b, c = h**10, h**5, (1 - run.progress) * h
    for i in range(len(x)):
        if kit.uniform(run) < 0.5:
            _exploit(run, state.memory[i], x[i], guide, a, b)
        else:
            r1, r2 = partners.two(run, len(x), partners.NOBODY)
            moves.move(state.memory[i], x[i], 2 * c - 1, x[r1], x[r2])
        kit.redraw(run, state.memory[i])
    kit.evaluate_all(run, state.memory, state.memory_values)
    members.keep_better(x, state.f, state.memory, state.memory_values)


@kit.inlined
def _exploit(run: Run, memory: Array, own: Array, guide: Array, a: float, b: float) -> None:
    winner = True
    for j in range(run.dimensions):
        winner &= memory[j] == own[j]
    logarithm = 0.0 if winner else math.log(1 - kit.uniform(run))
    for j in range(run.dimensions):
        excess = memory[j] - ((guide[j] + memory[j]) / 2) ** 2
        memory[j] = a * excess + b * guide[j] if winner else b * excess + logarithm * own[j]


@kit.inlined
def de_stage(run: Run, state: HybridState, f: float, cr: float) -> None:
    """DE/rand/1/bin, in place: Eq. 19 to 21."""
    for i in state.order:
        differential.rand_1(run, state.u, state.x, i, f)
        differential.crossover(run, state.u, state.x[i], cr)
        _repair_and_select(run, state, i)


@kit.inlined
def _repair_and_select(run: Run, state: HybridState, i: int) -> None:
    kit.redraw(run, state.u)  # Eq. 22
    members.try_replace(run, state.x, state.f, i, state.u)
