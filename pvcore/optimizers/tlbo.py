"""Teaching and learning: members step from the mean towards the best, then learn in pairs."""

from pvcore import kit
from pvcore.operators import members, moves, teaching


@kit.optimizer(
    name="tlbo",
    title="Teaching-learning-based optimization",
    reference="Rao, Savsani and Vakharia 2011",
    fidelity="original",
    population=50,
    min_population=6,
    readings=(
        "Both phases count, so a generation costs 2N evaluations.",
        "The teacher and the mean follow every replacement at once.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    u, mean = members.point(run), members.point(run)
    while kit.generation(run, x):
        teaching.both_phases(run, x, f, u, mean, moves.CLIP)
