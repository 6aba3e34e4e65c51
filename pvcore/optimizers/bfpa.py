"""Boosting flower pollination: Gaussian steps, good-minus-poor differences and a chaotic probe."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members, moves


@kit.optimizer(
    name="bfpa",
    title="Boosting flower pollination algorithm",
    reference="Liu et al. 2023, doi:10.3390/s23198324",
    fidelity="original",
    population=30,
    min_population=2,
    settings={
        "p": kit.Real(0.2, 0, 1, "chance of a global move"),
        "alpha": kit.Real(1, 0, 2, "scale of a global move"),
    },
    readings=(
        "One move in five is global. Eq. 17 with p = 0.8 makes it four in five, against the "
        "sentence before it; read that way, the search does not converge.",
        "The population of 30 and alpha = 1 are not in the paper's text.",
        "The random factors of Eq. 18 and 19 are drawn once for a member.",
        "The chaotic step goes to one member of the better half in each generation, as in "
        "Algorithm 2. The prose speaks of helping the poorer half.",
        "The mirror's threshold is half the sum of the bounds, as printed, and a clip follows it.",
    ),
)
def search(run: Run, size: int, p: float, alpha: float) -> None:
    x, f = kit.populate(run, size)
    order, u = kit.indices(run, size), members.point(run)
    good, poor = order[: size // 2], order[size // 2 :]
    while kit.generation(run, x):
        kit.rank(order, f)
        for i in range(size):
            if kit.uniform(run) < p:
                moves.move(u, x[i], alpha * kit.normal(run), run.best_x, x[i])  # Eq. 18
            else:
                a, b = good[kit.below(run, len(good))], poor[kit.below(run, len(poor))]
                moves.move(u, x[i], kit.uniform(run), x[a], x[b])  # Eq. 19
            _repair_and_select(run, x, f, i, u)
        i = good[kit.below(run, len(good))]
        _chaotic_step(run, u, x[i])
        _repair_and_select(run, x, f, i, u)


@kit.inlined
def _chaotic_step(run: Run, u: Array, own: Array) -> None:
    """Algorithm 2."""
    eta, z, spent = kit.between(run, 3.57, 4.0), kit.uniform(run), run.used / run.budget
    for j in range(run.dimensions):
        z = eta * z * (1 - z)  # Eq. 20
        near_best = run.best_x[j] + kit.uniform(run) * (2 * z - 1)
        u[j] = near_best if kit.uniform(run) < spent else own[j]  # Eq. 21


@kit.inlined
def _repair_and_select(run: Run, x: Array, f: Array, i: int, u: Array) -> None:
    """Mirror a small overshoot and clip a large one (Eq. 22, 23), then evaluate and select."""
    for j in range(run.dimensions):
        low, high = run.lower[j], run.upper[j]
        if not moves.within(u[j], low, high):
            bound = high if u[j] > high else low
            u[j] = 2 * bound - u[j] if abs(u[j] - bound) <= (high + low) / 2 else bound
    kit.clip(run, u)
    value = kit.evaluate(run, u)
    if value <= f[i]:
        kit.replace(x, f, i, u, value)
