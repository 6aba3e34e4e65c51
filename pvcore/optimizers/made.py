"""MADE: success-history DE, with a simplex search from the best member once that is good."""

from pvcore import kit
from pvcore.operators import adaptive, members, simplex

SLOTS = 100


@kit.optimizer(
    name="made",
    title="Memetic adaptive differential evolution",
    reference="Li et al. 2019",
    fidelity="original",
    population=20,
    min_population=10,
    settings={
        "eps": kit.Real(0.05, 1e-4, 10, "RMSE [A] below which the simplex search runs", log=True)
    },
    readings=(
        "Each vertex of the simplex is clipped. The authors' search is unbounded, and they discard "
        "runs that end outside the box.",
        "eps is 0.05 on every problem, where the authors' code sets it by problem. On a curve "
        "whose optimum is above eps, the simplex search never starts.",
    ),
)
def search(run: kit.Run, size: int, eps: float) -> None:
    x, f = kit.populate(run, size)
    trials, order = adaptive.make_trials(run, *members.allocate(run, size)), kit.indices(run, size)
    memory, slot = adaptive.make_memory(run, SLOTS), 0
    archive, stored = kit.matrix(run, 2 * size, run.dimensions), 0
    local = simplex.make(run)
    while kit.generation(run, x):
        kit.rank(order, f)
        for i in range(size):
            means = memory[kit.below(run, SLOTS)]
            adaptive.draw_f_and_cr(run, trials, i, means[0], means[1])
            elite = max(2, int(kit.between(run, 2.0, 0.2 * size)))
            adaptive.current_to_pbest(run, trials, x, i, order, elite, archive, stored)
            kit.redraw(run, trials.u[i])
        kit.evaluate_all(run, trials.u, trials.values)
        successes = adaptive.success_means(trials, f, weighted=True)
        if successes.any:
            memory[slot, 0], memory[slot, 1] = successes.lehmer_f, successes.mean_cr
            slot = (slot + 1) % SLOTS
        stored = adaptive.select(run, x, f, trials, archive, stored, size)
        best = kit.best_of(f)
        if f[best] < eps:
            simplex.refine(run, local, x, f, best)
