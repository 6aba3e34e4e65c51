"""ISSAEDO without its DE stage."""

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="ssaedo",
    title="Sparrow search with EDO",
    reference=issaedo.REFERENCE,
    fidelity="adjusted",
    population=25,
    min_population=3,
    settings=issaedo.SPARROW_SETTINGS,
    readings=(
        *issaedo.SPARROW_DEPARTURES,
        issaedo.EDO_DEPARTURE,
        "The stages are read as in sparrow and edo, and combined as in issaedo.",
    ),
)
def search(run: kit.Run, size: int, producers: float, scouts: float, safety: float) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.sparrow_stage(run, state, producers, scouts, safety, stages=2)
        issaedo.edo_stage(run, state)
