"""Random problems of every kind, and their RMSE at 50 digits."""

import mpmath
import numpy as np

from pvcore import Problem

KINDS = ("light", "dark", "partial", "reverse", "noise-free", "noise")


def exact_rmse(problem, x):
    with mpmath.workdps(50):
        return mpmath.norm(exact_residuals(problem, x)) / mpmath.sqrt(len(problem.voltage))


def exact_residuals(problem, x):
    """From the data and constants as decimals."""
    with mpmath.workdps(50):
        x = [_decimal(value) for value in x]
        cells, strings = problem.cells_in_series, problem.cells_in_parallel
        kelvin = _decimal(problem.temperature) + mpmath.mpf("273.15")
        thermal = cells * mpmath.mpf("1.3806503e-23") * kelvin / mpmath.mpf("1.60217646e-19")
        residuals = []
        for voltage, current in zip(problem.voltage, problem.current, strict=True):
            drop = _decimal(current) / strings * x[2] * (1 if problem.whole_module else cells)
            u = _decimal(voltage) + drop
            diodes = zip([x[1], *x[5::2]], x[4::2], strict=True)
            dark = sum(i0 * mpmath.expm1(u / (n * thermal)) for i0, n in diodes)
            shunt = u / (x[3] * (1 if problem.whole_module else cells))
            residuals.append(strings * (x[0] - dark - shunt) - _decimal(current))
        return residuals


def random_problem(rng, kind, model="sdm"):
    """A problem and the point that made its curve, which its bounds may well exclude."""
    cells, strings = int(rng.choice([1, 36])), int(rng.choice([1, 3]))
    whole_module, celsius = bool(rng.integers(2)), rng.uniform(-150, 80)
    thermal = 1.3806503e-23 * (celsius + 273.15) / 1.60217646e-19
    ampere, ideality = 10 ** rng.uniform(-4, 1), rng.uniform(1, 2)
    open_circuit = rng.uniform(10, 25) * ideality * thermal
    saturation = ampere * np.exp(-open_circuit / (ideality * thermal))
    series, shunt = open_circuit / ampere * 10 ** rng.uniform([-2, 1], [-1, 3])
    light = 0.0 if kind == "dark" else ampere

    span = {"partial": (0, 0.7), "reverse": (-2, -0.1)}.get(kind, (-0.2, 1.02))
    u = open_circuit * np.sort(rng.uniform(*span, rng.integers(6, 20)))
    i = light - saturation * np.expm1(u / (ideality * thermal)) - u / shunt
    noise = {"noise-free": 0, "noise": 1}.get(kind, 10 ** rng.uniform(-5, -2))
    ohms = cells if whole_module else 1
    further = {"sdm": 0, "ddm": 1, "tdm": 2}[model]
    x = np.array([light, saturation, series * ohms, shunt * ohms, ideality])
    x = np.append(x, [saturation, ideality] * further)

    lower, upper = np.sort(x * np.exp(rng.normal([[-0.7], [0.7]], 0.6, (2, len(x)))), axis=0)
    lower[rng.random(len(x)) < [0.6, 0.6, 0.6, 0.6, 0.1, *[0.6, 0.1] * further]] = 0
    fixed = rng.random(len(x)) < 0.1
    lower[fixed] = upper[fixed] = x[fixed]
    problem = Problem(
        name=kind,
        voltage=(u - i * series) * cells,
        current=(i + ampere * noise * rng.normal(size=len(i))) * strings,
        lower=lower,
        upper=upper,
        model=model,
        temperature=celsius,
        cells_in_series=cells,
        cells_in_parallel=strings,
        whole_module=whole_module,
    )
    return problem, x


def _decimal(value):
    return mpmath.mpf(repr(float(value)))
