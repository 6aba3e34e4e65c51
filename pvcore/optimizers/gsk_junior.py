"""GSK with junior moves only, which its paper calls IGSK1."""

from pvcore import kit
from pvcore.optimizers import dpgsk


@kit.optimizer(
    name="gsk-junior",
    title="Gaining-sharing knowledge, junior phase only",
    reference=dpgsk.REFERENCE,
    fidelity="adjusted",
    population=20,
    min_population=4,
    settings=dpgsk.JUNIOR_SETTINGS,
    readings=(dpgsk.GENERATIONAL, *dpgsk.READINGS),
)
def search(run: kit.Run, size: int, kf: float, kr: float) -> None:
    dpgsk.evolve(run, size, size, kf, kr, 0.0)
