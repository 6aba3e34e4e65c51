"""The historical population of backtracking search, which is never evaluated."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import members

SETTINGS = {"amplitude": kit.Real(3, 0.1, 5, "standard deviation of a generation's scale F")}


@kit.inlined
def initialize(run: Run, size: int) -> tuple[Array, Array]:
    """Return a uniform random history, and the row of it that each member is paired with."""
    history = kit.matrix(run, size, run.dimensions)
    for i in range(size):
        kit.scatter(run, history[i])
    return history, kit.indices(run, size)


@kit.inlined
def update(run: Run, history: Array, pairing: Array, x: Array) -> None:
    """Replace the history by the population half of the time, and pair the rows afresh."""
    if kit.uniform(run) < 0.5:
        members.copy_rows(history, x)
    kit.shuffle(run, pairing, len(x))
