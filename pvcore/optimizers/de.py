"""Differential evolution: a member is crossed with a base point plus scaled differences."""

from pvcore import kit
from pvcore.operators import differential, moves

STRATEGIES = ("rand1bin", "best1bin", "currenttobest1bin", "rand2bin", "best2bin")
RAND_1, BEST_1, CURRENT_TO_BEST_1, RAND_2, BEST_2 = range(5)


@kit.optimizer(
    name="de",
    title="Differential evolution",
    reference="Storn and Price 1997, doi:10.1023/A:1008202821328",
    fidelity="original",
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
def search(run: kit.Run, size: int, f: float, cr: float, strategy: int, repair: int) -> None:
    x, values = kit.populate(run, size)
    trials, trial_values = kit.matrix(run, size, run.dimensions), kit.vector(run, size)
    winners = kit.indices(run, size)
    while kit.generation(run, x):
        best = 0 if strategy in (RAND_1, RAND_2) else kit.best_of(values)
        for i in range(size):
            donors = _donors(run, size, i, best, strategy)
            differential.mutate_and_cross(run, trials, x, i, donors, f, cr)
        for i in range(size):
            moves.repair(run, trials[i], x[i], repair)
        kit.evaluate_all(run, trials, trial_values)
        differential.select(x, values, trials, trial_values, winners)


@kit.inlined
def _donors(run: kit.Run, size: int, i: int, best: int, strategy: int) -> tuple[int, ...]:
    """The members of the mutant x_base + F·(x_b − x_c), and of a second difference x_d − x_e."""
    a = kit.other(run, size, (i,))
    b = kit.other(run, size, (i, a))
    c = kit.other(run, size, (i, a, b))
    if strategy <= BEST_1:
        return a if strategy == RAND_1 else best, b, c, i, i
    if strategy == CURRENT_TO_BEST_1:
        return i, best, i, b, c
    d = kit.other(run, size, (i, a, b, c))
    e = kit.other(run, size, (i, a, b, c, d))
    return a if strategy == RAND_2 else best, b, c, d, e
