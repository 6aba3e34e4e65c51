"""Sparrow search: producers shrink or flee, scroungers follow, and scouts react to danger."""

from pvcore import kit
from pvcore.operators import issaedo


@kit.optimizer(
    name="sparrow",
    title="Sparrow search algorithm",
    reference=issaedo.REFERENCE,
    fidelity="original",
    population=25,
    min_population=2,
    settings=issaedo.SPARROW_SETTINGS,
    readings=(
        "The j in the condition and the square of Eq. 16 is read as the member's rank.",
        "The second case of Eq. 17 steps from the worst position, as the original sparrow search "
        "does. From the best, as printed, the step would be zero.",
        "The share of producers and the safety threshold are the original's usual values.",
        "Every move is redrawn into the box and kept only if it is better, as in ISSAEDO.",
    ),
)
def search(run: kit.Run, size: int, producers: float, scouts: float, safety: float) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.sparrow_stage(run, state, producers, scouts, safety, stages=1)
