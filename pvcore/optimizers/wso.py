"""War strategy: members move by the best and second best, with steps that shrink on success."""

from pvcore import kit
from pvcore.operators import members, moves

RELOCATIONS = 999  # Generations after which the worst soldier is moved.


@kit.optimizer(
    name="wso",
    title="War strategy optimization",
    reference="Ayyarao and Kumar 2022",
    fidelity="original",
    population=50,
    min_population=6,
    settings={
        "threshold": kit.Real(0.8, 0, 1, "chance of moving by the king and a random soldier"),
        "weight": kit.Real(1.5, 0, 3, "each soldier's weight at the start"),
    },
    readings=(
        "This follows the author's code for photovoltaics. Other copies start at a weight of 2, "
        "and one has the threshold 0.1.",
        "As in that code, the worst soldier is relocated without an evaluation and keeps its old "
        "RMSE.",
    ),
)
def search(run: kit.Run, size: int, threshold: float, weight: float) -> None:
    x, f = kit.populate(run, size)
    order, pairing = kit.indices(run, size), kit.indices(run, size)
    u, commander, king = members.point(run), members.point(run), run.best_x
    weights, wins = kit.vector(run, size), kit.vector(run, size)
    for i in range(size):
        weights[i] = weight
    generations, generation = run.budget // size, 0
    while kit.generation(run, x):
        kit.rank(order, f)
        kit.copy(commander, x[order[1]])
        kit.shuffle(run, pairing, size)
        for i in range(size):
            q, r = kit.uniform(run), kit.uniform(run)
            if q < threshold:
                moves.move(u, x[i], 2 * q, king, x[pairing[i]])
                moves.move(u, u, weights[i] * r, commander, x[i])
            else:
                for j in range(run.dimensions):
                    advance = r * (weights[i] * king[j] - x[i, j])
                    u[j] = x[i, j] + 2 * q * (commander[j] - king[j]) + advance
            kit.clip(run, u)
            if members.try_replace(run, x, f, i, u):
                wins[i] += 1
                weights[i] *= (1 - wins[i] / generations) ** 2
        generation += 1
        if generation <= RELOCATIONS:
            moves.move(x[kit.worst_of(f)], run.lower, kit.uniform(run), run.upper, run.lower)
