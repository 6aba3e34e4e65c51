"""ISSAEDO: sparrow search, EDO and DE take turns on one population."""

from pvcore import kit
from pvcore.operators import issaedo


@kit.optimizer(
    name="issaedo",
    title="Hybrid of sparrow search, EDO and DE",
    reference=issaedo.REFERENCE,
    fidelity="original",
    population=25,
    min_population=4,
    settings=issaedo.SPARROW_SETTINGS | issaedo.DE_SETTINGS,
    readings=(
        "The stages are read as in sparrow, edo and de-inplace.",
        "Every call of the objective counts, so a generation costs a little over 3N evaluations. "
        "The paper charges N.",
        "Algorithm 3 gives the sparrow step a probability with no value. It is 1 here.",
        "Selection is greedy in every stage, as in Algorithms 1 and 2 and Eq. 21, and no member is "
        "initialised again.",
    ),
)
def search(
    run: kit.Run, size: int, producers: float, scouts: float, safety: float, f: float, cr: float
) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        issaedo.sparrow_stage(run, state, producers, scouts, safety, stages=3)
        issaedo.edo_stage(run, state)
        issaedo.de_stage(run, state, f, cr)
