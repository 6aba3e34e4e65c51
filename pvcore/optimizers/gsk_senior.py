"""GSK with senior moves only, which its paper calls IGSK2."""

from pvcore import kit
from pvcore.operators import sharing


@kit.optimizer(
    name="gsk-senior",
    title="Gaining-sharing knowledge, senior phase only",
    reference=sharing.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=sharing.SENIOR_SETTINGS,
    readings=sharing.READINGS,
)
def search(run: kit.Run, size: int, kf: float, kr: float, p: float) -> None:
    sharing.search(run, size, sharing.SENIOR, kf, kr, p, 0.0)
