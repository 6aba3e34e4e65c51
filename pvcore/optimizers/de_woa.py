"""A stand-in for DE_WOA: a DE mutant is crossed with a whale's move instead of the parent."""

import math

from pvcore import kit
from pvcore.compiled.simd import exp2
from pvcore.kit import Array, Run
from pvcore.operators import approximations, differential, members, moves, partners


@kit.optimizer(
    name="de-woa",
    title="Differential evolution with whale optimization",
    reference="Xiong et al. 2018",
    fidelity="approximate",
    revision=2,
    population=20,
    min_population=6,
    readings=(
        "Neither the paper nor its code was available. Only F, CR and the two parent algorithms "
        "are known, and the way they are combined is ours.",
        "It is clearly weaker than the DE_WOA whose results Xiong et al. 2023 print.",
    ),
)
def search(run: Run, size: int) -> None:
    x, f, trials, values = members.populate_in_groups(run, size)
    each, whales = kit.for_each(run), kit.by_coordinate(run, x)
    while kit.generation(run, x):
        for i in kit.groups(x):
            a, b, c = partners.three(each, size, i)
            _whale_move(each, whales[i], x[i], x[a])
            moves.move(trials[i], x[a], kit.between(each, 0.1, 1.0), x[b], x[c])
            differential.crossover(each, trials[i], whales[i], kit.uniform(each))
            kit.redraw(each, trials[i])
        kit.evaluate_all(run, trials, values)
        members.keep_no_worse(x, f, trials, values)


@kit.inlined
def _whale_move(run: Run, whale: Array, own: Array, random_member: Array) -> None:
    """Spiral around the best point, or encircle it or, on a long step, a random member."""
    best, spirals, turn = run.best_x, kit.uniform(run) < 0.5, moves.signed_uniform(run)
    spiral = exp2(turn / math.log(2)) * approximations.sine(turn + 0.25)  # e^turn·cos(2π·turn)
    a, c = 2 * (1 - run.progress) * moves.signed_uniform(run), 2 * kit.uniform(run)
    for j in range(run.dimensions):
        prey = kit.where(abs(a) < 1, best[j], random_member[j])
        encircling = prey - a * abs(c * prey - own[j])
        whale[j] = kit.where(spirals, best[j] + abs(best[j] - own[j]) * spiral, encircling)
