"""Ways back into the search box. Each changes only the coordinates that are outside it, or NaN."""

from pvcore.compiled.jit import inlined
from pvcore.compiled.pointers import contiguous
from pvcore.kit.draws import between
from pvcore.runtime.budget import inside, outside
from pvcore.runtime.record import Array, Run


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
