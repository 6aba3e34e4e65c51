"""Exponential distribution optimization: members work on a memory of their last candidate."""

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="edo",
    title="Exponential distribution optimization",
    reference=issaedo.REFERENCE,
    fidelity="adjusted",
    revision=2,
    population=25,
    min_population=3,
    readings=(
        issaedo.EDO_DEPARTURE,
        "The paper uses a, b, c, the variance, Z1 and Z2 without defining them. They are the "
        "original EDO's.",
        "A coordinate outside the box is redrawn, as in ISSAEDO.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.edo_stage(run, state)
