"""Ways back into the search box. Each changes only the coordinates that are outside it, or NaN."""

from pvcore.compiled.jit import inlined
from pvcore.compiled.lanes import any_of, where
from pvcore.kit.draws import between
from pvcore.runtime.budget import outside
from pvcore.runtime.record import Array, Run


@inlined
def nearest(run: Run, j: int, value: float) -> float:
    """``value`` clipped to the bounds of coordinate ``j``; the lower one for NaN."""
    value = where(value > run.upper[j], run.upper[j], value)
    return where(value >= run.lower[j], value, run.lower[j])


@inlined
def clip(run: Run, y: Array) -> None:
    """Move each coordinate of ``y`` that has left its bounds onto the bound that it passed."""
    for j in range(run.dimensions):
        y[j] = nearest(run, j, y[j])


@inlined
def redraw(run: Run, y: Array) -> None:
    """Draw each coordinate of ``y`` that has left its bounds afresh between them."""
    for j in range(run.dimensions):
        strays = outside(run, j, y[j])
        if any_of(strays):
            y[j] = where(strays, between(run, run.lower[j], run.upper[j]), y[j])


@inlined
def reflect(run: Run, y: Array) -> None:
    """Mirror each coordinate of ``y`` in the bound that it passed, but not beyond the other."""
    for j in range(run.dimensions):
        strays = outside(run, j, y[j])
        if any_of(strays):
            y[j] = where(strays, nearest(run, j, 2 * nearest(run, j, y[j]) - y[j]), y[j])


@inlined
def midpoint(run: Run, y: Array, parent: Array) -> None:
    """Put each coordinate of ``y`` that passed a bound halfway from ``parent`` to that bound."""
    for j in range(run.dimensions):
        strays = outside(run, j, y[j])
        if any_of(strays):
            y[j] = where(strays, (nearest(run, j, y[j]) + parent[j]) / 2, y[j])
