"""The cheetah optimizer. Equation numbers are those of Memon, Akbari and Zare 2023."""

import math

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import approximations, members, moves

REFERENCE = "Memon, Akbari and Zare 2023, doi:10.20944/preprints202307.0270.v2"
READINGS = (
    "The choice between search and attack is given only in a figure. A coordinate searches if "
    "H > 3U, the test of the original CO, with H keeping its sign.",
    "Hunting time and going home are not defined: time is the share of the budget that is spent, "
    "and there is no restart.",
    "No repair is stated. A coordinate outside the box is redrawn, as in ICO.",
)
WAIT, ATTACK, SEARCH = range(3)
BUFFER = 128  # Random factors drawn ahead. In a loop of their own, their powers and sines overlap.


@kit.inlined
def h_amplitude(run: Run) -> float:
    """Return the amplitude of H in Eq. 25."""
    return math.exp(2 * (1 - run.progress))


@kit.inlined
def search(run: Run, size: int, waiting: float, shared_draws: bool) -> None:
    """Run CO, in which a coordinate waits with the probability ``waiting``.

    With ``shared_draws``, a cheetah's coordinates share the random factors of Eq. 18 and 23.
    """
    x, f = kit.populate(run, size)
    group, u, options = kit.indices(run, size), members.point(run), kit.vector(run, 3)
    zs, turns = kit.vector(run, BUFFER), kit.vector(run, BUFFER)
    next_z = next_turn = BUFFER
    while kit.generation(run, x):
        amplitude, hunters = h_amplitude(run), 2 + kit.below(run, size - 1)
        kit.shuffle(run, group, hunters)
        for place in range(hunters):
            i, k = group[place], group[place + 1 if place + 1 < hunters else place - 1]
            next_z, next_turn = _refill(run, zs, next_z, turns, next_turn)
            for j in range(run.dimensions):
                own, gap = x[i, j], x[k, j] - x[i, j]
                span = moves.width(run, j) if place == 0 else -gap  # Eq. 19, 20
                options[WAIT] = own  # Eq. 21
                options[ATTACK] = run.best_x[j] + turns[next_turn] * gap  # Eq. 22, 24
                options[SEARCH] = own + 0.001 * run.progress * span / zs[next_z]  # Eq. 18
                h, threshold = approximations.two_uniforms(run)
                searching = amplitude * (2 * h - 1) > 3 * threshold
                choice = (kit.uniform(run) >= waiting) * (ATTACK + searching)
                u[j] = options[choice]  # A look-up, since random branches are mispredicted.
                if not shared_draws:
                    next_z += choice == SEARCH
                    next_turn += choice == ATTACK
            next_z, next_turn = next_z + shared_draws, next_turn + shared_draws
            kit.redraw(run, u)
            members.try_replace(run, x, f, i, u)


@kit.inlined
def _refill(run: Run, zs: Array, next_z: int, turns: Array, next_turn: int) -> tuple[int, int]:
    """Redraw the used factors if one member could use up the rest; return the next indices."""
    if max(next_z, next_turn) + run.dimensions < BUFFER:
        return next_z, next_turn
    for n in range(next_z):
        zs[n] = kit.normal(run)
    for n in range(next_turn):
        turns[n] = kit.normal(run)
    for n in range(next_turn):
        r = turns[n]
        turns[n] = abs(r) ** math.exp(r / 2) * approximations.sine(r)  # Eq. 23
    return 0, 0
