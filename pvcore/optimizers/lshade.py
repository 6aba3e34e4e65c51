"""L-SHADE: DE that remembers successful F and CR, while its population shrinks to four."""

import math

from pvcore import kit
from pvcore.compiled.groups import first_rows
from pvcore.operators import adaptive, members, tournament_tree

TERMINAL = -math.inf  # A mean CR from which every draw is clipped to 0.


@kit.optimizer(
    name="lshade",
    title="Success-history differential evolution with a shrinking population",
    reference="Tanabe and Fukunaga 2014",
    fidelity="original",
    revision=2,
    population=18,
    population_per_dimension=True,
    min_population=6,
    settings={
        "p": kit.Real(0.11, 0, 0.5, "share of members that count as the best"),
        "slots": kit.Integer(5, 1, 50, "length of the memory of F and CR"),
        "archive_rate": kit.Real(1.4, 0, 3, "size of the archive, in populations"),
    },
    readings=("The population is the size at the start.",),
)
def search(run: kit.Run, size: int, p: float, slots: int, archive_rate: float) -> None:
    x, f, u, values = members.populate_in_groups(run, size)
    each, trials = kit.for_each(run), adaptive.make_trials(run, u, values)
    order = kit.indices(run, size)
    memory, slot = adaptive.make_memory(run, slots), 0
    capacity, stored = members.rounded(archive_rate * size), 0
    archive = kit.matrix(run, capacity + size, run.dimensions)
    tree = tournament_tree.allocate(run, size)
    while kit.generation(run, x):
        kit.rank(order, f)
        elite = max(2, members.rounded(p * len(x)))
        for i in kit.groups(x):
            means = memory[kit.below(each, slots)]
            adaptive.draw_f_and_cr(each, trials, i, means[0], means[1])
            adaptive.current_to_pbest(each, trials, x, i, order, elite, archive, stored)
            kit.midpoint(each, u[i], x[i])
        kit.evaluate_all(run, first_rows(u, len(x)), values)
        successes = adaptive.success_means(trials, f, weighted=True)
        if successes.any:
            ended = memory[slot, 1] == TERMINAL or successes.lehmer_cr == 0
            memory[slot, 0] = successes.lehmer_f
            memory[slot, 1] = TERMINAL if ended else successes.lehmer_cr
            slot = (slot + 1) % slots
        stored = adaptive.select(run, x, f, trials, archive, stored, capacity)
        x, f = members.shrink(run, tree, x, f, size, 4)
        if len(x) < len(order):
            order = members.reset_order(order[: len(x)])
            capacity = members.rounded(archive_rate * len(x))
            stored = adaptive.trim(run, archive, stored, capacity)
