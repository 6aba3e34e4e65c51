"""Generalized opposition-based learning: the opposite of x in a box is q·(low + high) − x."""

from pvcore import kit
from pvcore.kit import Array, Run
from pvcore.operators import moves

SETTINGS = {"jump": kit.Real(0.3, 0, 1, "chance that a generation tries the opposite points")}


@kit.inlined
def opposite(u: Array, own: Array, q: float, low: Array, high: Array) -> None:
    for j in range(len(u)):
        u[j] = q * (low[j] + high[j]) - own[j]


@kit.inlined
def redraw_outside(
    run: Run, u: Array, floor: Array, ceiling: Array, low: Array, high: Array
) -> None:
    """Redraw from ``low`` to ``high`` each coordinate that is not from ``floor`` to ``ceiling``."""
    for j in range(len(u)):
        if not moves.within(u[j], floor[j], ceiling[j]):
            u[j] = kit.between(run, low[j], high[j])
