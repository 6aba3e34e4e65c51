"""EJAYA: Jaya with two learnt scalar factors, opposite points and a shrinking population."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import jaya, members, opposition, tournament_tree


@kit.optimizer(
    name="ejaya",
    title="Opposition-based Jaya with population reduction",
    reference="Yang and Gong 2021",
    fidelity="original",
    revision=2,
    population=30,
    min_population=6,
    settings=opposition.SETTINGS,
    readings=(
        "The population is the size at the start.",
        "Only new opposite points compete. The authors' code also keeps stale ones from larger "
        "populations.",
    ),
)
def search(run: Run, size: int, jump: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    tree = tournament_tree.allocate(run, size)
    best, worst = members.point(run), members.point(run)
    low, high = members.point(run), members.point(run)
    pulls, pushes, mean_pull, mean_push = kit.vector(run, size), kit.vector(run, size), 0.5, 0.5
    while kit.generation(run, x):
        jaya.copy_best_and_worst(best, worst, x, f)
        for i in range(len(x)):
            pulls[i], pushes[i] = _draw_factors(run, mean_pull, mean_push)
            for j in range(run.dimensions):
                own = abs(x[i, j])
                trials[i, j] = x[i, j] + pulls[i] * (best[j] - own) - pushes[i] * (worst[j] - own)
            kit.redraw(run, trials[i])
        kit.evaluate_all(run, trials[: len(x)], values)
        mean_pull = _adapted(mean_pull, pulls, f, values)
        mean_push = _adapted(mean_push, pushes, f, values)
        members.keep_better(x, f, trials, values)
        x, f = members.shrink(run, tree, x, f, size, 3)
        if kit.uniform(run) < jump:
            members.find_extremes(low, high, x)
            for i in range(len(x)):
                opposition.opposite(trials[i], x[i], kit.uniform(run), low, high)
                opposition.redraw_outside(run, trials[i], low, high, low, high)
            kit.evaluate_all(run, trials[: len(x)], values)
            members.merge(tree, x, f, trials[: len(x)], values)


@kit.inlined
def _draw_factors(run: Run, mean_pull: float, mean_push: float) -> tuple[float, float]:
    while True:
        pull, push = mean_pull + 0.1 * kit.cauchy(run), mean_push + 0.1 * kit.cauchy(run)
        if min(pull, push) > 0:
            return (pull, push) if max(pull, push) <= 1 else (1.0, 1.0)


@kit.inlined
def _adapted(mean: float, factors: Array, f: Array, values: Array) -> float:
    """``mean``, moved a tenth of the way to the Lehmer mean of the factors that succeeded."""
    total = squares = 0.0
    for i in range(len(f)):
        factor = factors[i] * (values[i] < f[i])
        total, squares = total + factor, squares + factor**2
    return 0.9 * mean + 0.1 * squares / total if total > 0 else mean
