"""Curves and fits that owe nothing to the solver: pvlib's model and SciPy's least squares."""

import numpy as np
from pvlib.pvsystem import i_from_v, v_from_i
from scipy.optimize import least_squares

NAMES = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "nNsVth")
MODULE = (8.2, 4e-10, 0.33, 160.0, 1.39)


def curve(parameters=MODULE, *, points=60, noise=0.0, span=(0, 1), seed=0):
    """Points over ``span`` times Voc, with ``noise`` times the photocurrent."""
    voltage = np.linspace(*span, points) * v_from_i(0.0, *parameters)
    scatter = np.random.default_rng(seed).normal(0, noise * parameters[0], points)
    return voltage, i_from_v(voltage, *parameters) + scatter


def for_pvlib(fit):
    return [np.inf if getattr(fit, name) is None else getattr(fit, name) for name in NAMES]


def pvlib_rmse(voltage, current, parameters):
    return np.sqrt(np.mean((i_from_v(voltage, *parameters) - current) ** 2))


def scipy_rmse(voltage, current, starts=((12, 0.02), (20, 0.1), (35, 0.01))):
    """The best of several bounded fits, each from an exponent at Voc and a scaled Rs."""
    volt, ampere = voltage.max(), abs(current).max()

    def errors(x):
        model = i_from_v(voltage / volt, x[0], np.exp(x[1]), x[2], 1 / x[3], 1 / x[4])
        return model - current / ampere

    bounds = ([0, -200, 0, 1e-12, 1], [10, 0, 2, 10, 150])
    costs = [
        least_squares(errors, [1, -b, rs, 0.01, b], bounds=bounds, x_scale="jac", max_nfev=100).cost
        for b, rs in starts
    ]
    return np.sqrt(2 * min(costs) / len(voltage)) * ampere
