"""Linear least squares: a straight line, and a few unknowns inside a box."""

import numpy as np

from pvcore.io.numbers import Floats

_RIDGE = 1e-14  # Of a column's own square: keeps two equal diodes from dividing by zero.


def straight_line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Intercept, slope and sum of squared residuals of the best line; level if x is constant."""
    # Sums are taken from the first point, so that an offset in x or y costs no digits.
    count, sx, sy, sxx, sxy, syy = len(x), 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(count):
        dx, dy = x[k] - x[0], y[k] - y[0]
        sx, sy, sxx, sxy, syy = sx + dx, sy + dy, sxx + dx * dx, sxy + dx * dy, syy + dy * dy
    sxx, sxy, syy = sxx - sx * sx / count, sxy - sx * sy / count, syy - sy * sy / count
    slope = sxy / sxx if sxx > 0.0 else 0.0
    return y[0] + (sy - slope * sx) / count - slope * x[0], slope, syy - slope * sxy


def eliminate(normal: Floats, held: Floats, tableau: Floats) -> None:
    """Gauss-Jordan elimination of the unknowns whose ``held`` is 0.

    ``tableau`` comes with a right-hand side in its last column, and leaves with the solution
    there and the inverse of those unknowns' block of ``normal`` in the other columns.
    """
    size = len(held)
    for a in range(size):
        for b in range(size):
            tableau[a, b] = normal[a, b]
    for k in range(size):
        if held[k] != 0.0:
            continue
        scale = 1.0 / (max(tableau[k, k], 0.0) + _RIDGE * normal[k, k] + 1e-290)
        tableau[k, k] = 1.0
        for b in range(size + 1):
            tableau[k, b] *= scale
        for a in range(size):
            if a != k and held[a] == 0.0:
                factor, tableau[a, k] = tableau[a, k], 0.0
                for b in range(size + 1):
                    tableau[a, b] -= factor * tableau[k, b]


def _gradient(normal: Floats, step: Floats, k: int) -> float:
    total = normal[k, len(step)]
    for b in range(len(step)):
        total += normal[k, b] * step[b]
    return total


def bounded_step(normal: Floats, low: Floats, high: Floats, step: Floats) -> float:
    """Minimize |r + J·step|² for low ≤ step ≤ high, a box around 0. Returns the decrease.

    ``normal`` is [J r]ᵀ[J r]. This is the active-set method of Stark and Parker's BVLS.
    """
    size = len(step)
    tableau = np.empty((size, size + 1))
    held = np.empty(size)  # -1 on the lower bound, 1 on the upper one, 0 if free.
    for k in range(size):
        step[k] = 0.0
        held[k] = -1.0 if low[k] == 0.0 else 1.0 if high[k] == 0.0 else 0.0

    for _ in range(5 * size):
        for k in range(size):
            tableau[k, size] = -_gradient(normal, step, k)
        eliminate(normal, held, tableau)

        # Go towards the free unknowns' optimum, as far as the first bound.
        length, blocked = 1.0, -1
        for k in range(size):
            move = tableau[k, size]
            room = (high[k] if move > 0.0 else low[k]) - step[k]
            if held[k] == 0.0 and abs(move) * length > abs(room):
                length, blocked = abs(room / move), k
        for k in range(size):
            if k == blocked:
                held[k] = 1.0 if tableau[k, size] > 0.0 else -1.0
                step[k] = high[k] if held[k] > 0.0 else low[k]
            elif held[k] == 0.0:
                step[k] += length * tableau[k, size]
        if blocked >= 0:
            continue

        # Release the unknown that is pulled hardest into the box.
        strongest, released = 0.0, -1
        for k in range(size):
            pull = held[k] * _gradient(normal, step, k)
            if low[k] < high[k] and pull * abs(pull) > strongest * normal[k, k]:
                strongest, released = pull * pull / normal[k, k], k
        if released < 0:
            break
        held[released] = 0.0

    decrease = 0.0
    for k in range(size):
        decrease -= step[k] * (normal[k, size] + _gradient(normal, step, k))
    return decrease
