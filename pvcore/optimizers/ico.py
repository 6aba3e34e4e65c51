"""Improved cheetahs: each searches around the runner-up, or attacks past the best point."""

from pvcore import kit
from pvcore.operators import cheetah, members, moves


@kit.optimizer(
    name="ico",
    title="Improved cheetah optimizer",
    reference=cheetah.REFERENCE,
    fidelity="original",
    population=40,
    min_population=2,
    readings=(
        "D/m coordinates move, with m drawn from 1 to D/3 rounded up. Rounded down as printed, no "
        "coordinate of a single diode would ever wait.",
        "The two members of Eq. 28 are the member itself and the next in rank.",
        "The factors of search and attack are drawn once in a generation.",
        "H keeps its sign, so search is a little likelier than attack.",
        "A coordinate outside the box is redrawn.",
    ),
)
def search(run: kit.Run, size: int) -> None:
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
            moving = run.dimensions // (1 + kit.below(run, (run.dimensions + 2) // 3))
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
