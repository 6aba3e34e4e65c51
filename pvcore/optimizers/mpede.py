"""MPEDE: three strategies each work on a random group, and the recent best has the largest."""

import math

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import adaptive, differential, members, partners

TO_PBEST, CURRENT_TO_RAND, RAND_1 = range(3)


@kit.optimizer(
    name="mpede",
    title="Multi-population ensemble differential evolution",
    reference="Wu et al. 2016",
    fidelity="original",
    population=100,
    min_population=6,
    settings={
        "period": kit.Integer(20, 1, 100, "generations between choices of the favoured strategy")
    },
    readings=(
        "The population is 100, as in work on photovoltaics. The authors' code has 250.",
        "Below 20 members the groups would be too small, and only the first strategy runs.",
        "Abd El-Mageed et al. cite an improved MPEDE under this name. This is the plain one.",
    ),
)
def search(run: Run, size: int, period: int) -> None:
    x, f = kit.populate(run, size)
    all_parents, all_values = members.allocate(run, size)
    trials = adaptive.make_trials(run, *members.allocate(run, size))
    means = adaptive.make_memory(run, 3)
    shuffled, order = kit.indices(run, size), kit.indices(run, size)
    archive, stored = kit.matrix(run, 2 * size, run.dimensions), 0
    gains, favoured, generation = kit.vector(run, 3), TO_PBEST, 0
    small = size // 5 if size >= 20 else 0
    while kit.generation(run, x):
        kit.shuffle(run, shuffled, size)
        start = 0
        for strategy in range(3 if small else 1):
            count = size - 2 * small if strategy == favoured else small
            group, parents, values = (
                shuffled[start : start + count],
                all_parents[:count],
                all_values[:count],
            )
            start += count
            _copy_group(parents, values, x, f, group)
            elite = _elite(order[:count], values) if strategy == TO_PBEST else order[:0]
            for i in range(count):
                adaptive.draw_f_and_cr(run, trials, i, means[strategy, 0], means[strategy, 1])
                _propose(run, trials, parents, i, strategy, elite, archive, stored)
            kit.evaluate_all(run, trials.u[:count], trials.values)
            adaptive.adapt(means[strategy], trials, values, 0.1)
            if strategy == TO_PBEST:
                stored = adaptive.archive_beaten(archive, stored, parents, values, trials.values)
                stored = adaptive.trim(run, archive, stored, size)
            for i in range(count):
                if trials.values[i] < values[i]:
                    gains[strategy] += (values[i] - trials.values[i]) / count
                    kit.replace(x, f, group[i], trials.u[i], trials.values[i])
        generation += 1
        if small and generation % period == 0:
            favoured = _best_strategy(run, gains)


@kit.inlined
def _copy_group(parents: Array, values: Array, x: Array, f: Array, group: Array) -> None:
    """Copy a group's members, with the population's best standing in for the group's worst."""
    for i in range(len(group)):
        kit.replace(parents, values, i, x[group[i]], f[group[i]])
    best = kit.best_of(f)
    kit.replace(parents, values, kit.worst_of(values), x[best], f[best])


@kit.inlined
def _elite(order: Array, values: Array) -> Array:
    """Return the indices of the best 4%. So few are needed that selection beats a sort."""
    count = max(2, members.rounded(0.04 * len(values)))
    # Each of `count` blocks has a value that is at most `limit`, so no higher one is needed.
    block, limit, candidates = len(values) // count, -math.inf, 0
    for start in range(0, count * block, block):
        limit = max(limit, values[start + kit.best_of(values[start : start + block])])
    for i in range(len(values)):
        order[candidates] = i
        candidates += values[i] <= limit
    for place in range(count):
        for later in range(place + 1, candidates):
            if values[order[later]] < values[order[place]]:
                order[place], order[later] = order[later], order[place]
    return order[:count]


@kit.inlined
def _propose(
    run: Run,
    trials: adaptive.Trials,
    x: Array,
    i: int,
    strategy: int,
    elite: Array,
    archive: Array,
    stored: int,
) -> None:
    u, scale = trials.u[i], trials.scales[i]
    if strategy == TO_PBEST:
        adaptive.current_to_pbest(run, trials, x, i, elite, len(elite), archive, stored)
    elif strategy == CURRENT_TO_RAND:
        donors = partners.three(run, len(x), partners.NOBODY)
        differential.current_to_rand(run, u, x, i, donors, scale)
    else:
        differential.rand_1(run, u, x, partners.NOBODY, scale)
        differential.crossover(run, u, x[i], trials.rates[i])
    kit.midpoint(run, u, x[i])


@kit.inlined
def _best_strategy(run: Run, gains: Array) -> int:
    """Return the strategy that gained most for an evaluation, and reset the gains."""
    tied = gains[0] == gains[1] == gains[2]
    winner = kit.below(run, 3) if tied else kit.worst_of(gains)  # The highest.
    gains[0] = gains[1] = gains[2] = 0.0
    return winner
