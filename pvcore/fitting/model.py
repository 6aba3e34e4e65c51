"""The diode equation and its exact derivatives, in the solver's variables.

A point is Iph, Rs, G = 1/Rsh, then ln I0 and b = 1/nNsVth of each diode. With u = V + I·Rs,

    f(V, I) = Iph − Σ (exp(ln I0 + b·u) − I0) − G·u − I

G lets the shunt be infinite, and the valley of good fits is straight in ln I0 and b.
"""

import math

import numpy as np

from pvcore.jit import compiled, inlined
from pvcore.problems import Floats

PHOTOCURRENT, SERIES, SHUNT, FIRST_DIODE = range(4)

_NEWTON_STEPS = 60
_SETTLED = 1e-7  # A Newton step that moves no exponent by more than this leaves its square.


@inlined
def _ceiling(x: Floats, voltage: float, source: float) -> float:
    """A current above the root of f, at which no exponential overflows."""
    series = x[SERIES]
    most = voltage / series + source  # No diode carries more than this while u > 0.
    junction = math.inf
    for k in range(FIRST_DIODE, len(x), 2):
        junction = min(junction, (math.log(max(most, 1e-300)) - x[k]) / x[k + 1])
    return (max(junction, 0.0) - voltage) / series


@compiled
def linearize(
    voltage: Floats, current: Floats, implicit: bool, x: Floats, residual: Floats, normal: Floats
) -> float:
    """The sum of squared residuals at ``x``. Fills ``normal`` with [J r]ᵀ[J r].

    A residual is f at the measured point or, if ``implicit``, the root of f minus the measured
    current. On entry ``residual`` holds a guess at them, and on return their values.
    """
    size = len(x)
    series, shunt = x[SERIES], x[SHUNT]
    row, saturation = np.empty(size + 1), np.empty(size + 1)
    source, steepest = x[PHOTOCURRENT], 0.0
    for k in range(FIRST_DIODE, size, 2):
        saturation[k] = math.exp(x[k])
        source += saturation[k]
        steepest = max(steepest, x[k + 1])
    for a in range(size + 1):
        for b in range(a + 1):
            normal[a, b] = 0.0

    for point in range(len(voltage)):
        error = residual[point] if implicit and abs(residual[point]) < 1.0 else 0.0
        weight, through, junction, conductance = 1.0, 0.0, 0.0, 0.0
        for _ in range(_NEWTON_STEPS):
            through = current[point] + error
            junction = voltage[point] + through * series
            mismatch, conductance = source - shunt * junction - through, shunt
            for k in range(FIRST_DIODE, size, 2):
                row[k] = math.exp(x[k] + x[k + 1] * junction)
                mismatch -= row[k]
                conductance += x[k + 1] * row[k]
            if implicit:
                weight = 1.0 / (1.0 + series * conductance)
            error += mismatch * weight
            reach = abs(mismatch * weight) * series * steepest
            if not implicit or series == 0.0 or reach < _SETTLED:
                break
            if not reach < 0.5:  # Far from the root, Newton's method overshoots or crawls.
                ceiling = _ceiling(x, voltage[point], source) - current[point]
                error = error if error < ceiling else ceiling

        # By the implicit function theorem, the root's derivatives are those of f times the weight.
        row[PHOTOCURRENT] = weight
        row[SERIES] = -conductance * through * weight
        row[SHUNT] = -junction * weight
        for k in range(FIRST_DIODE, size, 2):
            row[k + 1] = -row[k] * junction * weight
            row[k] = (saturation[k] - row[k]) * weight
        row[size] = residual[point] = error
        for a in range(size + 1):
            for b in range(a + 1):
                normal[a, b] += row[a] * row[b]

    for a in range(size + 1):
        for b in range(a):
            normal[b, a] = normal[a, b]
    return normal[size, size]


def model_current(x: Floats, voltage: Floats) -> Floats:
    """The current that solves f = 0 at each voltage."""
    current = np.zeros(len(voltage))
    linearize(voltage, current.copy(), True, x, current, np.empty((len(x) + 1, len(x) + 1)))
    return current
