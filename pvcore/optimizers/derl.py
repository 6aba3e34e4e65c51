"""RLDE: DE/best/1 in which each member learns, by Q-learning, how F should change."""

import math

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import differential, members, moves, partners


@kit.optimizer(
    name="derl",
    title="Reinforcement-learning differential evolution",
    reference="Hu, Gong and Li 2021",
    fidelity="original",
    population=50,
    min_population=6,
    settings={"cr": kit.Real(0.9, 0, 1, "crossover rate")},
    readings=(
        "This is the authors' code as it runs, which the paper may not match: the action that one "
        "member chooses changes the next member's F.",
        "A branch of that code which would reuse successful steps is never entered, and is left "
        "out.",
    ),
)
def search(run: Run, size: int, cr: float) -> None:
    x, f = kit.populate(run, size)
    u, scales, states = members.point(run), kit.vector(run, size), kit.indices(run, size)
    q = kit.matrix(run, 2 * size, 3)  # Row 2i is member i's after a failure, 2i + 1 a success.
    first, action = _fresh_scale(run), kit.below(run, 3)
    for i in range(size):
        scales[i], states[i] = first, 2 * i
    while kit.generation(run, x):
        for i in range(size):
            scales[i] += 0.1 * (action - 1)
            if not 0 < scales[i] < 1:
                scales[i] = _fresh_scale(run)
            a, b = partners.two(run, size, i)
            moves.move(u, run.best_x, scales[i], x[a], x[b])
            differential.crossover(run, u, x[i], cr)
            kit.redraw(run, u)
            action = _softmax_choice(run, q[states[i]])
            reward = int(members.try_replace(run, x, f, i, u))
            before, after = q[states[i]], q[2 * i + reward]
            target = reward + 0.9 * max(after[0], after[1], after[2])
            before[action] += 0.1 * (target - before[action])
            states[i] = 2 * i + reward


@kit.inlined
def _fresh_scale(run: Run) -> float:
    return 0.5 + 0.3 * kit.normal(run)


@kit.inlined
def _softmax_choice(run: Run, q: Array) -> int:
    down, up = math.exp(q[0] - q[1]), math.exp(q[2] - q[1])
    draw = kit.uniform(run) * (down + 1 + up)
    return (draw >= down) + (draw >= down + 1)
