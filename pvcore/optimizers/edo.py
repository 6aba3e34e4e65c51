"""Exponential distribution optimization: members work on a memory of their last candidate."""

from pvcore import kit
from pvcore.operators import issaedo


@kit.optimizer(
    name="edo",
    title="Exponential distribution optimization",
    reference=issaedo.REFERENCE,
    fidelity="original",
    population=25,
    min_population=3,
    readings=(
        "The paper uses a, b, c, the variance, Z1 and Z2 without defining them. They are the "
        "original EDO's.",
        "The equality in line 25 of Algorithm 2 is read as less than.",
        "A coordinate outside the box is redrawn, as in ISSAEDO.",
    ),
)
def search(run: kit.Run, size: int) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.edo_stage(run, state)
