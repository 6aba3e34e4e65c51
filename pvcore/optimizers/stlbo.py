"""STLBO: a chaotic local search replaces the teacher, and members learn from pairs."""

from pvcore import kit
from pvcore.operators import chaos, members, moves, teaching


@kit.optimizer(
    name="stlbo",
    title="Simplified TLBO",
    reference="Niu, Zhang and Li 2014",
    fidelity="secondary",
    population=20,
    min_population=6,
    readings=(
        "A coordinate outside the box is clipped.",
        chaos.READING,
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    u, z = members.point(run), kit.uniform(run)
    while kit.generation(run, x):
        z = chaos.local_search(run, x, f, u, z, moves.CLIP, relative=True)
        for i in range(size):
            head, tail = teaching.ordered_pair(run, f, i)
            moves.move(u, x[i], kit.uniform(run), x[head], x[tail])
            kit.clip(run, u)
            members.try_replace(run, x, f, i, u)
