"""Jaya: each member steps towards the best member and away from the worst."""

from pvcore import kit
from pvcore.operators import jaya, members


@kit.optimizer(
    name="jaya",
    title="Jaya",
    reference="Rao 2016, doi:10.5267/j.ijiec.2015.8.004",
    fidelity="original",
    revision=2,
    population=50,
    min_population=6,
    readings=(
        "The best and the worst member are fixed during a generation.",
        "The move subtracts the absolute value of a coordinate, as published, so it converges "
        "poorly where the optimum is negative. Its variants share this.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f, trials, values = members.populate_in_groups(run, size)
    each = kit.for_each(run)
    best, worst = members.point(run), members.point(run)
    while kit.generation(run, x):
        jaya.copy_best_and_worst(best, worst, x, f)
        for i in kit.groups(x):
            jaya.move(each, trials[i], x[i], best, worst, 1.0)
            kit.clip(each, trials[i])
        kit.evaluate_all(run, trials, values)
        members.keep_better(x, f, trials, values)
