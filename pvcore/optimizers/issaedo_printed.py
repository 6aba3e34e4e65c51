"""ISSAEDO as printed, with the three places that ``issaedo`` takes for misprints left as they are.

The equations and symbols are in issaedo.py.
"""

import math

from pvcore import kit
from pvcore.optimizers import issaedo


@kit.optimizer(
    name="issaedo-printed",
    title="Hybrid of sparrow search, EDO and DE, as printed",
    reference=issaedo.REFERENCE,
    fidelity="original",
    population=25,
    min_population=4,
    settings=issaedo.SPARROW_SETTINGS | issaedo.DE_SETTINGS,
    readings=(
        "The j of Eq. 16 is the coordinate, the second case of Eq. 17 steps from the best "
        "position, and the EDO stage accepts only a trial that is exactly as good as its member.",
        *issaedo.READINGS,
    ),
)
def search(
    run: kit.Run, size: int, producers: float, scouts: float, safety: float, f: float, cr: float
) -> None:
    state = issaedo.initialize(run, size)
    while kit.generation(run, state.x):
        count = issaedo.move_producers(run, state, producers, scouts, safety, 3)
        for i in state.order[count:]:  # Eq. 16
            issaedo.follow_producer(run, state, i)
            q = kit.normal(run)
            for j in range(size // 2, run.dimensions):  # Counted from 1, these have j > n/2.
                state.u[j] = q * math.exp((state.worst[j] - state.x[i, j]) / (j + 1) ** 2)
            issaedo.repair_and_select(run, state, i)
        issaedo.move_scouts(run, state, scouts, state.lead)  # Eq. 17
        issaedo.evaluate_edo_trials(run, state)
        for i in range(size):
            if state.memory_values[i] == state.f[i]:  # Line 25 of Algorithm 2
                kit.copy(state.x[i], state.memory[i])
        issaedo.de_stage(run, state, f, cr)
