"""GSK with senior moves only, which its paper calls IGSK2."""

from pvcore import kit
from pvcore.optimizers import dpgsk


@kit.optimizer(
    name="gsk-senior",
    title="Gaining-sharing knowledge, senior phase only",
    reference=dpgsk.REFERENCE,
    fidelity="adjusted",
    population=20,
    min_population=4,
    settings=dpgsk.SETTINGS,
    readings=(dpgsk.GENERATIONAL, dpgsk.OWN_PARTNER, *dpgsk.READINGS),
)
def search(run: kit.Run, size: int, kf: float, kr: float, p: float) -> None:
    dpgsk.evolve(run, size, 0, kf, kr, p)
