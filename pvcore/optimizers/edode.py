"""ISSAEDO without its sparrow stage."""

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="edode",
    title="EDO with DE",
    reference=issaedo.REFERENCE,
    fidelity="adjusted",
    revision=2,
    population=25,
    min_population=4,
    settings=issaedo.DE_SETTINGS,
    readings=(
        issaedo.EDO_DEPARTURE,
        "The stages are read as in edo and de-inplace, and combined as in issaedo.",
    ),
)
def search(run: kit.Run, size: int, f: float, cr: float) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.edo_stage(run, state)
        issaedo.de_stage(run, state, f, cr)
