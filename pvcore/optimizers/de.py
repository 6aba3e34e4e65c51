"""Differential evolution: a member is crossed with a base point plus scaled differences."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners

STRATEGIES = ("rand1bin", "best1bin", "currenttobest1bin", "rand2bin", "best2bin")
RAND_1, BEST_1, CURRENT_TO_BEST_1, RAND_2, BEST_2 = range(5)


@kit.optimizer(
    name="de",
    title="Differential evolution",
    reference="Storn and Price 1997, doi:10.1023/A:1008202821328",
    fidelity="original",
    revision=2,
    population=50,
    min_population=6,
    settings={
        "f": kit.Real(0.7, 0, 2, "scale of a difference"),
        "cr": kit.Real(0.9, 0, 1, "crossover rate"),
        "strategy": kit.Choice("rand1bin", STRATEGIES, "base point and number of differences"),
        "repair": kit.Choice("redraw", moves.REPAIRS, "way back into the bounds"),
    },
    readings=(
        "The papers that compare with DE state neither F nor CR. F is 0.7 here, because the "
        "textbook 0.5 stalls on these problems.",
    ),
)
def search(run: Run, size: int, f: float, cr: float, strategy: int, repair: int) -> None:
    x, values, trials, trial_values = members.populate_in_groups(run, size)
    each = kit.for_each(run)
    while kit.generation(run, x):
        best = 0 if strategy in (RAND_1, RAND_2) else kit.best_of(values)
        for i in kit.groups(x):
            _mutate(each, trials[i], x, i, x[best], f, strategy)
            differential.crossover(each, trials[i], x[i], cr)
            moves.repair(each, trials[i], x[i], repair)
        kit.evaluate_all(run, trials, trial_values)
        members.keep_no_worse(x, values, trials, trial_values)


@kit.inlined
def _mutate(run: Run, u: Array, x: Array, i: int, best: Array, f: float, strategy: int) -> None:
    if strategy == RAND_1:
        differential.rand_1(run, u, x, i, f)
    elif strategy == RAND_2:
        differential.rand_2(run, u, x, i, f, f)
    elif strategy == BEST_2:
        differential.two_differences(run, u, best, x, i, f)
    elif strategy == BEST_1:
        a, b = partners.two(run, len(x), i)
        moves.move(u, best, f, x[a], x[b])
    else:
        differential.current_to_best(run, u, best, x, i, f)
