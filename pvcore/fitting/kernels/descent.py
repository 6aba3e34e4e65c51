"""Local optimization by Gauss-Newton steps in a box-shaped trust region.

Voltages and currents are scaled to about 1. Points are those of ``model``.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pvcore.fitting.kernels.linear import bounded_step, eliminate
from pvcore.fitting.kernels.model import FIRST_DIODE, SERIES, linearize
from pvcore.io.numbers import Floats

_FIRST_RADIUS, _LARGEST_RADIUS, _ANY_RADIUS = 6.0, 24.0, 200.0
_ROUNDING = 1e-31  # The square of the rounding error of one scaled residual.


def _step_unit(x: Floats, k: int) -> float:
    """A change of ``x[k]`` that alters a diode's current about e-fold: the trust region's unit."""
    if k < FIRST_DIODE:
        return (0.05 if k == SERIES else 0.25) + 0.1 * x[k]
    return 1.0 + 0.02 * x[k + (k & 1)]  # ln I0 and b move together, by more for a steep diode.


def _solve_linear(normal: Floats, lower: Floats, upper: Floats, radius: float, x: Floats) -> None:
    """Move Iph, G and each I0 to their best values, given the ``normal`` equations at ``x``.

    f is linear in them, so on the residual objective this is exact.
    """
    size = len(x)
    low, high, step = np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        reach = radius * _step_unit(x, k)
        low[k], high[k] = max(lower[k] - x[k], -reach), min(upper[k] - x[k], reach)
        if k == SERIES or (k > FIRST_DIODE and not k & 1):
            low[k] = high[k] = 0.0
        elif k >= FIRST_DIODE:  # The derivative by ln I0 is also that by I0's relative change.
            low[k], high[k] = (
                math.exp(max(low[k], -20.0)) - 1.0,
                math.exp(min(high[k], 700.0)) - 1.0,
            )
    bounded_step(normal, low, high, step)
    for k in range(size):
        change = math.log(1.0 + step[k]) if k >= FIRST_DIODE else step[k]
        x[k] = min(max(x[k] + change, lower[k]), upper[k])


def descend(
    voltage: Floats,
    current: Floats,
    weights: Floats,
    implicit: bool,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    steps: int,
    x: Floats,
    residual: Floats,
    variance: Floats,
) -> float:
    """Improve ``x`` until a step promises less than ``tolerance``, relative, or ``steps`` end.

    Returns the sum of squares. Fills ``residual``, and ``variance`` with the diagonal of
    (JᵀJ)⁻¹, which is 0 for a variable on a bound. With ``steps`` below 0 it only sets Iph, G
    and each I0 to their best values on the residual objective, which completes a start.
    """
    size = len(x)
    low, high, step, trial = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    normal, ahead = np.empty((size + 1, size + 1)), np.empty((size + 1, size + 1))
    if steps < 0:
        squares = linearize(voltage, current, weights, False, x, residual, normal)
        _solve_linear(normal, lower, upper, _ANY_RADIUS, x)
        return squares
    squares = linearize(voltage, current, weights, implicit, x, residual, normal)
    radius, accepted = _FIRST_RADIUS, True
    for _ in range(steps):
        for k in range(size):
            reach = radius * _step_unit(x, k)
            low[k], high[k] = max(lower[k] - x[k], -reach), min(upper[k] - x[k], reach)
        promised = bounded_step(normal, low, high, step)
        if not promised > tolerance * squares + _ROUNDING * len(voltage):
            break
        length = 0.0
        for k in range(size):
            length = max(length, abs(step[k]) / _step_unit(x, k))
            trial[k] = x[k] + step[k]
            if step[k] <= lower[k] - x[k] or step[k] >= upper[k] - x[k]:
                trial[k] = lower[k] if step[k] <= lower[k] - x[k] else upper[k]
        reached = linearize(voltage, current, weights, implicit, trial, residual, ahead)
        if 0.25 * promised > squares - reached > -math.inf:
            # The step left a curved valley, and the linear variables lead back into it.
            _solve_linear(ahead, lower, upper, radius, trial)
            reached = linearize(voltage, current, weights, implicit, trial, residual, ahead)

        if squares - reached > 0.7 * promised:
            radius = min(max(radius, 2.0 * length), _LARGEST_RADIUS)
        elif not squares - reached > 0.25 * promised:
            radius = 0.3 * length
        accepted = reached < squares
        if accepted:
            squares, normal, ahead = reached, ahead, normal
            for k in range(size):
                x[k] = trial[k]
    if not accepted:
        linearize(voltage, current, weights, implicit, x, residual, normal)

    held = step
    for k in range(size):
        held[k] = 0.0 if lower[k] < x[k] < upper[k] else 1.0
    eliminate(normal, held, ahead)
    for k in range(size):
        variance[k] = 0.0 if held[k] else abs(ahead[k, k])
    return squares if squares < math.inf else math.inf


def linearize_curves(
    voltage: Floats,
    current: Floats,
    weights: Floats,
    starts: NDArray[np.intp],
    curves: NDArray[np.intp],
    points: Floats,
    residual: Floats,
    normals: Floats,
) -> None:
    """``linearize`` on the current objective for some ``curves``, each at a point of its own.

    The curves lie one after another in the first arrays, from their ``starts`` on.
    """
    for k in range(len(curves)):
        a, b = starts[curves[k]], starts[curves[k] + 1]
        linearize(
            voltage[a:b], current[a:b], weights[a:b], True, points[k], residual[a:b], normals[k]
        )
