"""BFPA as printed: four moves in five are global, and each local move ranks the members anew.

The equations and symbols are in bfpa.py.
"""

from pvcore import kit
from pvcore.optimizers import bfpa


@kit.optimizer(
    name="bfpa-printed",
    title="Boosting flower pollination algorithm, as printed",
    reference=bfpa.REFERENCE,
    fidelity="original",
    population=30,
    min_population=2,
    settings={"p": kit.Real(0.8, 0, 1, "chance of a global move")} | bfpa.ALPHA,
    readings=(
        "This follows Eq. 17 with the p = 0.8 that the paper quotes, and Algorithm 1. It does not "
        "give the published results: see bfpa.",
        *bfpa.READINGS,
    ),
)
def search(run: kit.Run, size: int, p: float, alpha: float) -> None:
    bfpa.evolve(run, size, p, alpha, rank_at_each_move=True)
