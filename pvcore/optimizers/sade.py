"""SaDE: four strategies, each used and tuned by how it fared in recent generations."""

from typing import NamedTuple

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners

STRATEGIES = 4
RAND_1, CURRENT_TO_BEST_2, RAND_2, CURRENT_TO_RAND = range(STRATEGIES)


class LearningPeriod(NamedTuple):
    """Each strategy's record in the recent generations. The first index is the strategy."""

    tried: Array  # The number of trials in each generation, as a ring.
    won: Array  # The number of successes in all of them.
    rates: Array  # The CR of each success, kept sorted for their median.
    generations: Array  # The generation of each of those.


@kit.optimizer(
    name="sade",
    title="Differential evolution with strategy adaptation",
    reference="Qin, Huang and Suganthan 2009",
    fidelity="original",
    population=50,
    min_population=6,
    settings={"period": kit.Integer(50, 1, 100, "generations that the adaptation looks back on")},
    readings=(
        "Donors are never the member itself.",
        "The r of current-to-rand is drawn for each member. The authors' code draws one in a "
        "generation.",
    ),
)
def search(run: Run, size: int, period: int) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    strategies, rates = kit.indices(run, size), kit.vector(run, size)
    weights, centres = kit.vector(run, STRATEGIES), kit.vector(run, STRATEGIES)
    for s in range(STRATEGIES):
        weights[s], centres[s] = 1.0, 0.5
    recent, generation, order = _allocate(run, period, size), 0, kit.indices(run, size)
    while kit.generation(run, x):
        _assign_strategies(run, strategies, weights)
        for i in range(size):
            rates[i] = -1.0
            while not moves.within(rates[i], 0.0, 1.0):
                rates[i] = centres[strategies[i]] + 0.1 * kit.normal(run)
            _propose(run, trials[i], x, i, strategies[i], rates[i])
        kit.evaluate_all(run, trials, values)
        successes = 0
        for i in range(size):
            order[successes] = i
            successes += values[i] <= f[i]
        kit.rank(order[:successes], rates)
        for s in range(STRATEGIES):
            _record(recent, s, generation, strategies, rates, order[:successes])
        members.keep_no_worse(x, f, trials, values)
        generation += 1
        if generation >= period:
            _adapt(run, recent, weights, centres)


@kit.inlined
def _propose(run: Run, u: Array, x: Array, i: int, strategy: int, cr: float) -> None:
    scale = 0.5 + 0.3 * kit.normal(run)
    if strategy == RAND_1:
        differential.rand_1(run, u, x, i, scale)
    elif strategy == CURRENT_TO_BEST_2:
        moves.move(u, x[i], scale, run.best_x, x[i])
        differential.two_differences(run, u, u, x, i, scale)
    elif strategy == RAND_2:
        differential.rand_2(run, u, x, i, scale, scale)
    else:
        differential.current_to_rand(run, u, x, i, partners.three(run, len(x), i), scale)
    if strategy != CURRENT_TO_RAND:
        differential.crossover(run, u, x[i], cr)
    kit.redraw(run, u)


@kit.inlined
def _assign_strategies(run: Run, strategies: Array, weights: Array) -> None:
    """Share out the strategies in proportion to ``weights``, by stochastic universal sampling."""
    spacing = (weights[0] + weights[1] + weights[2] + weights[3]) / len(strategies)
    offset, strategy, reached = kit.uniform(run), 0, weights[0]
    for n in range(len(strategies)):
        while strategy < STRATEGIES - 1 and (offset + n) * spacing >= reached:
            strategy += 1
            reached += weights[strategy]
        strategies[n] = strategy
    kit.shuffle(run, strategies, len(strategies))


@kit.inlined
def _adapt(run: Run, recent: LearningPeriod, weights: Array, centres: Array) -> None:
    for s in range(STRATEGIES):
        won, rates, tried = int(recent.won[s]), recent.rates[s], 0.0
        for count in recent.tried[s]:
            tried += count
        weights[s] = 0.01 + won / max(tried, 1.0)
        centres[s] = (rates[(won - 1) // 2] + rates[won // 2]) / 2 if won else kit.uniform(run)


@kit.inlined
def _allocate(run: Run, period: int, size: int) -> LearningPeriod:
    most = min(period * size, run.budget + size)
    rates, generations = kit.matrix(run, STRATEGIES, most), kit.matrix(run, STRATEGIES, most)
    tried, won = kit.matrix(run, STRATEGIES, period), kit.vector(run, STRATEGIES)
    return LearningPeriod(tried, won, rates, generations)


@kit.inlined
def _record(
    recent: LearningPeriod, s: int, generation: int, strategies: Array, cr: Array, successes: Array
) -> None:
    """Drop the oldest generation of strategy ``s``, and merge in ``successes``, sorted by CR."""
    period, rates, generations = recent.tried.shape[1], recent.rates[s], recent.generations[s]
    tried = kept = added = 0
    for strategy in strategies:
        tried += strategy == s
    for k in range(int(recent.won[s])):
        rates[kept], generations[kept] = rates[k], generations[k]
        kept += generations[k] > generation - period
    for i in successes:
        added += strategies[i] == s
    recent.tried[s, generation % period], recent.won[s] = tried, kept + added
    for i in successes[::-1]:
        if strategies[i] == s:
            while kept > 0 and rates[kept - 1] > cr[i]:
                kept -= 1
                rates[kept + added], generations[kept + added] = rates[kept], generations[kept]
            added -= 1
            rates[kept + added], generations[kept + added] = cr[i], generation
