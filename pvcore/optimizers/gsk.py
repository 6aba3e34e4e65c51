"""Gaining-sharing knowledge: junior moves give way to senior ones as the budget is spent."""

from pvcore import kit
from pvcore.operators import gaining_sharing


@kit.optimizer(
    name="gsk",
    title="Gaining-sharing knowledge",
    reference=gaining_sharing.REFERENCE,
    fidelity="original",
    population=20,
    min_population=4,
    settings=gaining_sharing.SENIOR_SETTINGS
    | {"k": kit.Real(10, 0.1, 100, "knowledge rate: how soon junior moves fade", log=True)},
    readings=(
        "Eq. 8 gives a fractional number of junior coordinates. Its share is each coordinate's "
        "chance of a junior move.",
        *gaining_sharing.READINGS,
    ),
)
def search(run: kit.Run, size: int, kf: float, kr: float, p: float, k: float) -> None:
    gaining_sharing.search(run, size, gaining_sharing.BY_SCHEDULE, kf, kr, p, k)
