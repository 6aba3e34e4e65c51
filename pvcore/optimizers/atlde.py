"""A stand-in for ATLDE: good members tend to be taught, and the rest take a DE mutant."""

from pvcore import kit
from pvcore.operators import differential, members, teaching


@kit.optimizer(
    name="atlde",
    title="Adaptive TLBO with differential evolution",
    reference="Li et al. 2020",
    fidelity="approximate",
    population=50,
    min_population=6,
    settings={"f": kit.Real(0.5, 0, 2, "scale of a difference")},
    readings=(
        "This is the routine in the authors' archive, but probably not the published one: their "
        "driver calls another, which is missing.",
    ),
)
def search(run: kit.Run, size: int, f: float) -> None:
    x, values = kit.populate(run, size)
    order, ranks = kit.indices(run, size), kit.indices(run, size)
    u, mean, teacher = members.point(run), members.point(run), members.point(run)
    while kit.generation(run, x):
        members.find_ranks(ranks, order, values)
        members.find_mean(mean, x)
        kit.copy(teacher, x[order[0]])
        for i in range(size):
            if kit.uniform(run) < (1 - ranks[i] / size) ** 2:
                teaching.teach_scalar(run, u, x[i], teacher, mean)
            else:
                differential.rand_1(run, u, x, i, f)
            kit.redraw(run, u)
            members.try_replace(run, x, values, i, u)
