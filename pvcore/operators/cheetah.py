"""The cheetah optimizer. Equation numbers are those of Memon, Akbari and Zare 2023."""

import math

from pvcore import kit
from pvcore.kit import Run
from pvcore.operators import members, moves

REFERENCE = "Memon, Akbari and Zare 2023, doi:10.20944/preprints202307.0270.v2"
READINGS = (
    "The choice between search and attack is given only in a figure. A coordinate searches if "
    "H > 3U, the test of the original CO, with H keeping its sign.",
    "Hunting time and going home are not defined: time is the share of the budget that is spent, "
    "and there is no restart.",
    "No repair is stated. A coordinate outside the box is redrawn, as in ICO.",
)


@kit.inlined
def eagerness(run: Run) -> float:
    """The amplitude of H in Eq. 25."""
    return math.exp(2 * (1 - run.progress))


@kit.inlined
def hunt(run: Run, size: int, waiting: float, shared_draws: bool) -> None:
    """CO, in which a coordinate waits with the probability ``waiting``.

    With ``shared_draws``, a cheetah's coordinates share the random factors of Eq. 18 and 23.
    """
    x, f = kit.populate(run, size)
    group, u = kit.indices(run, size), members.point(run)
    z = turn = 0.0
    while kit.generation(run, x):
        amplitude, hunters = eagerness(run), 2 + kit.below(run, size - 1)
        kit.shuffle(run, group, hunters)
        for place in range(hunters):
            i, k = group[place], group[place + 1 if place + 1 < hunters else place - 1]
            if shared_draws:
                z, turn = kit.normal(run), _turning_factor(run)
            for j in range(run.dimensions):
                if kit.uniform(run) < waiting:
                    u[j] = x[i, j]  # Eq. 21
                elif amplitude * moves.signed(run) > 3 * kit.uniform(run):
                    z = z if shared_draws else kit.normal(run)
                    span = moves.width(run, j) if place == 0 else x[i, j] - x[k, j]  # Eq. 19, 20
                    u[j] = x[i, j] + 0.001 * run.progress * span / z  # Eq. 18
                else:
                    turn = turn if shared_draws else _turning_factor(run)
                    u[j] = run.best_x[j] + turn * (x[k, j] - x[i, j])  # Eq. 22, 24
            kit.redraw(run, u)
            members.attempt(run, x, f, i, u)


@kit.inlined
def _turning_factor(run: Run) -> float:
    r = kit.normal(run)
    return abs(r) ** math.exp(r / 2) * math.sin(2 * math.pi * r)  # Eq. 23
