"""ISSAEDO without its EDO stage."""

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="ssade",
    title="Sparrow search with DE",
    reference=issaedo.REFERENCE,
    fidelity="adjusted",
    population=25,
    min_population=4,
    settings=issaedo.SPARROW_SETTINGS | issaedo.DE_SETTINGS,
    readings=(
        *issaedo.SPARROW_DEPARTURES,
        "The stages are read as in sparrow and de-inplace, and combined as in issaedo.",
    ),
)
def search(
    run: kit.Run, size: int, producers: float, scouts: float, safety: float, f: float, cr: float
) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.sparrow_stage(run, state, producers, scouts, safety, stages=2)
        issaedo.de_stage(run, state, f, cr)
