"""APLO: each member moves a random subset of its coordinates along a line through the best.

This is Algorithm 1 of Alanazi, Alanazi, Almadhor and Rauf 2022. In each generation, each member:

1. moves the coordinates j of a random subset Y_i, with two normal numbers r1 and r2, to

       P_B,j + (r1/r2)·(P_B,j − (P_L,j + P_i,j) / 2)                            Eq. 2

2. redraws a coordinate that has left the box (Eq. 3),
3. and is replaced by that trial if it is better (Eq. 4). P_B and P_L follow at once.

Paper               Here
npop, D             size, run.dimensions
P_i(t), P_i(t + 1)  x[i], y
P_B, P_L            best, last_best
Y_i                 coordinates[:moving]
r1/r2               r
"""

from pvcore import kit


@kit.optimizer(
    name="aplo",
    title="Artificial parameterless optimization",
    reference="Alanazi, Alanazi, Almadhor and Rauf 2022, doi:10.3390/math10234617",
    fidelity="original",
    population=50,
    min_population=2,
    readings=(
        "Eq. 2 does not say which coordinates move: a random subset of uniformly random size does.",
        "The ratio r is drawn once for a member, not for each coordinate.",
        "The last best is the point that the best displaced; at first, the second-best member.",
        "The budget counts evaluations, where Algorithm 1 counts iterations.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    x, f = kit.populate(run, size)
    order, coordinates = kit.indices(run, size), kit.indices(run, run.dimensions)
    y, best = kit.vector(run, run.dimensions), kit.vector(run, run.dimensions)
    last_best = kit.vector(run, run.dimensions)
    kit.rank(order, f)
    kit.copy(best, x[order[0]])
    kit.copy(last_best, x[order[1]])
    lowest = f[order[0]]
    while kit.generation(run, x):
        for i in range(size):
            moving = 1 + kit.below(run, run.dimensions)
            kit.shuffle(run, coordinates, moving)
            r = kit.normal(run) / kit.normal(run)
            kit.copy(y, x[i])
            for j in coordinates[:moving]:
                y[j] = best[j] + r * (best[j] - (last_best[j] + x[i, j]) / 2)  # Eq. 2
            kit.redraw(run, y)  # Eq. 3
            value = kit.evaluate(run, y)
            if value < f[i]:  # Eq. 4
                kit.replace(x, f, i, y, value)
            if value < lowest:
                kit.copy(last_best, best)
                kit.copy(best, y)
                lowest = value
