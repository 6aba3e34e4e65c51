"""The diode equation and its exact derivatives, in the solver's variables.

A point is Iph, Rs, G = 1/Rsh, then ln I0 and b = 1/nNsVth of each diode. With u = V + I·Rs,

    f(V, I) = Iph − Σ (exp(ln I0 + b·u) − I0) − G·u − I

G lets the shunt be infinite, and the valley of good fits is straight in ln I0 and b.
"""

import numpy as np

from pvcore.io.numbers import Floats

PHOTOCURRENT, SERIES, SHUNT, FIRST_DIODE = range(4)
NEWTON_STEPS = 100
SETTLED = 1e-7  # A Newton step that moves no exponent by more than this leaves its square.


def residual_rows(
    voltage: Floats, current: Floats, implicit: bool, x: Floats, guess: Floats | float = 0.0
) -> Floats:
    """[J r]ᵀ: a row of derivatives for each variable, and then the residuals.

    A residual is f at the measured point or, if ``implicit``, the root of f minus the measured
    current, for which ``guess`` is a start.
    """
    series, shunt = x[SERIES], x[SHUNT]
    log_saturation = x[FIRST_DIODE::2, None]
    steepness = x[FIRST_DIODE + 1 :: 2, None]
    saturation = np.exp(log_saturation)
    source = x[PHOTOCURRENT] + saturation.sum(axis=0)
    error: Floats | float = 0.0
    ceiling, slope = np.inf, np.float64(1.0)
    with np.errstate(all="ignore"):
        if implicit:
            # No diode carries more than V/Rs + Iph. Holding u to that prevents overflow.
            most = np.log(voltage.max(initial=0) / series + source)
            limit = ((most - log_saturation) / steepness).min(axis=0)
            error, ceiling = guess, (limit - voltage) / series - current
        # f is concave and falls with I, so Newton's method converges from any start.
        for _ in range(NEWTON_STEPS if implicit else 1):
            error = np.fmin(error, ceiling)
            through = current + error
            junction = voltage + through * series
            diodes = np.exp(log_saturation + steepness * junction)
            conductance = shunt + (diodes * steepness).sum(axis=0)
            if implicit:
                slope = 1 / (1 + conductance * series)
            step = (source - through - junction * shunt - diodes.sum(axis=0)) * slope
            error = error + step
            if not (abs(step) * (series * steepness.max()) > SETTLED).any():
                break
        # By the implicit function theorem, the root's derivatives are those of f times the slope.
        rows = np.empty((len(x) + 1, len(voltage)))
        rows[PHOTOCURRENT], rows[SERIES] = slope, -conductance * through * slope
        rows[SHUNT] = -junction * slope
        rows[FIRST_DIODE:-1:2] = (saturation - diodes) * slope
        rows[FIRST_DIODE + 1 : -1 : 2] = diodes * rows[SHUNT]
    rows[-1] = error
    return rows


def linearize(
    voltage: Floats,
    current: Floats,
    weights: Floats,
    implicit: bool,
    x: Floats,
    residual: Floats,
    normal: Floats,
) -> float:
    """The weighted sum of squared residuals at ``x``. Fills ``normal`` with [J r]ᵀW²[J r].

    On entry ``residual`` holds a guess at the unweighted residuals, and on return their values.
    """
    rows = residual_rows(voltage, current, implicit, x, np.where(abs(residual) < 1, residual, 0))
    residual[:] = rows[-1]
    rows *= weights
    normal[:] = rows @ rows.T
    return normal[-1, -1]


def model_current(x: Floats, voltage: Floats) -> Floats:
    """The current that solves f = 0 at each voltage."""
    return residual_rows(voltage, np.zeros(len(voltage)), True, x)[-1]
