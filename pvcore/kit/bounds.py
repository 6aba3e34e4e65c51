"""Ways back into the search box. Each changes only the coordinates that are outside it, or NaN."""

from pvcore.compiled.jit import inlined
from pvcore.compiled.pointers import contiguous
from pvcore.compiled.simd import four_between
from pvcore.kit.draws import between
from pvcore.kit.memory import Array, Run


@inlined
def inside(run: Run, y: Array) -> bool:
    """Whether the contiguous ``y`` is a point of the box."""
    if len(y) != run.dimensions:
        return False
    # Overlapping fours cover any length from 4 to 12, with no loop and no mask.
    last = len(y) - 4
    ends = four_between(y, 0, run.lower, run.upper) & four_between(y, last, run.lower, run.upper)
    return ends and (last <= 4 or four_between(y, 4, run.lower, run.upper))


@inlined
def outside(run: Run, j: int, value: float) -> bool:
    return not (value >= run.lower[j]) & (value <= run.upper[j])


@inlined
def nearest(run: Run, j: int, value: float) -> float:
    """``value`` clipped to the bounds of coordinate ``j``; the lower one for NaN."""
    value = run.upper[j] if value > run.upper[j] else value
    return value if value >= run.lower[j] else run.lower[j]


@inlined
def clip(run: Run, y: Array) -> None:
    """Move to the violated bound."""
    for j in range(run.dimensions):
        y[j] = nearest(run, j, y[j])


@inlined
def redraw(run: Run, y: Array) -> None:
    """Draw afresh between the bounds."""
    if inside(run, contiguous(y)):
        return
    for j in range(run.dimensions):
        if outside(run, j, y[j]):
            y[j] = between(run, run.lower[j], run.upper[j])


@inlined
def reflect(run: Run, y: Array) -> None:
    """Mirror in the violated bound, and clip what then passes the other."""
    for j in range(run.dimensions):
        if outside(run, j, y[j]):
            y[j] = nearest(run, j, 2 * nearest(run, j, y[j]) - y[j])


@inlined
def midpoint(run: Run, y: Array, parent: Array) -> None:
    """Move halfway from ``parent`` to the violated bound."""
    for j in range(run.dimensions):
        if outside(run, j, y[j]):
            y[j] = (nearest(run, j, y[j]) + parent[j]) / 2
