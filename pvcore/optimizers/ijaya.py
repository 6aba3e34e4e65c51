"""IJAYA: a weighted Jaya move or a downhill difference, and a chaotic step for the best."""

from pvcore import kit
from pvcore.operators import chaos, jaya, members, teaching


@kit.optimizer(
    name="ijaya",
    title="Improved Jaya",
    reference="Yu et al. 2017",
    fidelity="secondary",
    population=20,
    min_population=6,
    readings=(
        "Two public ports agree on the moves but not on the repair. It is clipping here.",
        chaos.READING,
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    u, best, worst, z = members.point(run), members.point(run), members.point(run), kit.uniform(run)
    while kit.generation(run, x):
        weight, leader = jaya.copy_best_and_worst(best, worst, x, f), kit.best_of(f)
        for i in range(size):
            if i == leader:
                z = chaos.logistic_map(run, z)
                for j in range(run.dimensions):
                    u[j] = best[j] + kit.uniform(run) * (2 * z - 1)
            elif kit.uniform(run) < 0.5:
                jaya.move(run, u, x[i], best, worst, weight)
            else:
                teaching.learn_from_pair(run, u, x, f, i)
            kit.clip(run, u)
            members.try_replace(run, x, f, i, u)
