"""The cheetah optimizer with the two changes that make it give its published results."""

from pvcore import kit
from pvcore.operators import cheetah


@kit.optimizer(
    name="co-adjusted",
    title="Cheetah optimizer, adjusted",
    reference=cheetah.REFERENCE,
    fidelity="adjusted",
    revision=2,
    population=40,
    min_population=2,
    readings=(
        "Departure: the random factors of Eq. 18 and 23 are drawn once for a member. The paper "
        "draws them for each coordinate.",
        "Departure: a coordinate waits if one uniform draw exceeds another by 0.25, which "
        "happens 28% of the time. The paper has no offset, and so 50%.",
        *cheetah.READINGS,
    ),
)
def search(run: kit.Run, size: int) -> None:
    cheetah.search(run, size, waiting=0.75**2 / 2, shared_draws=True)  # P(U > U + 0.25)
