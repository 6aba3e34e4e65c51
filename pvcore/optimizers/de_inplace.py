"""The DE stage of ISSAEDO alone. Unlike in ``de``, a better trial replaces its parent at once."""

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="de-inplace",
    title="Differential evolution, in place",
    reference=issaedo.REFERENCE,
    fidelity="original",
    population=25,
    min_population=4,
    settings=issaedo.DE_SETTINGS,
    readings=(
        "The paper gives CR but not F. F = 0.7 with replacement in place matches the results that "
        "it prints for DE.",
    ),
)
def search(run: kit.Run, size: int, f: float, cr: float) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.de_stage(run, state, f, cr)
