"""A stand-in for DE_WOA: a DE mutant is crossed with a whale's move instead of the parent."""

import math

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import approximations, differential, members, moves, partners


@kit.optimizer(
    name="de-woa",
    title="Differential evolution with whale optimization",
    reference="Xiong et al. 2018",
    fidelity="approximate",
    population=20,
    min_population=6,
    readings=(
        "Neither the paper nor its code was available. Only F, CR and the two parent algorithms "
        "are known, and the way they are combined is ours.",
        "It is clearly weaker than the DE_WOA whose results Xiong et al. 2023 print.",
    ),
)
def search(run: Run, size: int) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    whale = members.point(run)
    while kit.generation(run, x):
        for i in range(size):
            a, b, c = partners.three(run, size, i)
            _whale_move(run, whale, x[i], x[a])
            moves.move(trials[i], x[a], kit.between(run, 0.1, 1.0), x[b], x[c])
            differential.crossover(run, trials[i], whale, kit.uniform(run))
            kit.redraw(run, trials[i])
        kit.evaluate_all(run, trials, values)
        members.keep_no_worse(x, f, trials, values)


@kit.inlined
def _whale_move(run: Run, whale: Array, own: Array, random_member: Array) -> None:
    """Spiral around the best point, or encircle it or, on a long step, a random member."""
    best = run.best_x
    if kit.uniform(run) < 0.5:
        turn = moves.signed_uniform(run)
        spiral = math.exp(turn) * approximations.sine(turn + 0.25)  # cos(2π·turn)
        for j in range(run.dimensions):
            whale[j] = best[j] + abs(best[j] - own[j]) * spiral
    else:
        a, c = 2 * (1 - run.progress) * moves.signed_uniform(run), 2 * kit.uniform(run)
        for j in range(run.dimensions):
            prey = best[j] if abs(a) < 1 else random_member[j]
            whale[j] = prey - a * abs(c * prey - own[j])
