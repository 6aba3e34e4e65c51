"""Uniform random search: the baseline that any optimizer must beat."""

from pvcore import kit
from pvcore.operators import members

BATCH = 32  # Evaluations in a row overlap in the processor.


@kit.optimizer(
    name="random",
    title="Random search",
    reference="Uniform sampling of the box",
    fidelity="original",
)
def search(run: kit.Run) -> None:
    points, values = members.allocate(run, BATCH)
    while run.used < run.budget:
        for point in points:
            kit.scatter(run, point)
        kit.evaluate_all(run, points, values)
