"""SaDE: four strategies, each used and tuned by how it fared in recent generations."""

from typing import NamedTuple

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners

STRATEGIES = 4
RAND_1, CURRENT_TO_BEST_2, RAND_2, CURRENT_TO_RAND = range(STRATEGIES)
FAILED = -1.0


class LearningPeriod(NamedTuple):
    """The trials of the learning period in a ring, and each strategy's record in them."""

    strategies: Array
    rates: Array  # A trial's CR, or FAILED.
    tried: Array
    won: Array
    winning_rates: Array  # Kept sorted, for their median.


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
    recent, generation = _allocate(run, period * size), 0
    while kit.generation(run, x):
        _assign_strategies(run, strategies, weights)
        for i in range(size):
            rates[i] = -1.0
            while not moves.within(rates[i], 0.0, 1.0):
                rates[i] = centres[strategies[i]] + 0.1 * kit.normal(run)
            _propose(run, trials[i], x, i, strategies[i], rates[i])
        kit.evaluate_all(run, trials, values)
        for i in range(size):
            entry = generation % period * size + i
            if generation >= period:
                _remove_trial(recent, entry)
            _add_trial(recent, entry, strategies[i], rates[i] if values[i] <= f[i] else FAILED)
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
        won, rates = recent.won[s], recent.winning_rates[s]
        weights[s] = 0.01 + won / max(recent.tried[s], 1)
        centres[s] = (rates[(won - 1) // 2] + rates[won // 2]) / 2 if won else kit.uniform(run)


@kit.inlined
def _allocate(run: Run, length: int) -> LearningPeriod:
    tried, won = kit.indices(run, STRATEGIES), kit.indices(run, STRATEGIES)
    for s in range(STRATEGIES):
        tried[s] = won[s] = 0
    winning_rates = kit.matrix(run, STRATEGIES, length)
    return LearningPeriod(
        kit.indices(run, length), kit.vector(run, length), tried, won, winning_rates
    )


@kit.inlined
def _add_trial(recent: LearningPeriod, entry: int, strategy: int, rate: float) -> None:
    recent.strategies[entry], recent.rates[entry] = strategy, rate
    recent.tried[strategy] += 1
    if rate != FAILED:
        rates, place = recent.winning_rates[strategy], recent.won[strategy]
        while place > 0 and rates[place - 1] > rate:
            rates[place] = rates[place - 1]
            place -= 1
        rates[place] = rate
        recent.won[strategy] += 1


@kit.inlined
def _remove_trial(recent: LearningPeriod, entry: int) -> None:
    strategy, rate = recent.strategies[entry], recent.rates[entry]
    recent.tried[strategy] -= 1
    if rate != FAILED:
        recent.won[strategy] -= 1
        rates, place = recent.winning_rates[strategy], recent.won[strategy]
        carried = rates[place]
        while carried != rate:
            place -= 1
            rates[place], carried = carried, rates[place]
