"""ISSAEDO without its DE stage."""

from pvcore import kit
from pvcore.operators import stages


@kit.optimizer(
    name="ssaedo",
    title="Sparrow search with EDO",
    reference=stages.REFERENCE,
    fidelity="original",
    population=25,
    min_population=3,
    settings=stages.SPARROW_SETTINGS,
    readings=("The stages are read as in sparrow and edo, and combined as in issaedo.",),
)
def search(run: kit.Run, size: int, producers: float, scouts: float, safety: float) -> None:
    flock = stages.gather(run, size)
    while kit.generation(run, flock.x):
        stages.sparrow(run, flock, producers, scouts, safety, stages=2)
        stages.exponential(run, flock)
