"""The diode equation and its exact derivatives, in the solver's variables.

A point is Iph, Rs, G = 1/Rsh, then ln I0 and b = 1/nNsVth of each diode. With u = V + I·Rs,

    f(V, I) = Iph − Σ (exp(ln I0 + b·u) − I0) − G·u − I

G lets the shunt be infinite, and the valley of good fits is straight in ln I0 and b.
"""

import math
from typing import Any

import numpy as np

from pvcore.compiled.jit import compiled, inlined
from pvcore.compiled.pointers import at
from pvcore.compiled.simd import (
    WIDTH,
    any_above,
    at_most,
    exp2,
    fma,
    load,
    magnitude,
    spread,
    store,
)
from pvcore.problems.problem import Floats

PHOTOCURRENT, SERIES, SHUNT, FIRST_DIODE = range(4)

# Points are taken eight at a time. A work array holds eight of each of these, then of each
# entry of a row of [J r], then of each sum in the lower triangle of [J r]ᵀ[J r].
_VOLTAGE, _CURRENT, _ERROR, _PRESENT, _ROW = range(0, 5 * WIDTH, WIDTH)
_NEWTON_STEPS = 100
_SETTLED = 1e-7  # A Newton step that moves no exponent by more than this leaves its square.
_LOG2_E = 1 / math.log(2)


@inlined
def _fill_rows(work: Any, implicit: bool, x: Floats, saturation: Floats, top: float) -> None:
    """Residuals and their derivatives at eight points, whose voltages are at most ``top``."""
    size, series = len(x), x[SERIES]
    source, steepest, limit = x[PHOTOCURRENT], 0.0, math.inf
    for k in range(FIRST_DIODE, size, 2):
        source += saturation[k]
        steepest = max(steepest, x[k + 1])
    if implicit and series > 0.0:
        # No diode carries more than V/Rs + Iph. Holding u to that keeps Newton from overflowing.
        for k in range(FIRST_DIODE, size, 2):
            limit = min(limit, (math.log(top / series + source) - x[k]) / x[k + 1])
    voltage, current, error = load(work, _VOLTAGE), load(work, _CURRENT), load(work, _ERROR)
    ceiling, weight = (limit - voltage) / series - current, load(work, _PRESENT)

    # f is concave and falls with I, so Newton's method converges from any start.
    steps = 0
    while True:
        error = at_most(error, ceiling)
        through = current + error
        junction = fma(through, series, voltage)
        mismatch = fma(junction, -x[SHUNT], source - through)
        conductance = spread(x[SHUNT])
        for k in range(FIRST_DIODE, size, 2):
            diode = exp2(fma(junction, x[k + 1] * _LOG2_E, x[k] * _LOG2_E))
            store(work, _ROW + k * WIDTH, diode)
            mismatch, conductance = mismatch - diode, fma(diode, x[k + 1], conductance)
        if implicit:
            weight = load(work, _PRESENT) / fma(conductance, series, 1.0)
        step = mismatch * weight
        error, steps = error + step, steps + 1
        moving = any_above(magnitude(step), _SETTLED / (series * steepest))
        if not (implicit and moving and steps < _NEWTON_STEPS):
            break

    # By the implicit function theorem, the root's derivatives are those of f times the weight.
    store(work, _ROW + PHOTOCURRENT * WIDTH, weight)
    store(work, _ROW + SERIES * WIDTH, conductance * through * weight * -1.0)
    by_shunt = junction * weight * -1.0
    store(work, _ROW + SHUNT * WIDTH, by_shunt)
    for k in range(FIRST_DIODE, size, 2):
        diode = load(work, _ROW + k * WIDTH)
        store(work, _ROW + k * WIDTH, (saturation[k] - diode) * weight)
        store(work, _ROW + (k + 1) * WIDTH, diode * by_shunt)
    store(work, _ROW + size * WIDTH, error * load(work, _PRESENT))


@inlined
def _add_products(work: Any, columns: int) -> None:
    place = _ROW + columns * WIDTH
    for a in range(columns):
        left = load(work, _ROW + a * WIDTH)
        for b in range(a + 1):
            store(work, place, fma(left, load(work, _ROW + b * WIDTH), load(work, place)))
            place += WIDTH


@compiled
def linearize(
    voltage: Floats, current: Floats, implicit: bool, x: Floats, residual: Floats, normal: Floats
) -> float:
    """The sum of squared residuals at ``x``. Fills ``normal`` with [J r]ᵀ[J r].

    A residual is f at the measured point or, if ``implicit``, the root of f minus the measured
    current. On entry ``residual`` holds a guess at them, and on return their values.
    """
    size, points = len(x), len(voltage)
    sums = _ROW + (size + 1) * WIDTH
    work, saturation = np.empty(sums + (size + 1) * (size + 2) // 2 * WIDTH), np.empty(size)
    address = at(work.ctypes.data, np.float64)
    for place in range(sums, len(work)):
        work[place] = 0.0
    for k in range(FIRST_DIODE, size, 2):
        saturation[k] = math.exp(x[k])

    for first in range(0, points, WIDTH):
        top = 0.0
        for lane in range(WIDTH):
            point = min(first + lane, points - 1)  # The last one fills up the last eight.
            guess = residual[point]
            address[_VOLTAGE + lane], address[_CURRENT + lane] = voltage[point], current[point]
            address[_ERROR + lane] = guess if implicit and abs(guess) < 1.0 else 0.0
            address[_PRESENT + lane] = 1.0 if first + lane < points else 0.0
            top = voltage[point] if top < voltage[point] else top
        _fill_rows(address, implicit, x, saturation, top)
        _add_products(address, size + 1)
        for lane in range(min(WIDTH, points - first)):
            residual[first + lane] = address[_ROW + size * WIDTH + lane]

    for a in range(size + 1):
        for b in range(a + 1):
            total = 0.0
            for lane in range(WIDTH):
                total += work[sums + lane]
            normal[a, b] = normal[b, a] = total
            sums += WIDTH
    return normal[size, size]


def model_current(x: Floats, voltage: Floats) -> Floats:
    """The current that solves f = 0 at each voltage."""
    current = np.zeros(len(voltage))
    linearize(voltage, current.copy(), True, x, current, np.empty((len(x) + 1, len(x) + 1)))
    return current
