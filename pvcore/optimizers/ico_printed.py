"""ICO as printed, with D/3 rounded down. The equations and symbols are in ico.py."""

from pvcore import kit
from pvcore.operators import cheetah
from pvcore.optimizers import ico


@kit.optimizer(
    name="ico-printed",
    title="Improved cheetah optimizer, as printed",
    reference=cheetah.REFERENCE,
    fidelity="original",
    population=40,
    min_population=2,
    readings=(
        "D/m coordinates move, with m drawn from 1 to D/3 rounded down. With fewer than three "
        "parameters that leaves no choice, and m is 1.",
        *ico.READINGS,
    ),
)
def search(run: kit.Run, size: int) -> None:
    ico.evolve(run, size, max(1, run.dimensions // 3))
