"""Vector steps, repair of points outside the bounds, and scalar random draws."""

import math

from pvcore import kit
from pvcore.kit import Array, Run

REPAIRS = ("redraw", "clip", "reflect", "midpoint")
REDRAW, CLIP, REFLECT, MIDPOINT = range(4)


@kit.inlined
def move(u: Array, base: Array, scale: float, head: Array, tail: Array) -> None:
    """u = base + scale·(head − tail). One scale keeps the direction of the difference."""
    for j in range(len(u)):
        u[j] = base[j] + scale * (head[j] - tail[j])


@kit.inlined
def move_by_coordinate(run: Run, u: Array, base: Array, head: Array, tail: Array) -> None:
    """u = base + R·(head − tail), with a fresh uniform R for each coordinate."""
    for j in range(len(u)):
        u[j] = base[j] + kit.uniform(run) * (head[j] - tail[j])


@kit.inlined
def copy_if(chosen: bool, u: Array, source: Array) -> None:
    """u = source if ``chosen``, for a member or a group, and with no branch to mispredict."""
    for j in range(len(u)):
        u[j] = kit.where(chosen, source[j], u[j])


@kit.inlined
def repair(run: Run, u: Array, parent: Array, kind: int) -> None:
    """Bring ``u`` back into the box in the way ``REPAIRS[kind]``."""
    if kind == REDRAW:
        kit.redraw(run, u)
    elif kind == CLIP:
        kit.clip(run, u)
    elif kind == REFLECT:
        kit.reflect(run, u)
    else:
        kit.midpoint(run, u, parent)


@kit.inlined
def within(value: float, low: float, high: float) -> bool:
    """Say whether ``value`` is from ``low`` to ``high``. NaN is not."""
    return (value >= low) & (value <= high)


@kit.inlined
def width(run: Run, j: int) -> float:
    return run.upper[j] - run.lower[j]


@kit.inlined
def random_coordinate(run: Run, j: int) -> float:
    """Draw uniformly between the bounds of coordinate ``j``."""
    return kit.between(run, run.lower[j], run.upper[j])


@kit.inlined
def signed_uniform(run: Run) -> float:
    """Draw uniformly from [−1, 1)."""
    return 2 * kit.uniform(run) - 1


@kit.inlined
def sign(run: Run) -> float:
    """Draw −1 or 1, with equal probability."""
    return math.copysign(1.0, signed_uniform(run))


@kit.inlined
def levy(run: Run) -> float:
    """Draw a Lévy step of index 1.5, by Mantegna's method."""
    return 0.6965745 * kit.normal(run) / abs(kit.normal(run)) ** (1 / 1.5)
