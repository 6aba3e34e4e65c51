"""Backtracking search: some coordinates step towards a member of an earlier population."""

from pvcore import kit
from pvcore.operators import backtracking, members, moves


@kit.optimizer(
    name="bsa",
    title="Backtracking search algorithm",
    reference="Civicioglu 2013",
    fidelity="original",
    population=50,
    min_population=6,
    settings=backtracking.SETTINGS
    | {"mix_rate": kit.Real(1, 0, 1, "largest share of coordinates that move")},
)
def search(run: kit.Run, size: int, amplitude: float, mix_rate: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    history, pairing = backtracking.initialize(run, size)
    coordinates = kit.indices(run, run.dimensions)
    while kit.generation(run, x):
        backtracking.update(run, history, pairing, x)
        scale, mixing = amplitude * kit.normal(run), kit.uniform(run) < 0.5
        for i in range(size):
            u = trials[i]
            moving = 1 + int(mix_rate * kit.uniform(run) * run.dimensions) if mixing else 1
            kit.shuffle(run, coordinates, moving)
            kit.copy(u, x[i])
            for j in coordinates[:moving]:
                u[j] += scale * (history[pairing[i], j] - x[i, j])
                if not moves.within(u[j], run.lower[j], run.upper[j]) and kit.uniform(run) < 0.5:
                    u[j] = moves.random_coordinate(run, j)
            kit.clip(run, u)
        kit.evaluate_all(run, trials, values)
        members.keep_better(x, f, trials, values)
