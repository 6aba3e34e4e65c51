"""Marine predators: Brownian moves early and Lévy flights late, each followed by a random jump."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves


@kit.optimizer(
    name="mpa",
    title="Marine predators algorithm",
    reference="Faramarzi et al. 2020",
    fidelity="original",
    population=50,
    min_population=6,
    settings={
        "p": kit.Real(0.5, 0, 1, "scale of a foraging step"),
        "fads": kit.Real(0.2, 0, 1, "chance of a leap by a fish aggregating device"),
    },
    readings=("Both sweeps count, so a generation costs 2N evaluations.",),
)
def search(run: Run, size: int, p: float, fads: float) -> None:
    x, f = kit.populate(run, size)
    trials, values = members.allocate(run, size)
    heads, tails = kit.indices(run, size), kit.indices(run, size)
    while kit.generation(run, x):
        fading = (1 - run.progress) ** (2 * run.progress)
        for i in range(size):
            _forage(run, trials[i], x[i], i < size // 2, p, fading)
        _select(run, x, f, trials, values)
        if kit.uniform(run) < fads:
            for i in range(size):
                for j in range(run.dimensions):
                    leap = fading * moves.random_coordinate(run, j)
                    trials[i, j] = x[i, j] + leap * (kit.uniform(run) < fads)
        else:
            q = kit.uniform(run)
            kit.shuffle(run, heads, size)
            kit.shuffle(run, tails, size)
            for i in range(size):
                moves.move(trials[i], x[i], fads * (1 - q) + q, x[heads[i]], x[tails[i]])
        _select(run, x, f, trials, values)


@kit.inlined
def _forage(run: Run, u: Array, own: Array, first_half: bool, p: float, fading: float) -> None:
    early, late = run.progress < 1 / 3, run.progress >= 2 / 3
    flying = late or (first_half and not early)
    exploring = early or (first_half and not late)
    for j in range(run.dimensions):
        step, top = 0.05 * moves.levy(run) if flying else kit.normal(run), run.best_x[j]
        if exploring:
            u[j] = own[j] + p * kit.uniform(run) * step * (top - step * own[j])
        else:
            u[j] = top + p * fading * step * (step * top - own[j])


@kit.inlined
def _select(run: Run, x: Array, f: Array, trials: Array, values: Array) -> None:
    for u in trials:
        kit.clip(run, u)
    kit.evaluate_all(run, trials, values)
    members.keep_no_worse(x, f, trials, values)
