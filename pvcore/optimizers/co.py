"""The cheetah optimizer as printed: each coordinate waits, searches or attacks."""

from pvcore import kit
from pvcore.operators import cheetah


@kit.optimizer(
    name="co",
    title="Cheetah optimizer, as printed",
    reference=cheetah.REFERENCE,
    fidelity="original",
    revision=2,
    population=40,
    min_population=2,
    readings=(
        "This follows the printed text, which does not give the printed results: see co-adjusted.",
        *cheetah.READINGS,
    ),
)
def search(run: kit.Run, size: int) -> None:
    cheetah.search(run, size, waiting=0.5, shared_draws=False)
