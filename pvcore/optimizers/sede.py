"""SEDE: the settings of CoDE, with strategies that turn greedier as the budget is spent."""

from pvcore import kit
from pvcore.operators import differential, members, moves


@kit.optimizer(
    name="sede",
    title="Self-adaptive ensemble-based differential evolution",
    reference="Liang et al. 2020",
    fidelity="original",
    revision=2,
    population=30,
    min_population=6,
)
def search(run: kit.Run, size: int) -> None:
    x, f, u, values = members.populate_in_groups(run, size)
    each, v = kit.for_each(run), kit.by_coordinate(run, x)
    while kit.generation(run, x):
        for i in kit.groups(x):
            scale, cr = differential.composite_f_and_cr(each)
            differential.rand_1(each, u[i], x, i, scale)
            differential.current_to_best(each, v[i], run.best_x, x, i, scale)
            moves.copy_if(kit.uniform(each) <= run.progress, u[i], v[i])
            differential.crossover(each, u[i], x[i], cr)
            donors = differential.any_three(each, size)
            differential.current_to_rand(each, v[i], x, i, donors, scale)
            moves.copy_if(kit.uniform(each) < 0.5, u[i], v[i])
            kit.midpoint(each, u[i], x[i])
        kit.evaluate_all(run, u, values)
        members.keep_no_worse(x, f, u, values)
