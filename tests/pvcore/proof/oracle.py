"""Random problems of every kind, and their RMSE at 50 digits."""

import math
from dataclasses import replace

import mpmath
import numpy as np

from pvcore import Problem
from pvcore.models.model import model

KINDS = ("light", "dark", "partial", "reverse", "noise-free", "noise")


@model(bounds={"iph": (0, 1), "i0": (0, 1e-6), "rs": (0, 0.5), "rsh": (0, 100), "n": (1, 2)})
def one_diode(v, i, vt, iph, i0, rs, rsh, n):
    """A user's copy of the single-diode model."""
    u = v + i * rs
    return iph - i0 * (math.exp(u / (n * vt)) - 1) - u / rsh - i


def exact_rmse(problem, x):
    errors = exact_residuals if problem.objective == "residual" else exact_current_errors
    with mpmath.workdps(50):
        return mpmath.norm(errors(problem, x)) / mpmath.sqrt(len(problem.voltage))


def exact_residuals(problem, x, currents=None):
    """From the data and constants as decimals."""
    with mpmath.workdps(50):
        mismatch = _equation(problem, x)
        points = zip(
            problem.voltage, problem.current if currents is None else currents, strict=True
        )
        return [mismatch(_decimal(voltage), _decimal(current)) for voltage, current in points]


def exact_current_errors(problem, x):
    """The model's currents minus the measured ones. The compiled kernel only gives the start."""
    with mpmath.workdps(50):
        mismatch, errors, nudge = _equation(problem, x), [], mpmath.mpf("1e-25")
        for v, measured, i in zip(
            problem.voltage, problem.current, problem.simulate(x), strict=True
        ):
            v, i = _decimal(v), _decimal(i)
            for _ in range(3):
                here = mismatch(v, i)
                i -= here * nudge / (mismatch(v, i + nudge) - here)
            assert abs(mismatch(v, i)) < 1e-22 * (1 + abs(i))
            errors.append(i - _decimal(measured))
        return errors


def _equation(problem, x):
    x = [_decimal(value) for value in x]
    cells, strings = problem.cells_in_series, problem.cells_in_parallel
    kelvin = _decimal(problem.temperature) + mpmath.mpf("273.15")
    thermal = cells * mpmath.mpf("1.3806503e-23") * kelvin / mpmath.mpf("1.60217646e-19")
    ohms = 1 if problem.whole_module else cells

    def mismatch(voltage, current):
        u = voltage + current / strings * x[2] * ohms
        diodes = zip([x[1], *x[5::2]], x[4::2], strict=True)
        dark = sum(i0 * mpmath.expm1(u / (n * thermal)) for i0, n in diodes)
        return strings * (x[0] - dark - u / (x[3] * ohms)) - current

    return mismatch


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


def on_current(problem):
    """The problem with the ``current`` objective, whose proof needs idealities above 0."""
    lower = problem.lower.copy()
    lower[4::2] = np.where(lower[4::2] > 0, lower[4::2], problem.upper[4::2] / 4)
    return replace(problem, objective="current", lower=lower)


def narrowed(problem, centre, width):
    """The problem inside one box: Rs and each ideality within ``width`` of ``centre``."""
    names = [n for n in problem.parameter_names if n.startswith(("resistance_se", "ideality"))]
    ranges = np.clip(np.outer([1 - width, 1 + width], centre), problem.lower, problem.upper)
    by_name = dict(zip(problem.parameter_names, ranges.T, strict=True))
    return problem.with_bounds({name: by_name[name] for name in names})


def _decimal(value):
    return mpmath.mpf(repr(float(value)))
