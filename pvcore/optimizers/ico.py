"""Improved cheetah optimizer: a member searches around the second best, or steps past the best.

This is Algorithm 2 of Memon, Akbari and Zare 2023. In each generation:

1. Sort the members. The best is the prey X_B, and the second best is the leader X_L.
2. Draw r̂ = r′/r″ from two normal numbers (Eq. 27), and ř uniformly from [0, 1).
3. Each member draws H = exp(2(1 − t/T))·(2·r1 − 1) (Eq. 25), and moves d = ⌊D/m⌋ random
   coordinates, where m is a random whole number from 1 to about D/3:

       search   X_L + r̂·(X_k − X_i)     if H < 0.25                             Eq. 26, 28
       attack   X_B + ř·(X_B − X_i)     otherwise                               Eq. 29, 30

4. The trial replaces its member if it is better.

Paper               Here
n, D                size, run.dimensions
X_i, X_k            x[i], and x[k] of its neighbour in rank
X_B, X_L            prey, leader
r̂, ř                r_search, r_attack
d                   moving
t/T                 run.progress
"""

from pvcore import kit
from pvcore.kit import Run
from pvcore.operators import cheetah, members, moves

READINGS = (
    "The two members of Eq. 28 are the member itself and the next in rank.",
    "The factors of search and attack are drawn once in a generation.",
    "H keeps its sign, so search is a little likelier than attack.",
    "A coordinate outside the box is redrawn.",
)


@kit.optimizer(
    name="ico",
    title="Improved cheetah optimizer",
    reference=cheetah.REFERENCE,
    fidelity="adjusted",
    population=40,
    min_population=2,
    readings=(
        "Departure: D/m coordinates move, with m drawn from 1 to D/3 rounded up. Line 9 of "
        "Algorithm 2 rounds down, so that no coordinate of a single diode would ever wait.",
        *READINGS,
    ),
)
def search(run: Run, size: int) -> None:
    evolve(run, size, (run.dimensions + 2) // 3)


@kit.inlined
def evolve(run: Run, size: int, largest_m: int) -> None:
    x, f = kit.populate(run, size)
    order, coordinates = kit.indices(run, size), kit.indices(run, run.dimensions)
    u, leader, prey = members.point(run), members.point(run), run.best_x
    while kit.generation(run, x):
        kit.rank(order, f)
        kit.copy(leader, x[order[1]])
        r_search, r_attack = kit.normal(run) / kit.normal(run), kit.uniform(run)  # Eq. 27
        amplitude = cheetah.h_amplitude(run)
        for place in range(size):
            i, k = order[place], order[place + 1 if place + 1 < size else place - 1]
            moving = run.dimensions // (1 + kit.below(run, largest_m))  # Line 9
            kit.shuffle(run, coordinates, moving)
            searching = amplitude * moves.signed_uniform(run) < 0.25  # Eq. 25
            kit.copy(u, x[i])
            for j in coordinates[:moving]:
                if searching:
                    u[j] = leader[j] + r_search * (x[k, j] - x[i, j])  # Eq. 26, 28
                else:
                    u[j] = prey[j] + r_attack * (prey[j] - x[i, j])  # Eq. 29, 30
            kit.redraw(run, u)
            members.try_replace(run, x, f, i, u)
