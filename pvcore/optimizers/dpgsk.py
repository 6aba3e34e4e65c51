"""Dual-population GSK: a random half makes junior moves, and the other half senior ones."""

from pvcore import kit
from pvcore.operators import gaining_sharing


@kit.optimizer(
    name="dpgsk",
    title="Dual-population gaining-sharing knowledge",
    reference=gaining_sharing.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=gaining_sharing.SENIOR_SETTINGS,
    readings=(
        "Partners come from the whole population, not only from a member's own half.",
        *gaining_sharing.READINGS,
    ),
)
def search(run: kit.Run, size: int, kf: float, kr: float, p: float) -> None:
    gaining_sharing.search(run, size, gaining_sharing.BY_HALVES, kf, kr, p, 0.0)
