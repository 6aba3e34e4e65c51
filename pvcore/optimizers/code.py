"""CoDE: each member tries three strategies, and the best of the three trials competes."""

from pvcore import kit
from pvcore.operators import differential, members


@kit.optimizer(
    name="code",
    title="Composite differential evolution",
    reference="Wang, Cai and Zhang 2011",
    fidelity="original",
    population=30,
    min_population=6,
    readings=("All three trials count, so a generation costs 3N evaluations.",),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, 3 * size)
    while kit.generation(run, x):
        for i in range(size):
            first, second, third = trials[3 * i], trials[3 * i + 1], trials[3 * i + 2]
            scale, cr = differential.composite_f_and_cr(run)
            differential.rand_1(run, first, x, i, scale)
            differential.crossover(run, first, x[i], cr)
            scale, _ = differential.composite_f_and_cr(run)
            differential.current_to_rand(
                run, second, x, i, differential.any_three(run, size), scale
            )
            scale, cr = differential.composite_f_and_cr(run)
            differential.rand_2(run, third, x, i, kit.uniform(run), scale)
            differential.crossover(run, third, x[i], cr)
        for u in trials:
            kit.reflect(run, u)
        kit.evaluate_all(run, trials, values)
        for i in range(size):
            best = 3 * i + kit.best_of(values[3 * i : 3 * i + 3])
            if values[best] <= f[i]:
                kit.replace(x, f, i, trials[best], values[best])
