"""The operator of DE/BBO, in which poor members take in coordinates and good ones give them."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import partners

SETTINGS = {"cr": kit.Real(0.9, 0, 1, "chance that a changed coordinate comes from DE")}


@kit.inlined
def migrate(
    run: Run, u: Array, x: Array, order: Array, place: int, wheel: Array, scales: Array, cr: float
) -> None:
    """The trial of the member at ``place`` in the ranking, with an F for each coordinate."""
    i, immigration = order[place], (place + 1) / len(x)
    a, b, c = partners.three(run, len(x), i)
    forced = kit.below(run, run.dimensions)
    for j in range(run.dimensions):
        if kit.uniform(run) >= immigration:
            u[j] = x[i, j]
        elif kit.uniform(run) < cr or j == forced:
            u[j] = x[a, j] + scales[j] * (x[b, j] - x[c, j])
        else:
            u[j] = x[order[partners.roulette(run, wheel)], j]
