"""The rivals on rtc-sdm, against 11 runs of a separate NumPy prototype of each."""

import numpy as np
import pytest

import pvcore
from tests.pvcore.optimizers.landscapes import final_values

pytestmark = pytest.mark.slow

# Optimizer, population and evaluations with which the prototype all but always found the optimum.
SOLVERS = [
    ("de", 50, 50_000),
    ("jade", 25, 12_000),
    ("epsde", 25, 12_000),
    ("mpede", 25, 12_000),
    ("sede", 25, 12_000),
    ("made", 25, 12_000),
    ("agde", 20, 10_000),
    ("derl", 25, 12_000),
    ("lshade", 90, 50_000),
    ("stlbo", 20, 50_000),
    ("pgjaya", 20, 50_000),
    ("ejaya", 25, 12_000),
    ("wso", 40, 50_000),
    ("cmaes", 8, 10_000),
]
# The others, with the prototype's mean and worst RMSE [mA].
STRUGGLERS = [
    ("jde", 25, 12_000, 1.096, 1.325),
    ("sade", 25, 12_000, 0.990, 1.009),
    ("code", 25, 12_000, 1.018, 1.046),
    ("de-woa", 20, 10_000, 1.048, 1.229),
    ("de-bbo", 100, 50_000, 1.051, 1.115),
    ("cmm-de-bbo", 100, 50_000, 1.037, 1.122),
    ("pso", 50, 50_000, 1.280, 1.435),
    ("clpso", 40, 50_000, 1.051, 1.145),
    ("blpso", 40, 50_000, 1.380, 1.570),
    ("ppso", 20, 10_000, 1.497, 2.797),
    ("tlbo", 50, 50_000, 1.051, 1.114),
    ("gotlbo", 50, 50_000, 1.083, 1.225),
    ("itlbo", 20, 10_000, 1.136, 1.404),
    ("satlbo", 20, 10_000, 1.246, 1.687),
    ("tlabc", 20, 10_000, 1.180, 1.501),
    ("atlde", 25, 12_000, 1.444, 2.267),
    ("jaya", 50, 50_000, 1.328, 1.543),
    ("ijaya", 20, 10_000, 1.111, 1.588),
    ("bsa", 50, 30_000, 1.452, 1.656),
    ("mlbsa", 25, 12_000, 1.000, 1.040),
    ("ga", 50, 50_000, 1.828, 2.762),
    ("gwo", 50, 50_000, 7.290, 45.22),
    ("salp", 50, 50_000, 2.289, 4.950),
    ("cbo", 50, 50_000, 1.920, 2.408),
    ("csa", 50, 30_000, 1.626, 2.374),
    ("mpa", 50, 30_000, 1.025, 1.200),
    ("rime", 50, 30_000, 2.215, 3.697),
]
# The prototype's mean RMSE [mA] after 50,000 evaluations, with I0 bounded by 1 A.
WIDE_BOUND = [
    ("gwo", 50, 222.9),
    ("salp", 50, 138),
    ("ga", 50, 124),
    ("wso", 40, 102),
    ("cbo", 50, 5.5),
    ("tlbo", 50, 3.6),
    ("jaya", 50, 3.4),
    ("de", 50, 0.986),
]


def excess(name, population, evaluations):
    """How far 31 runs end above the optimum [mA]."""
    problem = pvcore.problem("rtc-sdm")
    values = final_values(problem, name, 31, population=population, evaluations=evaluations)
    return 1000 * (values - problem.best_known)


@pytest.mark.parametrize(("name", "population", "evaluations"), SOLVERS)
def test_usually_finds_the_optimum(name, population, evaluations):
    assert np.median(excess(name, population, evaluations)) < 1e-5


@pytest.mark.parametrize(("name", "population", "evaluations", "mean", "worst"), STRUGGLERS)
def test_falls_as_far_short_as_the_prototype(name, population, evaluations, mean, worst):
    median, high = np.quantile(excess(name, population, evaluations), [0.5, 0.9])
    assert median < worst - 0.986
    assert high > (mean - 0.986) / 3


def with_i0_up_to_one_ampere(name, population=50):
    """The RMSEs [mA] of 31 runs."""
    wide = pvcore.problem("rtc-sdm").with_bounds({"saturation_current": (0, 1)})
    return 1000 * final_values(wide, name, 31, population=population, evaluations=50_000)


@pytest.mark.parametrize(("name", "population", "mean"), WIDE_BOUND)
def test_a_wide_bound_harms_it_as_much_as_the_prototype(name, population, mean):
    assert 1 / 2 < with_i0_up_to_one_ampere(name, population).mean() / mean < 2


def test_a_wide_bound_leaves_grey_wolves_on_the_best_straight_line():
    """Alanazi et al. 2022 and Memon et al. 2023 print this plateau, 0.2229 A."""
    problem = pvcore.problem("rtc-sdm")
    line = np.polynomial.Polynomial.fit(problem.voltage, problem.current, 1)
    plateau = 1000 * np.std(line(problem.voltage) - problem.current)
    assert np.median(with_i0_up_to_one_ampere("gwo")) == pytest.approx(plateau, rel=1e-3)
