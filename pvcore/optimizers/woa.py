"""Whale optimization: a member encircles the best point or a random member, or spirals to the best.

With a falling from 2 to 0, A = a·(2·r1 − 1) and C = 2·r2, a member X moves to

    encircle    X* − A·|C·X* − X|                   half of the time, if |A| < 1
    search      X_rand − A·|C·X_rand − X|           half of the time, otherwise
    spiral      X* + |X* − X|·exp(b·l)·cos(2π·l)    the other half

where X* is the best point. Every move is accepted.
"""

import math

from pvcore import kit
from pvcore.operators import approximations


@kit.optimizer(
    name="woa",
    title="Whale optimization algorithm",
    reference="Mirjalili and Lewis 2016",
    fidelity="original",
    population=30,
    min_population=2,
    settings={"b": kit.Real(1, 0, 3, "how quickly the spiral widens")},
    readings=(
        "This follows EvoloPy's implementation. A, C and l are drawn once for a member, the random "
        "member anew for each coordinate, and the lower end of l falls from −1 to −2.",
        "Members move in turn, and are clipped once all have moved.",
    ),
)
def search(run: kit.Run, size: int, b: float) -> None:
    x, f = kit.populate(run, size)
    while kit.generation(run, x):
        t = (run.used - size) / run.budget  # The first generation has a = 2.
        for i in range(size):
            a, c = (2 - 2 * t) * (2 * kit.uniform(run) - 1), 2 * kit.uniform(run)
            turn = 1 - (2 + t) * kit.uniform(run)  # l
            if kit.uniform(run) < 0.5:
                for j in range(run.dimensions):
                    prey = run.best_x[j] if abs(a) < 1 else x[kit.below(run, size), j]
                    x[i, j] = prey - a * abs(c * prey - x[i, j])
            else:
                spiral = math.exp(b * turn) * approximations.sine(turn + 0.25)
                for j in range(run.dimensions):
                    x[i, j] = run.best_x[j] + abs(run.best_x[j] - x[i, j]) * spiral
        for i in range(size):
            kit.clip(run, x[i])
        kit.evaluate_all(run, x, f)
