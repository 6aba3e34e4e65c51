"""Salp swarm: leaders sample around the best point, and each follower moves to the one ahead."""

import math

from pvcore import kit
from pvcore.operators import moves


@kit.optimizer(
    name="salp",
    title="Salp swarm algorithm",
    reference="Mirjalili et al. 2017",
    fidelity="original",
    population=50,
    min_population=6,
    readings=(
        "The first half of the chain leads, and the chain is never sorted.",
        "A follower moves towards its predecessor's new position before that is clipped.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    leaders = (size + 1) // 2
    while kit.generation(run, x):
        reach = 2 * math.exp(-((4 * run.progress) ** 2))
        for i in range(leaders):
            for j in range(run.dimensions):
                x[i, j] = run.best_x[j] + moves.sign(run) * reach * moves.random_coordinate(run, j)
        for i in range(leaders, size):
            for j in range(run.dimensions):
                x[i, j] = (x[i, j] + x[i - 1, j]) / 2
        for i in range(size):
            kit.clip(run, x[i])
        kit.evaluate_all(run, x, f)
