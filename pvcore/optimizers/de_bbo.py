"""DE/BBO: the worse a member, the more coordinates it takes from DE or from good members."""

from pvcore import kit
from pvcore.operators import members, migration, partners


@kit.optimizer(
    name="de-bbo",
    title="Differential evolution with biogeography-based optimization",
    reference="Gong, Cai and Ling 2010",
    fidelity="original",
    revision=2,
    population=100,
    min_population=6,
    settings=migration.SETTINGS,
    readings=(
        "The immigration rate of rank k is k/N, as in Chen's code. The paper's is lower by 1/N.",
    ),
)
def search(run: kit.Run, size: int, cr: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    order, wheel, scales = (
        kit.indices(run, size),
        partners.rank_wheel(run, size, 1),
        members.point(run),
    )
    while kit.generation(run, x):
        kit.rank(order, f)
        for place in range(size):
            scale = kit.between(run, 0.1, 1.0)
            for j in range(run.dimensions):
                scales[j] = scale
            migration.migrate(run, trials[order[place]], x, order, place, wheel, scales, cr)
            kit.redraw(run, trials[order[place]])
        kit.evaluate_all(run, trials, values)
        members.keep_better(x, f, trials, values)
