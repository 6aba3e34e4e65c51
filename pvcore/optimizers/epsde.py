"""EPSDE: members draw a strategy, an F and a CR, from those that succeeded or at random."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners

BEST_2, RAND_1, CURRENT_TO_RAND = range(3)
SETTINGS = 3 * 6 * 9  # A setting's number stands for a strategy, F in 0.4-0.9 and CR in 0.1-0.9.
WINDOW = 11  # Generations over which the rate of failure is taken.


@kit.optimizer(
    name="epsde",
    title="Differential evolution with an ensemble of parameters and strategies",
    reference="Mallipeddi et al. 2011",
    fidelity="original",
    population=50,
    min_population=6,
    readings=(
        "This follows the authors' code, in which every member draws anew in each generation. "
        "Accounts of the paper let a successful member keep its setting.",
        "A coordinate outside the box is redrawn, and F has no jitter.",
    ),
)
def search(run: Run, size: int) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    successful, count = kit.indices(run, size), 0
    failures, generation = kit.vector(run, WINDOW), 0
    while kit.generation(run, x):
        if count + size > len(successful):
            successful = _doubled(run, successful)
        reuse, listed, reused = (
            _total(failures) / (size * min(max(generation, 1), WINDOW)),
            count,
            0,
        )
        for i in range(size):
            from_list = listed > 0 and kit.uniform(run) < reuse
            setting = successful[kit.below(run, listed)] if from_list else kit.below(run, SETTINGS)
            _propose(run, trials[i], x, i, setting)
            values[i] = kit.evaluate(run, trials[i])
            if values[i] < f[i]:
                successful[count] = setting
                count += 1
                reused += from_list
        members.keep_better(x, f, trials, values)
        failures[generation % WINDOW] = size - (count - listed)
        generation += 1
        for _ in range(reused):
            successful[kit.below(run, count)] = successful[count - 1]
            count -= 1


@kit.inlined
def _propose(run: Run, u: Array, x: Array, i: int, setting: int) -> None:
    strategy, scale, cr = setting % 3, (4 + setting // 3 % 6) / 10, (1 + setting // 18) / 10
    if strategy == BEST_2:
        differential.two_differences(run, u, run.best_x, x, partners.NOBODY, scale)
    elif strategy == RAND_1:
        differential.rand_1(run, u, x, partners.NOBODY, scale)
    else:
        a, b, c = partners.three(run, len(x), partners.NOBODY)
        moves.move_by_coordinate(run, u, x[i], x[a], x[i])
        moves.move(u, u, scale, x[b], x[c])
    if strategy != CURRENT_TO_RAND:
        differential.crossover(run, u, x[i], cr)
    kit.redraw(run, u)


@kit.inlined
def _total(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@kit.inlined
def _doubled(run: Run, entries: Array) -> Array:
    larger = kit.indices(run, 2 * len(entries))
    kit.copy(larger[: len(entries)], entries)
    return larger
