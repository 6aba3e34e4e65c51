"""RIME: coordinates are sampled around the best point, and poor members copy its coordinates."""

import math

from pvcore import kit
from pvcore.operators import members, moves


@kit.optimizer(
    name="rime",
    title="Rime optimization",
    reference="Su et al. 2023",
    fidelity="original",
    revision=2,
    population=50,
    min_population=6,
    settings={"steps": kit.Integer(5, 1, 20, "steps in which the reach falls to 0")},
)
def search(run: kit.Run, size: int, steps: int) -> None:
    x, f, trials, values = members.populate_in_groups(run, size)
    each = kit.for_each(run)
    while kit.generation(run, x):
        t, squares = run.progress, 0.0
        stairs = 1 - members.rounded(steps * t) / steps
        reach = moves.signed_uniform(run) * math.cos(10 * math.pi * t) * stairs
        for value in f:
            squares += value**2
        for i in kit.groups(x):
            hardness = f[i] / math.sqrt(squares)
            for j in range(run.dimensions):
                own, soft = x[i, j], run.best_x[j] + reach * moves.random_coordinate(each, j)
                grown = kit.where(kit.uniform(each) < math.sqrt(t), soft, own)
                trials[i, j] = kit.where(kit.uniform(each) < hardness, run.best_x[j], grown)
            kit.clip(each, trials[i])
        kit.evaluate_all(run, trials, values)
        members.keep_better(x, f, trials, values)
