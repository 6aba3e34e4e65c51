"""Sparrow search: producers shrink or flee, scroungers follow, and scouts react to danger."""

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="sparrow",
    title="Sparrow search algorithm",
    reference=issaedo.REFERENCE,
    fidelity="adjusted",
    population=25,
    min_population=2,
    settings=issaedo.SPARROW_SETTINGS,
    readings=(
        *issaedo.SPARROW_DEPARTURES,
        "The share of producers and the safety threshold are the original's usual values.",
        "Every move is redrawn into the box and kept only if it is better, as in ISSAEDO.",
    ),
)
def search(run: kit.Run, size: int, producers: float, scouts: float, safety: float) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.sparrow_stage(run, state, producers, scouts, safety, stages=1)
