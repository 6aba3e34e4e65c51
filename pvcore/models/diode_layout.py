"""What the diode kernels share: the layout of their data, and sums of squares.

``data`` has a header and then blocks of eight measured points. ``x`` is a point: Iph, I0, Rs, Rsh,
n, then I0 and n of further diodes. Eight points come by coordinate: eight Iph, eight I0, and so on.
"""

import math
from typing import Any

from pvcore.compiled.jit import inlined
from pvcore.compiled.lanes import WIDTH, where
from pvcore.compiled.simd import fma, load, root, scratch, spread, store, total

# Places in the header, and in each block of eight points after it.
END, DIODES, RATE, SCALE, TOP_VOLTAGE, POINTS, STRINGS = range(7)
VOLTAGE, CURRENT, WEIGHT, BLOCK = 0, WIDTH, 2 * WIDTH, 3 * WIDTH


@inlined
def diode_at(data: Any, x: Any, k: int) -> tuple[float, float]:
    """I0 [A] and a [1/V] of diode ``k``, whose current is I0·(2^(a·u) − 1)."""
    saturation, ideality = (x[1], x[4]) if k == 0 else (x[3 + 2 * k], x[4 + 2 * k])
    # A diode without current must not turn its own overflow into NaN.
    return saturation, data[RATE] / ideality if saturation != 0 else 0.0


@inlined
def rmse_of(data: Any, squares: Any) -> float:
    value = math.sqrt(total(squares)) * data[SCALE]
    return value if value < math.inf else math.inf


@inlined
def parameter(x: Any, j: int, eight: bool) -> Any:
    """Parameter ``j`` of eight points, or eight copies of that of one point."""
    return load(x, j * WIDTH) if eight else spread(x[j])


@inlined
def diode_in_lanes(data: Any, x: Any, k: int, eight: bool) -> tuple[Any, Any]:
    """Like ``diode_at``, but with −I0."""
    saturation = parameter(x, 1 if k == 0 else 3 + 2 * k, eight)
    rate = data[RATE] / parameter(x, 4 + 2 * k, eight)
    return saturation * -1.0, where(saturation == 0, 0.0, rate)


@inlined
def place_of(point: int) -> int:
    lane = point & (WIDTH - 1)
    return WIDTH + (point - lane) * (BLOCK // WIDTH) + lane


@inlined
def clear_sums(sums: Any) -> None:
    for lane in range(WIDTH):
        store(sums, lane * WIDTH, spread(0.0))


@inlined
def add_square(sums: Any, point: int, error: Any) -> None:
    """Eight rows sum their squares in the order that one row does, so they get the same bits."""
    place = (point & (WIDTH - 1)) * WIDTH
    store(sums, place, fma(error, error, load(sums, place)))


@inlined
def rmse_of_eight(data: Any, sums: Any) -> Any:
    even = (load(sums, 0) + load(sums, 32)) + (load(sums, 16) + load(sums, 48))
    odd = (load(sums, 8) + load(sums, 40)) + (load(sums, 24) + load(sums, 56))
    return root(even + odd) * data[SCALE]


@inlined
def write_errors(data: Any, block: int, error: Any, errors: Any) -> None:
    """Write the device's errors [A] at the points of a block, but none for its padding."""
    start, last = block // BLOCK * WIDTH, scratch()
    if start + WIDTH <= data[POINTS]:
        store(errors, start, error * data[STRINGS])
    else:
        store(last, 0, error * data[STRINGS])
        for k in range(start, int(data[POINTS])):
            errors[k] = last[k - start]
