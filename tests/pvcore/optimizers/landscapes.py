"""Functions with known minima, posed as problems, and a spy on the calls that reach them."""

import math
from dataclasses import replace

import numpy as np

import pvcore
from pvcore.compiled import jit
from pvcore.compiled.pointers import DOUBLES
from pvcore.models.objective import Objective

SHAPES = ("bowl", "valley", "rosenbrock", "rastrigin", "zero", "infinite")
BOWL, VALLEY, ROSENBROCK, RASTRIGIN, ZERO, INFINITE = range(6)
SHAPE, DIMENSIONS, CALLS, STRAYS, TOTAL, LOWER, UPPER = 0, 1, 2, 3, 4, 8, 24
# Off the centre, the diagonal and the origin, which some optimizers are drawn to.
MINIMUM = np.array([3.1, 6.7, 4.3, 7.9, 2.3, 5.9, 3.7, 7.1, 6.1])


@jit.compiled
def _spied(data, x):
    shape, value, running, previous = data[SHAPE], 0.0, 0.0, 0.0
    for j in range(int(data[DIMENSIONS])):
        data[STRAYS] += not data[LOWER + j] <= x[j] <= data[UPPER + j]
        z = x[j] - MINIMUM[j]
        running += z
        if shape == BOWL:
            value += z * z
        elif shape == VALLEY:  # Narrow, and oblique to every axis.
            value += 10.0**j * running * running
        elif shape == ROSENBROCK:
            value += z * z + (100 * (z + 1 - (previous + 1) ** 2) ** 2 if j else 0.0)
        elif shape == RASTRIGIN:
            value += z * z + 20 * math.sin(math.pi * z) ** 2
        previous = z
    data[CALLS] += 1
    data[TOTAL] += value
    return math.inf if shape == INFINITE else value


def landscape(shape, *, like="rtc-sdm", lower=0.0, upper=10.0):
    """A problem whose objective is the function ``shape``. The first four are 0 at MINIMUM."""
    template = pvcore.problem(like)
    size = len(template.lower)
    problem = replace(template, lower=np.full(size, lower), upper=np.full(size, upper))
    data = np.zeros(UPPER + 16)
    data[[SHAPE, DIMENSIONS]] = SHAPES.index(shape), size
    data[LOWER : LOWER + size], data[UPPER : UPPER + size] = problem.lower, problem.upper
    vars(problem)["kernel"] = Objective(jit.address(_spied, DOUBLES, DOUBLES), data, size)
    return problem


def watched(problem, name, **options):
    """A run's result, its calls, its coordinates out of bounds, and the sum of its values."""
    counters = problem.kernel.data[CALLS : TOTAL + 1]
    counters[:] = 0
    return pvcore.minimize(problem, name, **options), *counters


def final_values(problem, name, seeds, **options):
    return np.array([pvcore.minimize(problem, name, seed=s, **options).rmse for s in range(seeds)])
