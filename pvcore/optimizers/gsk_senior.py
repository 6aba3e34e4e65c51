"""GSK with senior moves only, which its paper calls IGSK2."""

from pvcore import kit
from pvcore.operators import gaining_sharing


@kit.optimizer(
    name="gsk-senior",
    title="Gaining-sharing knowledge, senior phase only",
    reference=gaining_sharing.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=gaining_sharing.SENIOR_SETTINGS,
    readings=gaining_sharing.READINGS,
)
def search(run: kit.Run, size: int, kf: float, kr: float, p: float) -> None:
    gaining_sharing.search(run, size, gaining_sharing.SENIOR, kf, kr, p, 0.0)
