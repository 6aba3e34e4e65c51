"""Jaya: each member steps towards the best member and away from the worst."""

from pvcore import kit
from pvcore.operators import jaya, members


@kit.optimizer(
    name="jaya",
    title="Jaya",
    reference="Rao 2016, doi:10.5267/j.ijiec.2015.8.004",
    fidelity="original",
    population=50,
    min_population=6,
    readings=(
        "The best and the worst member are fixed during a generation.",
        "The move subtracts the absolute value of a coordinate, as published, so it converges "
        "poorly where the optimum is negative. Its variants share this.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    best, worst = members.point(run), members.point(run)
    while kit.generation(run, x):
        jaya.copy_best_and_worst(best, worst, x, f)
        for i in range(size):
            jaya.move(run, trials[i], x[i], best, worst, 1.0)
            kit.clip(run, trials[i])
        kit.evaluate_all(run, trials, values)
        members.keep_better(x, f, trials, values)
