"""CoDE: each member tries three strategies, and the best of the three trials competes."""

from pvcore import kit
from pvcore.operators import differential, members


@kit.optimizer(
    name="code",
    title="Composite differential evolution",
    reference="Wang, Cai and Zhang 2011",
    fidelity="original",
    revision=2,
    population=30,
    min_population=6,
    readings=("All three trials count, so a generation costs 3N evaluations.",),
)
def search(run: kit.Run, size: int) -> None:
    x, f, first, values = members.populate_in_groups(run, size)
    each, second, third = kit.for_each(run), kit.by_coordinate(run, x), kit.by_coordinate(run, x)
    while kit.generation(run, x):
        for i in kit.groups(x):
            scale, cr = differential.composite_f_and_cr(each)
            differential.rand_1(each, first[i], x, i, scale)
            differential.crossover(each, first[i], x[i], cr)
            scale, _ = differential.composite_f_and_cr(each)
            donors = differential.any_three(each, size)
            differential.current_to_rand(each, second[i], x, i, donors, scale)
            scale, cr = differential.composite_f_and_cr(each)
            differential.rand_2(each, third[i], x, i, kit.uniform(each), scale)
            differential.crossover(each, third[i], x[i], cr)
        # Offered one after another, the best of a member's three trials stays.
        for trials in (first, second, third):
            for i in kit.groups(x):
                kit.reflect(each, trials[i])
            kit.evaluate_all(run, trials, values)
            members.keep_no_worse(x, f, trials, values)
