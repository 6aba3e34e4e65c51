"""SEDE: the settings of CoDE, with strategies that turn greedier as the budget is spent."""

from pvcore import kit
from pvcore.operators import differential, members, moves, partners


@kit.optimizer(
    name="sede",
    title="Self-adaptive ensemble-based differential evolution",
    reference="Liang et al. 2020",
    fidelity="original",
    population=30,
    min_population=6,
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    while kit.generation(run, x):
        for i in range(size):
            u = trials[i]
            scale, cr = differential.composite_f_and_cr(run)
            if kit.uniform(run) < 0.5:
                differential.current_to_rand(run, u, x, i, differential.any_three(run, size), scale)
            else:
                if kit.uniform(run) > run.progress:
                    differential.rand_1(run, u, x, i, scale)
                else:
                    a, b = partners.two(run, size, i)
                    moves.move(u, x[i], scale, run.best_x, x[i])
                    moves.move(u, u, scale, x[a], x[b])
                differential.crossover(run, u, x[i], cr)
            kit.midpoint(run, u, x[i])
        kit.evaluate_all(run, trials, values)
        members.keep_no_worse(x, f, trials, values)
