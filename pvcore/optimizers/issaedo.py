"""ISSAEDO: sparrow search, EDO and DE take turns on one population.

This is Algorithm 3 of Abd El-Mageed, Al-Hamadi, Bakheet and Abd El-Rahiem 2024. A generation has
three stages. In each, a coordinate that leaves the box is redrawn (Eq. 22), and a trial replaces
its member if it is better.

1. Sparrow search (Algorithm 1). With the members sorted, and i as the rank:

       producers    X·exp(−i / (α·iter_max))             if R2 < ST                 Eq. 15
                    X + Q·L                              otherwise
       scroungers   Q·exp((X_worst − X) / i²)            if i > n/2                 Eq. 16
                    X_P + |X − X_P|·A⁺·L                 otherwise
       scouts       X_best + β·|X − X_best|              if f_i > f_g               Eq. 17
                    X + K·|X − X_worst| / (f_i − f_w + ε)   otherwise

   L is a row of ones, A a row of d random signs, and A⁺ = Aᵀ(AAᵀ)⁻¹. Since AAᵀ = d, the product
   |X − X_P|·A⁺·L adds one number to every coordinate: the mean over j of A_j·|X_j − X_P,j|.

2. Exponential distribution optimization (Algorithm 2). With equal probability, V is either

       a·(memoryless − σ²) + b·Xguide                    if Xwinners = memoryless   Eq. 18
       b·(memoryless − σ²) + log(φ)·Xwinners             otherwise

   or   Xwinners − M + (c·Z1 + (1 − c)·Z2).

   The paper does not define these symbols, so they are the original EDO's. With h uniform in
   [−1, 1): a = h¹⁰, b = h⁵ and c = (1 − time/Maxtime)·h. Xguide is the mean of the three best
   members, and σ² = ((Xguide + memoryless) / 2)². M is the population's mean. With two random
   members, D1 = M − X_r1, D2 = M − X_r2, Z1 = M − D1 + D2 and Z2 = M − D2 + D1. So Z1 and Z2 are
   M ± (X_r1 − X_r2), M cancels, and the last case is Xwinners + (2c − 1)·(X_r1 − X_r2).

3. Differential evolution: v = X_r1 + W·(X_r2 − X_r3), crossed with X at the rate C_R (Eq. 19-21).

Paper                       Here
n, N, M (a count); d        size; run.dimensions
X, Xwinners; f_i            x[i]; f[i]
PD, SD, ST                  the shares producers and scouts, and safety
R2 ≥ ST, iter_max           alarmed, generations
X_P, X_best, Xguide         state.lead, which each holds in its turn
X_worst; f_g, f_w           state.worst; lowest, highest
memoryless, V               state.memory
W, C_R                      the settings f and cr
α, φ; Q, β; K               uniform in (0, 1]; standard normal; uniform in [−1, 1)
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
SPARROW_DEPARTURES = (
    "Departure: the j in the condition and the square of Eq. 16 is read as the member's rank, as "
    "in the text under it.",
    "Departure: the second case of Eq. 17 steps from the worst position, as the original sparrow "
    "search does. From the best, as printed, the step is zero.",
)
EDO_DEPARTURE = (
    "Departure: a trial is accepted if it is better, as the text says. Line 25 of Algorithm 2 "
    "accepts it only if it is equally good."
)
READINGS = (
    "What the stages leave open is read as in sparrow, edo and de-inplace.",
    "Every call of the objective counts, so a generation costs a little over 3N evaluations. "
    "The paper charges N.",
    "Algorithm 3 gives the sparrow step a probability with no value. It is 1 here, which leaves no "
    "member to be initialised again.",
    "Each stage selects for itself, as in Algorithms 1 and 2 and Eq. 21.",
)


class HybridState(NamedTuple):
    x: Array
    f: Array
    order: Array  # The members, as the last sort left them.
    memory: Array  # Each member's latest EDO trial, accepted or not.
    memory_values: Array
    shuffled: Array
    u: Array
    lead: Array
    worst: Array


@kit.optimizer(
    name="issaedo",
    title="Hybrid of sparrow search, EDO and DE",
    reference=REFERENCE,
    fidelity="adjusted",
    revision=2,
    population=25,
    min_population=4,
    settings=SPARROW_SETTINGS | DE_SETTINGS,
    readings=(*SPARROW_DEPARTURES, EDO_DEPARTURE, *READINGS),
)
def search(
    run: Run, size: int, producers: float, scouts: float, safety: float, f: float, cr: float
) -> None:
    state = initialize(run, size)
    while kit.generation(run, state.x):
        sparrow_stage(run, state, producers, scouts, safety, stages=3)
        edo_stage(run, state)
        de_stage(run, state, f, cr)


@kit.inlined
def initialize(run: Run, size: int) -> HybridState:
    x, f = kit.populate(run, size)
    memory, memory_values = members.allocate(run, size)
    members.copy_rows(memory, x)
    order, shuffled = kit.indices(run, size), kit.indices(run, size)
    u, lead, worst = members.point(run), members.point(run), members.point(run)
    return HybridState(x, f, order, memory, memory_values, shuffled, u, lead, worst)


@kit.inlined
def sparrow_stage(
    run: Run, state: HybridState, producers: float, scouts: float, safety: float, stages: int
) -> None:
    """Run Algorithm 1, as one of the ``stages`` that make up a generation."""
    x, u, size = state.x, state.u, len(state.x)
    for rank in range(move_producers(run, state, producers, scouts, safety, stages) + 1, size + 1):
        i = state.order[rank - 1]
        if rank > size / 2:  # Eq. 16
            q = kit.normal(run)
            for j in range(run.dimensions):
                u[j] = q * math.exp((state.worst[j] - x[i, j]) / rank**2)
        else:
            follow_producer(run, state, i)
        repair_and_select(run, state, i)
    move_scouts(run, state, scouts, state.worst)


@kit.inlined
def move_producers(
    run: Run, state: HybridState, producers: float, scouts: float, safety: float, stages: int
) -> int:
    """Sort the members, apply Eq. 15, set X_P and X_worst, and return the number of producers."""
    x, f, u, size = state.x, state.f, state.u, len(state.x)
    generations = max(1, math.ceil((run.budget - size) / (stages * size + _count(scouts, size))))
    kit.rank(state.order, f)
    kit.copy(state.worst, x[state.order[size - 1]])
    count, best, alarmed = _count(producers, size), state.order[0], kit.uniform(run) >= safety
    for rank in range(1, count + 1):
        i, factor, shift = state.order[rank - 1], 1.0, 0.0
        if alarmed:
            shift = kit.normal(run)
        else:
            factor = math.exp(-rank / ((1 - kit.uniform(run)) * generations))
        for j in range(run.dimensions):
            u[j] = x[i, j] * factor + shift
        repair_and_select(run, state, i)
        best = i if f[i] < f[best] else best
    kit.copy(state.lead, x[best])
    return count


@kit.inlined
def follow_producer(run: Run, state: HybridState, i: int) -> None:
    """Write the trial of the second case of Eq. 16."""
    total = 0.0
    for j in range(run.dimensions):
        total += moves.sign(run) * abs(state.x[i, j] - state.lead[j])
    for j in range(run.dimensions):
        state.u[j] = state.lead[j] + total / run.dimensions


@kit.inlined
def move_scouts(run: Run, state: HybridState, scouts: float, origin: Array) -> None:
    """Apply Eq. 17 to random members. Its second case steps from ``origin``."""
    x, f, u, best, count = state.x, state.f, state.u, state.lead, _count(scouts, len(state.x))
    first, last = kit.best_of(f), kit.worst_of(f)
    kit.copy(best, x[first])
    kit.copy(state.worst, x[last])
    lowest, highest = f[first], f[last]
    kit.shuffle(run, state.shuffled, count)
    for i in state.shuffled[:count]:
        if f[i] > lowest:
            for j in range(run.dimensions):
                u[j] = best[j] + kit.normal(run) * abs(x[i, j] - best[j])
        else:
            scale = moves.signed_uniform(run) / (f[i] - highest + 1e-50)
            for j in range(run.dimensions):
                u[j] = x[i, j] + scale * abs(x[i, j] - origin[j])
        repair_and_select(run, state, i)


@kit.inlined
def edo_stage(run: Run, state: HybridState) -> None:
    """Run Algorithm 2."""
    evaluate_edo_trials(run, state)
    members.keep_better(state.x, state.f, state.memory, state.memory_values)


@kit.inlined
def evaluate_edo_trials(run: Run, state: HybridState) -> None:
    """Replace each member's memory by its trial of Eq. 18, and evaluate them all."""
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


@kit.inlined
def _exploit(run: Run, memory: Array, own: Array, guide: Array, a: float, b: float) -> None:
    """Apply the first two cases of Eq. 18."""
    winner = True
    for j in range(run.dimensions):
        winner &= memory[j] == own[j]
    log_phi = 0.0 if winner else math.log(1 - kit.uniform(run))
    for j in range(run.dimensions):
        excess = memory[j] - ((guide[j] + memory[j]) / 2) ** 2  # memoryless − σ²
        memory[j] = a * excess + b * guide[j] if winner else b * excess + log_phi * own[j]


@kit.inlined
def de_stage(run: Run, state: HybridState, f: float, cr: float) -> None:
    """Run DE/rand/1/bin, in which a better trial replaces its member at once."""
    for i in state.order:
        differential.rand_1(run, state.u, state.x, i, f)  # Eq. 19
        differential.crossover(run, state.u, state.x[i], cr)  # Eq. 20
        repair_and_select(run, state, i)


@kit.inlined
def repair_and_select(run: Run, state: HybridState, i: int) -> None:
    kit.redraw(run, state.u)  # Eq. 22
    members.try_replace(run, state.x, state.f, i, state.u)  # Eq. 21


@kit.inlined
def _count(share: float, size: int) -> int:
    return max(1, members.rounded(share * size))
