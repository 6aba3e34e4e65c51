"""jDE: each member carries its own F and CR, and keeps new ones that succeed."""

from pvcore import kit
from pvcore.operators import adaptive, differential


@kit.optimizer(
    name="jde",
    title="Self-adaptive differential evolution",
    reference="Brest et al. 2006",
    fidelity="original",
    population=100,
    min_population=6,
    settings={
        "tau_f": kit.Real(0.1, 0, 1, "chance of trying a new F"),
        "tau_cr": kit.Real(0.1, 0, 1, "chance of trying a new CR"),
    },
    readings=(
        "A coordinate outside the box is reflected.",
        "Abd El-Mageed et al. cite under this name a variant that also adapts its population. This "
        "is the plain jDE.",
    ),
)
def search(run: kit.Run, size: int, tau_f: float, tau_cr: float) -> None:
    x, f = kit.populate(run, size)
    u, values, scales, rates = adaptive.make_trials(run, size)
    own_scales, own_rates = kit.vector(run, size), kit.vector(run, size)
    for i in range(size):
        own_scales[i], own_rates[i] = 0.5, 0.9
    while kit.generation(run, x):
        for i in range(size):
            scales[i] = kit.between(run, 0.1, 1.0) if kit.uniform(run) < tau_f else own_scales[i]
            rates[i] = kit.uniform(run) if kit.uniform(run) < tau_cr else own_rates[i]
            differential.rand_1(run, u[i], x, i, scales[i])
            differential.crossover(run, u[i], x[i], rates[i])
            kit.reflect(run, u[i])
        kit.evaluate_all(run, u, values)
        for i in range(size):
            if values[i] < f[i]:
                kit.replace(x, f, i, u[i], values[i])
                own_scales[i], own_rates[i] = scales[i], rates[i]
