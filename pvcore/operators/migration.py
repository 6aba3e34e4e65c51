"""The migration operator of DE/BBO, in which poor members copy coordinates from good ones."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import approximations, partners

SETTINGS = {"cr": kit.Real(0.9, 0, 1, "chance that a changed coordinate comes from DE")}


@kit.inlined
def migrate(
    run: Run, u: Array, x: Array, order: Array, place: int, wheel: Array, scales: Array, cr: float
) -> None:
    """Build the trial of the member at ``place`` in the ranking, with an F for each coordinate."""
    i, immigration = order[place], (place + 1) / len(x)
    a, b, c = partners.three(run, len(x), i)
    forced = kit.below(run, run.dimensions)
    for j in range(run.dimensions):
        # The common cases are a choice between two values, which needs no branch.
        first, second = approximations.two_uniforms(run)
        own, mutant = x[i, j], x[a, j] + scales[j] * (x[b, j] - x[c, j])
        u[j] = mutant if first < immigration else own
        if (first < immigration) & (second >= cr) & (j != forced):
            u[j] = x[order[partners.roulette(run, wheel)], j]
