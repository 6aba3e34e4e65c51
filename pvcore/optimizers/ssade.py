"""ISSAEDO without its EDO stage."""

from pvcore import kit
from pvcore.operators import stages


@kit.optimizer(
    name="ssade",
    title="Sparrow search with DE",
    reference=stages.REFERENCE,
    fidelity="original",
    population=25,
    min_population=4,
    settings=stages.SPARROW_SETTINGS | stages.DE_SETTINGS,
    readings=("The stages are read as in sparrow and de-inplace, and combined as in issaedo.",),
)
def search(
    run: kit.Run, size: int, producers: float, scouts: float, safety: float, f: float, cr: float
) -> None:
    flock = stages.gather(run, size)
    while kit.generation(run, flock.x):
        stages.sparrow(run, flock, producers, scouts, safety, stages=2)
        stages.evolution(run, flock, f, cr)
