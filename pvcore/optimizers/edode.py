"""ISSAEDO without its sparrow stage."""

from pvcore import kit
from pvcore.operators import stages


@kit.optimizer(
    name="edode",
    title="EDO with DE",
    reference=stages.REFERENCE,
    fidelity="original",
    population=25,
    min_population=4,
    settings=stages.DE_SETTINGS,
    readings=("The stages are read as in edo and de-inplace, and combined as in issaedo.",),
)
def search(run: kit.Run, size: int, f: float, cr: float) -> None:
    flock = stages.gather(run, size)
    while kit.generation(run, flock.x):
        stages.exponential(run, flock)
        stages.evolution(run, flock, f, cr)
