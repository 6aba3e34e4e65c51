"""GSK with junior moves only, which its paper calls IGSK1."""

from pvcore import kit
from pvcore.operators import gaining_sharing


@kit.optimizer(
    name="gsk-junior",
    title="Gaining-sharing knowledge, junior phase only",
    reference=gaining_sharing.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=gaining_sharing.SETTINGS,
    readings=gaining_sharing.READINGS,
)
def search(run: kit.Run, size: int, kf: float, kr: float) -> None:
    gaining_sharing.search(run, size, gaining_sharing.JUNIOR, kf, kr, 0.0, 0.0)
