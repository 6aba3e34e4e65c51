"""Functions with known minima, posed as problems, and a spy on the calls that reach them."""

import math

import numpy as np

import pvcore
from pvcore.compiled import jit
from pvcore.compiled.pointers import DOUBLES
from pvcore.models.model import Model
from pvcore.models.objective import Objective
from pvcore.problems.problem import Problem
from pvcore.user_code.function import BuiltinFunction

SHAPES = ("bowl", "valley", "rosenbrock", "rastrigin", "zero", "infinite")
BOWL, VALLEY, ROSENBROCK, RASTRIGIN, ZERO, INFINITE = range(6)
SHAPE, DIMENSIONS, CALLS, STRAYS, TOTAL, LAST, LOWER, UPPER, ERRORS = 0, 1, 2, 3, 4, 5, 8, 72, 136
# Off the centre, the diagonal and the origin, which some optimizers are drawn to.
MINIMUM = np.resize([3.1, 6.7, 4.3, 7.9, 2.3, 5.9, 3.7, 7.1, 6.1], 64)


@jit.compiled
def _spied(data, x):
    """The value. Two errors for each coordinate, whose squares sum to it, are left in ``data``."""
    shape, value, running, previous = data[SHAPE], 0.0, 0.0, 0.0
    for j in range(int(data[DIMENSIONS])):
        data[STRAYS] += not data[LOWER + j] <= x[j] <= data[UPPER + j]
        z = x[j] - MINIMUM[j]
        running += z
        first, second = z, 0.0
        if shape == BOWL:
            value += z * z
        elif shape == VALLEY:  # Narrow, and oblique to every axis.
            value += 10.0**j * running * running
            first = math.sqrt(10.0**j) * running
        elif shape == ROSENBROCK:
            value += z * z + (100 * (z + 1 - (previous + 1) ** 2) ** 2 if j else 0.0)
            second = 10 * (z + 1 - (previous + 1) ** 2) if j else 0.0
        elif shape == RASTRIGIN:
            value += z * z + 20 * math.sin(math.pi * z) ** 2
            second = math.sqrt(20) * math.sin(math.pi * z)
        else:
            first = 0.0
        data[ERRORS + 2 * j], data[ERRORS + 2 * j + 1] = first, second
        previous = z
    data[CALLS] += 1
    data[TOTAL] += data[LAST]  # One call late, which leaves out the check of a run's result.
    data[LAST] = value
    return math.inf if shape == INFINITE else value


@jit.compiled
def _spied_with_errors(data, x, errors):
    value = _spied(data, x)
    for k in range(2 * int(data[DIMENSIONS])):
        errors[k] = data[ERRORS + k]
    return value


def landscape(shape, *, like="rtc-sdm", dimensions=None, lower=0.0, upper=10.0):
    """A problem whose objective is the function ``shape``. The first four are 0 at MINIMUM."""
    size = dimensions or len(pvcore.problem(like).lower)
    bounds = dict.fromkeys((f"x{j}" for j in range(size)), (0, 1))
    unused = BuiltinFunction(__name__, shape)
    problem = Problem(
        name=shape,
        voltage=np.zeros(2 * size),
        current=np.zeros(2 * size),
        lower=np.full(size, lower),
        upper=np.full(size, upper),
        model=Model(name=shape, bounds=bounds, logarithmic=(), conditions=(), stored=unused),
    )
    data = np.zeros(ERRORS + 2 * size)
    data[[SHAPE, DIMENSIONS]] = SHAPES.index(shape), size
    data[LOWER : LOWER + size], data[UPPER : UPPER + size] = problem.lower, problem.upper
    vars(problem)["kernel"] = Objective(
        jit.address(_spied, DOUBLES, DOUBLES),
        data,
        size,
        points=2 * size,
        with_errors=lambda: jit.address(_spied_with_errors, DOUBLES, DOUBLES, DOUBLES),
    )
    return problem


def watched(problem, name, **options):
    """A run's result, its calls, its coordinates out of bounds, and the sum of its values."""
    counters = problem.kernel.data[CALLS : LAST + 1]
    counters[:] = -1, 0, 0, 0  # The last call checks the result.
    return pvcore.minimize(problem, name, **options), *counters[:3]


def final_values(problem, name, seeds, **options):
    return np.array([pvcore.minimize(problem, name, seed=s, **options).rmse for s in range(seeds)])
