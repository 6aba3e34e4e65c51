"""A stand-in for SATLBO: the worse a member, the likelier it is taught instead of learning."""

from pvcore import kit
from pvcore.operators import chaos, members, moves, teaching


@kit.optimizer(
    name="satlbo",
    title="Self-adaptive TLBO",
    reference="Yu et al. 2017",
    fidelity="approximate",
    population=40,
    min_population=6,
    readings=(
        "Neither the paper nor its code was available. The outline is recalled, and every formula "
        "is ours.",
        chaos.READING,
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    order, ranks = kit.indices(run, size), kit.indices(run, size)
    u, mean, z = members.point(run), members.point(run), kit.uniform(run)
    while kit.generation(run, x):
        members.find_ranks(ranks, order, f)
        members.find_mean(mean, x)
        for i in range(size):
            if kit.uniform(run) < ranks[i] / size:
                teaching.teach(run, u, x[i], run.best_x, mean)
            elif kit.uniform(run) < 0.5:
                teaching.learn(run, u, x, f, i)
            else:
                teaching.learn_from_pair(run, u, x, f, i)
            kit.clip(run, u)
            teaching.try_replace(run, x, f, i, u, mean)
        z = chaos.local_search(run, x, f, u, z, moves.CLIP, relative=False)
