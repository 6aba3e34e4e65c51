"""Flower pollination: a Lévy flight along the way to the best point, or a random difference."""

from pvcore import kit
from pvcore.operators import members, moves, partners


@kit.optimizer(
    name="fpa",
    title="Flower pollination algorithm",
    reference="Liu et al. 2023, doi:10.3390/s23198324",
    fidelity="adjusted",
    population=30,
    min_population=3,
    settings={"p": kit.Real(0.2, 0, 1, "chance of a global move")},
    readings=(
        "Departure: one move in five is global, as in bfpa. Eq. 17 with p = 0.8 makes it four in "
        "five.",
        "Departure: the exponent of the Lévy step is 1/λ, as Mantegna's method needs. Eq. 14 "
        "prints λ − 1.",
        "The population is not in the paper's text. It is that of bfpa.",
        "The Lévy step has no scale factor, since Eq. 12 shows none.",
    ),
)
def search(run: kit.Run, size: int, p: float) -> None:
    x, f = kit.populate(run, size)
    u = members.point(run)
    while kit.generation(run, x):
        for i in range(size):
            if kit.uniform(run) < p:
                for j in range(run.dimensions):
                    u[j] = x[i, j] + moves.levy(run) * (x[i, j] - run.best_x[j])  # Eq. 12
            else:
                a, b = partners.two(run, size, partners.NOBODY)
                moves.move(u, x[i], kit.uniform(run), x[a], x[b])  # Eq. 16
            kit.clip(run, u)
            members.try_replace_no_worse(run, x, f, i, u)
