"""The same work done with other tools, each in its best ordinary set-up."""

import math

import numba
import numpy as np

import pvbench

PROBLEM = pvbench.problem("rtc-sdm")
V, I = PROBLEM.voltage.copy(), PROBLEM.current.copy()  # noqa: E741
THERMAL_VOLTAGE = PROBLEM.thermal_voltage
# DE/rand/1/bin as pvbench runs it by default.
EVALUATIONS, POPULATION, F, CR = 50_000, 50, 0.7, 0.9


@numba.njit(fastmath={"contract"}, error_model="numpy", cache=True)
def scalar_rmse(x):
    """The residual objective as a plain compiled loop, with its divisions taken out."""
    rate, conductance, squares = 1 / (x[4] * THERMAL_VOLTAGE), 1 / x[3], 0.0
    for k in range(len(V)):
        u = V[k] + I[k] * x[2]
        squares += (x[0] - x[1] * (math.exp(u * rate) - 1) - u * conductance - I[k]) ** 2
    return math.sqrt(squares / len(V))


@numba.njit(cache=True)
def scalar_rmse_of_rows(points):
    values = np.empty(len(points))
    for row in range(len(points)):
        values[row] = scalar_rmse(points[row])
    return values


def numpy_rmse(x):
    u = V + I * x[2]
    mismatch = x[0] - x[1] * np.expm1(u / (x[4] * THERMAL_VOLTAGE)) - u / x[3] - I
    return np.sqrt(np.mean(mismatch**2))


def pvlib_rmse(x):
    """The current objective of one point, or of each row of a matrix in one call."""
    from pvlib.pvsystem import i_from_v

    photocurrent, saturation, series, shunt, ideality = x if x.ndim == 1 else x.T[..., None]
    current = i_from_v(V, photocurrent, saturation, series, shunt, ideality * THERMAL_VOLTAGE)
    return np.sqrt(np.mean((current - I) ** 2, axis=-1))


class _PygmoProblem:
    def fitness(self, x):
        return (scalar_rmse(x),)

    def get_bounds(self):
        return PROBLEM.lower, PROBLEM.upper


def pygmo_de(seed):
    import pygmo

    generations = EVALUATIONS // POPULATION - 1
    de = pygmo.de(generations, F=F, CR=CR, variant=7, ftol=0, xtol=0, seed=seed)
    population = pygmo.algorithm(de).evolve(
        pygmo.population(_PygmoProblem(), POPULATION, seed=seed)
    )
    assert population.problem.get_fevals() == EVALUATIONS
    return population.champion_f[0]


def scipy_de(seed, *, vectorized, callback=None):
    from scipy.optimize import differential_evolution

    found = differential_evolution(
        (lambda x: scalar_rmse_of_rows(np.ascontiguousarray(x.T))) if vectorized else scalar_rmse,
        list(zip(PROBLEM.lower, PROBLEM.upper, strict=True)),
        strategy="rand1bin",
        maxiter=EVALUATIONS // POPULATION - 1,
        popsize=POPULATION // len(PROBLEM.lower),
        mutation=F,
        recombination=CR,
        init="random",
        tol=0,
        atol=-1,  # It never stops early.
        polish=False,
        rng=seed,
        vectorized=vectorized,
        updating="deferred",
        callback=callback,
    )
    assert (found.nit + 1) * POPULATION == EVALUATIONS
    return found.fun
