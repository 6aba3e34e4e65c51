"""``model.linearize`` for compiled code, on eight points at a time."""

import math
from typing import Any

import numpy as np

from pvcore.compiled.jit import inlined
from pvcore.compiled.lanes import WIDTH, any_of
from pvcore.compiled.pointers import at
from pvcore.compiled.simd import exp2, fma, load, spread, store
from pvcore.fitting.kernels.model import (
    FIRST_DIODE,
    NEWTON_STEPS,
    PHOTOCURRENT,
    SERIES,
    SETTLED,
    SHUNT,
)
from pvcore.io.numbers import Floats

# Points are taken eight at a time. A work array holds eight of each of these, then of each
# entry of a row of [J r], then of each sum in the lower triangle of [J r]ᵀ[J r].
_VOLTAGE, _CURRENT, _ERROR, _WEIGHT, _ROW = range(0, 5 * WIDTH, WIDTH)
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
    ceiling, slope = (limit - voltage) / series - current, spread(1.0)

    # f is concave and falls with I, so Newton's method converges from any start.
    steps = 0
    while True:
        error = min(error, ceiling)
        through = current + error
        junction = fma(through, series, voltage)
        mismatch = fma(junction, -x[SHUNT], source - through)
        conductance = spread(x[SHUNT])
        for k in range(FIRST_DIODE, size, 2):
            diode = exp2(fma(junction, x[k + 1] * _LOG2_E, x[k] * _LOG2_E))
            store(work, _ROW + k * WIDTH, diode)
            mismatch, conductance = mismatch - diode, fma(diode, x[k + 1], conductance)
        if implicit:
            slope = 1.0 / fma(conductance, series, 1.0)
        step = mismatch * slope
        error, steps = error + step, steps + 1
        moving = any_of(abs(step) > SETTLED / (series * steepest))
        if not (implicit and moving and steps < NEWTON_STEPS):
            break

    # By the implicit function theorem, the root's derivatives are those of f times the slope.
    weight = slope * load(work, _WEIGHT)
    store(work, _ERROR, error)
    store(work, _ROW + PHOTOCURRENT * WIDTH, weight)
    store(work, _ROW + SERIES * WIDTH, conductance * through * weight * -1.0)
    by_shunt = junction * weight * -1.0
    store(work, _ROW + SHUNT * WIDTH, by_shunt)
    for k in range(FIRST_DIODE, size, 2):
        diode = load(work, _ROW + k * WIDTH)
        store(work, _ROW + k * WIDTH, (saturation[k] - diode) * weight)
        store(work, _ROW + (k + 1) * WIDTH, diode * by_shunt)
    store(work, _ROW + size * WIDTH, error * load(work, _WEIGHT))


@inlined
def _add_products(work: Any, columns: int) -> None:
    place = _ROW + columns * WIDTH
    for a in range(columns):
        left = load(work, _ROW + a * WIDTH)
        for b in range(a + 1):
            store(work, place, fma(left, load(work, _ROW + b * WIDTH), load(work, place)))
            place += WIDTH


def linearize(
    voltage: Floats,
    current: Floats,
    weights: Floats,
    implicit: bool,
    x: Floats,
    residual: Floats,
    normal: Floats,
) -> float:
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
            address[_WEIGHT + lane] = weights[point] if first + lane < points else 0.0
            top = voltage[point] if top < voltage[point] else top
        _fill_rows(address, implicit, x, saturation, top)
        _add_products(address, size + 1)
        for lane in range(min(WIDTH, points - first)):
            residual[first + lane] = address[_ERROR + lane]

    for a in range(size + 1):
        for b in range(a + 1):
            total = 0.0
            for lane in range(WIDTH):
                total += work[sums + lane]
            normal[a, b] = normal[b, a] = total
            sums += WIDTH
    return normal[size, size]
