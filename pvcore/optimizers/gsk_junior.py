"""GSK with junior moves only, which its paper calls IGSK1."""

from pvcore import kit
from pvcore.operators import sharing


@kit.optimizer(
    name="gsk-junior",
    title="Gaining-sharing knowledge, junior phase only",
    reference=sharing.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=sharing.SETTINGS,
    readings=sharing.READINGS,
)
def search(run: kit.Run, size: int, kf: float, kr: float) -> None:
    sharing.search(run, size, sharing.JUNIOR, kf, kr, 0.0, 0.0)
