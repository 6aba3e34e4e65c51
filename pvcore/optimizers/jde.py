"""jDE: each member carries its own F and CR, and keeps new ones that succeed."""

from pvcore import kit
from pvcore.operators import differential, members


@kit.optimizer(
    name="jde",
    title="Self-adaptive differential evolution",
    reference="Brest et al. 2006",
    fidelity="original",
    revision=2,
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
    x, f, u, values = members.populate_in_groups(run, size)
    each, scales, rates = kit.for_each(run), kit.vector(run, size), kit.vector(run, size)
    own_scales, own_rates = kit.vector(run, size), kit.vector(run, size)
    for member in range(size):
        own_scales[member], own_rates[member] = 0.5, 0.9
    while kit.generation(run, x):
        for i in kit.groups(x):
            new_scale, new_rate = kit.between(each, 0.1, 1.0), kit.uniform(each)
            scales[i] = kit.where(kit.uniform(each) < tau_f, new_scale, own_scales[i])
            rates[i] = kit.where(kit.uniform(each) < tau_cr, new_rate, own_rates[i])
            differential.rand_1(each, u[i], x, i, scales[i])
            differential.crossover(each, u[i], x[i], rates[i])
            kit.reflect(each, u[i])
        kit.evaluate_all(run, u, values)
        for i in kit.groups(x):
            better = values[i] < f[i]
            members.replace_if(better, x, f, i, u[i], values[i])
            own_scales[i] = kit.where(better, scales[i], own_scales[i])
            own_rates[i] = kit.where(better, rates[i], own_rates[i])
