"""The best Iph, I0 and Rsh of a diode model for a given Rs and idealities.

The mismatch Iph − Σ I0·(exp(u / (n·Vt)) − 1) − G·u − i is linear in Iph, each I0 and G = 1/Rsh.
So its RMSE is least at the solution of a small linear least-squares problem with bounds.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from pvcore.compiled import jit
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import DOUBLES
from pvcore.compiled.simd import exp2, fma, load, scratch, spread, store, total
from pvcore.io.numbers import Floats
from pvcore.models.objective import aligned_zeros

# Places in the data. The unknowns are Iph, G and each I0, in that order.
_END, _RATE, _LEAST_SHUNT, _MOST_SHUNT = range(4)
_COUNT, _SUM_V, _SUM_I, _SUM_VV, _SUM_VI, _SUM_II = range(8, 14)
_LOW, _HIGH, _FIRST_BLOCK = 16, 24, 32
# The normal equations are rows of eight doubles, with the right-hand side in the last.
_RIGHT = WIDTH - 1
_MAX_PIVOTS = 60
_DIODES = 0  # A constant in each copy of `_complete`, so that its loops are unrolled.


def searched(diodes: int) -> list[int]:
    """The places in a point of the parameters that are not linear: Rs and each ideality."""
    return list(range(2, 3 + 2 * diodes, 2))


def completion(v: Floats, i: Floats, vt: float, lower: Floats, upper: Floats) -> tuple[int, Floats]:
    """Return the C function ``f(data, y, x)`` that completes y to a point x, and its data."""
    diodes, padded = (len(lower) - 3) // 2, len(v) + -len(v) % WIDTH
    data = aligned_zeros(_FIRST_BLOCK + 2 * padded)
    data[:4] = len(data), 1 / (vt * math.log(2)), lower[3], upper[3]
    data[_COUNT : _SUM_II + 1] = len(v), *map(math.fsum, (v, i, v * v, v * i, i * i))
    saturations = [1, *range(5, len(lower), 2)]
    for place, own, opposite in ((_LOW, lower, upper), (_HIGH, upper, lower)):
        conductance = 1 / float(opposite[3]) if opposite[3] else math.inf
        data[place : place + 2 + diodes] = own[0], conductance, *own[saturations]
    # A point at v = i = 0 adds nothing to any sum, so zeros fill up the last block.
    points = np.pad([v, i], ((0, 0), (0, padded - len(v))))
    data[_FIRST_BLOCK:] = points.reshape(2, -1, WIDTH).transpose(1, 0, 2).ravel()
    with jit.short_loops():
        return jit.address(_kernel(diodes), DOUBLES, DOUBLES, DOUBLES), data


@cache
def _kernel(diodes: int) -> Any:
    return jit.specialized(_complete, str(diodes), _DIODES=diodes)


@jit.inlined
def _normal_equations(data: Any, y: Any, diodes: int, normal: Any) -> None:
    """Fill the lower triangle and the right-hand side, for the columns 1, −u and 1 − exp(...)."""
    series, columns, sums, products = y[0], scratch(), scratch(), scratch()
    by_current = scratch()
    for k in range(diodes):
        store(sums, 2 * k * WIDTH, spread(0.0))
        store(sums, (2 * k + 1) * WIDTH, spread(0.0))
        store(by_current, k * WIDTH, spread(0.0))
        for j in range(k + 1):
            store(products, (k * (k + 1) // 2 + j) * WIDTH, spread(0.0))
    for block in range(_FIRST_BLOCK, int(data[_END]), 2 * WIDTH):
        i = load(data, block + WIDTH)
        u = fma(i, series, load(data, block))
        for k in range(diodes):
            column = 1.0 - exp2(u * (data[_RATE] / y[1 + k]))
            store(columns, k * WIDTH, column)
            _accumulate(sums, 2 * k, column, spread(1.0))
            _accumulate(sums, 2 * k + 1, column, u)
            _accumulate(by_current, k, column, i)
            for j in range(k + 1):
                _accumulate(products, k * (k + 1) // 2 + j, column, load(columns, j * WIDTH))

    u_by_current = data[_SUM_VI] + series * data[_SUM_II]
    normal[0], normal[_RIGHT] = data[_COUNT], data[_SUM_I]
    normal[WIDTH] = -data[_SUM_V] - series * data[_SUM_I]
    normal[WIDTH + 1] = data[_SUM_VV] + series * (data[_SUM_VI] + u_by_current)
    normal[WIDTH + _RIGHT] = -u_by_current
    for k in range(diodes):
        row = (2 + k) * WIDTH
        normal[row] = total(load(sums, 2 * k * WIDTH))
        normal[row + 1] = -total(load(sums, (2 * k + 1) * WIDTH))
        normal[row + _RIGHT] = total(load(by_current, k * WIDTH))
        for j in range(k + 1):
            normal[row + 2 + j] = total(load(products, (k * (k + 1) // 2 + j) * WIDTH))
    for k in range(2, 2 + diodes):
        if not normal[k * WIDTH + k] < 1e300:  # An overflowing diode gets the least I0 allowed.
            normal[k * WIDTH + _RIGHT] = 0.0
            for j in range(2 + diodes):
                normal[max(k, j) * WIDTH + min(k, j)] = 0.0


@jit.inlined
def _accumulate(sums: Any, index: int, a: Any, b: Any) -> None:
    store(sums, index * WIDTH, fma(a, b, load(sums, index * WIDTH)))


@jit.inlined
def _downhill(normal: Any, z: Any, k: int, size: int) -> float:
    """Minus half the derivative of the sum of squares by the unknown ``k``."""
    value = normal[k * WIDTH + _RIGHT]
    for j in range(size):
        value -= normal[max(k, j) * WIDTH + min(k, j)] * z[j]
    return value


@jit.inlined
def _solve_free(normal: Any, held: Any, z: Any, size: int) -> None:
    """Move the unknowns whose ``held`` is 0 to their optimum, by an LDLᵀ factorization."""
    work, step, inverse = scratch(), scratch(), scratch()
    for k in range(size):
        step[k] = _downhill(normal, z, k, size)
        for j in range(k + 1):
            work[k * WIDTH + j] = normal[k * WIDTH + j]
    for k in range(size):
        # The floor keeps two equal diodes from dividing by zero.
        pivot = max(work[k * WIDTH + k], 1e-14 * normal[k * WIDTH + k] + 1e-290)
        inverse[k] = 1 / pivot if held[k] == 0 else 0.0
        for a in range(k + 1, size):
            factor = work[a * WIDTH + k] * inverse[k]
            step[a] -= factor * step[k]
            for b in range(k + 1, a + 1):
                work[a * WIDTH + b] -= factor * work[b * WIDTH + k]
    for back in range(size):
        k = size - 1 - back
        for a in range(k + 1, size):
            step[k] -= work[a * WIDTH + k] * step[a]
        step[k] *= inverse[k]
        z[k] += step[k]


@jit.inlined
def _solve_bounded(data: Any, normal: Any, z: Any, size: int) -> None:
    """Solve by principal pivoting (Júdice and Pires 1994, doi:10.1016/0305-0548(94)90106-6).

    An unknown that leaves its bounds is held there, and one that is pulled inward is freed. After
    the first rounds only the first such unknown changes (Murty's rule), which cannot cycle.
    """
    held = scratch()  # −1 on the lower bound, 1 on the upper one, and 0 if free.
    for k in range(size):
        held[k] = 0.0
    for pivots in range(_MAX_PIVOTS):
        for k in range(size):
            z[k] = data[_LOW + k] if held[k] < 0 else data[_HIGH + k] if held[k] > 0 else 0.0
        _solve_free(normal, held, z, size)
        changed = False
        for k in range(size):
            wanted = held[k]
            if wanted == 0:
                wanted = -1.0 if z[k] < data[_LOW + k] else 1.0 if z[k] > data[_HIGH + k] else 0.0
            else:
                pull = -wanted * _downhill(normal, z, k, size)
                if pull * abs(pull) > 1e-28 * normal[k * WIDTH + k] * data[_SUM_II]:
                    wanted = 0.0
            if wanted != held[k] and (pivots < 3 or not changed):
                held[k], changed = wanted, True
        if not changed:
            break


@jit.inlined
def _clipped(value: float, low: float, high: float) -> float:
    return min(value, high) if value >= low else low


def _complete(data: Any, y: Any, x: Any) -> float:
    normal, z = scratch(), scratch()
    _normal_equations(data, y, _DIODES, normal)
    _solve_bounded(data, normal, z, 2 + _DIODES)
    for k in range(2 + _DIODES):
        z[k] = _clipped(z[k], data[_LOW + k], data[_HIGH + k])
    x[0], x[1], x[2], x[4] = z[0], z[2], y[0], y[1]
    x[3] = _clipped(1 / z[1], data[_LEAST_SHUNT], data[_MOST_SHUNT])
    for k in range(1, _DIODES):
        x[3 + 2 * k], x[4 + 2 * k] = z[2 + k], y[1 + k]
    return 0.0
