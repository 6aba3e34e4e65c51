"""PGJAYA: poor members make a weighted Jaya move, and good ones follow other good ones."""

from pvcore import kit
from pvcore.operators import chaos, jaya, members, moves, partners


@kit.optimizer(
    name="pgjaya",
    title="Performance-guided Jaya",
    reference="Yu et al. 2019",
    fidelity="original",
    population=20,
    min_population=6,
    readings=(chaos.READING,),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    order, ranks = kit.indices(run, size), kit.indices(run, size)
    u, best, worst = members.point(run), members.point(run), members.point(run)
    wheel, z = partners.rank_wheel(run, size, 2), kit.uniform(run)
    while kit.generation(run, x):
        weight = jaya.copy_best_and_worst(best, worst, x, f)
        members.find_ranks(ranks, order, f)
        for i in range(size):
            if kit.uniform(run) > (1 - ranks[i] / size) ** 2:
                jaya.move(run, u, x[i], best, worst, weight)
            else:
                a = i
                while a == i:
                    a = order[partners.roulette(run, wheel)]
                moves.move_by_coordinate(run, u, x[i], x[a], x[kit.other(run, size, (i, a))])
            kit.clip(run, u)
            members.try_replace(run, x, f, i, u)
        z = chaos.local_search(run, x, f, u, z, moves.CLIP, relative=False)
