"""MLBSA: members learn from an old population and a peer at once, or from the best point."""

from pvcore import kit
from pvcore.operators import backtracking, chaos, members, moves


@kit.optimizer(
    name="mlbsa",
    title="Multiple learning backtracking search",
    reference="Yu et al. 2018",
    fidelity="secondary",
    population=50,
    min_population=6,
    settings=backtracking.SETTINGS,
    readings=(
        "Every coordinate moves. The third-party code builds the mask of BSA but never uses it.",
        chaos.READING,
    ),
)
def search(run: kit.Run, size: int, amplitude: float) -> None:
    x, f = kit.populate(run, size)
    history, pairing = backtracking.initialize(run, size)
    u, z = members.point(run), kit.uniform(run)
    while kit.generation(run, x):
        backtracking.update(run, history, pairing, x)
        scale = amplitude * kit.normal(run)
        for i in range(size):
            if kit.uniform(run) < 0.5:
                moves.move(u, x[i], scale, history[pairing[i]], x[i])
                moves.move(u, u, scale, x[kit.other(run, size, (i,))], x[i])
            else:
                moves.move_by_coordinate(run, u, x[i], run.best_x, x[i])
            kit.redraw(run, u)
            members.try_replace(run, x, f, i, u)
        z = chaos.local_search(run, x, f, u, z, moves.REDRAW, relative=False)
