"""The papers' own algorithms at the papers' budgets, over 30 seeds.

Each limit was set from 300 runs of a separate prototype of the same reading, which misses it on
fewer than one set of seeds in a thousand.
"""

from itertools import product

import numpy as np
import pytest

import pvcore
from tests.pvcore.optimizers.landscapes import final_values

QUICK = ("aplo", "de")
# Optimizers, problems, populations, evaluations, and the least number of runs at the optimum.
SUCCESSES = [
    ("aplo", "rtc-sdm pwp201-lumped", [50], 50_000, 27),
    ("aplo", "pwp201", [50], 50_000, 25),
    ("ico", "rtc-sdm pwp201-lumped pwp201", [40, 80], 50_000, 27),
    ("co-adjusted", "rtc-sdm pwp201-lumped pwp201", [40], 50_000, 27),
    ("co-adjusted", "rtc-sdm pwp201-lumped", [80], 50_000, 26),
    ("co-adjusted", "pwp201", [80], 50_000, 18),
    ("issaedo", "rtc-sdm", [25], 36_000, 27),
    ("de-inplace de", "rtc-sdm pwp201-lumped pwp201", [50], 50_000, 27),
    ("de-inplace", "rtc-sdm", [25], 12_000, 22),
    ("ssade", "rtc-sdm", [25], 24_000, 23),
    ("edode", "rtc-sdm", [25], 24_000, 27),
    ("bfpa", "rtc-sdm pwp201-lumped", [30], 30_000, 27),
    ("bfpa", "pwp201", [30], 30_000, 18),
    ("fpa", "pwp201-lumped", [30], 30_000, 26),
    ("gsk dpgsk gsk-senior", "rtc-sdm pwp201-lumped", [20], 10_000, 27),
    ("gsk", "stm6 stp6", [20], 15_000, 27),
    ("dpgsk", "stm6", [20], 15_000, 26),
    ("dpgsk", "stp6", [20], 15_000, 23),
    ("gsk-senior", "stm6", [20], 15_000, 23),
    ("gsk-senior", "stp6", [20], 15_000, 21),
]
# The same, with the highest median RMSE [A].
MEDIANS = [
    ("aplo", "rtc-ddm", [50], 50_000, 9.93e-4),
    ("ico co-adjusted", "rtc-ddm", [40, 80], 50_000, 9.93e-4),
    ("co", "rtc-sdm", [40], 50_000, 1.4e-3),
    ("issaedo", "rtc-ddm", [25], 75_000, 9.93e-4),
    ("issaedo", "rtc-sdm", [25], 12_000, 1.2e-3),
    ("issaedo", "rtc-ddm", [25], 25_000, 1.1e-3),
    ("de-inplace", "rtc-ddm", [25], 25_000, 9.93e-4),
    ("ssade edode", "rtc-ddm", [25], 50_000, 9.93e-4),
    ("ssaedo", "rtc-sdm", [25], 24_000, 1.6e-3),
    ("ssaedo", "rtc-ddm", [25], 50_000, 1.8e-3),
    ("sparrow edo", "rtc-sdm", [25], 12_000, 2.5e-3),
    ("sparrow edo", "rtc-ddm", [25], 25_000, 2.8e-3),
    ("bfpa", "rtc-ddm", [30], 30_000, 9.93e-4),
    ("fpa", "rtc-sdm", [30], 30_000, 1.0e-3),
    ("fpa", "rtc-ddm", [30], 30_000, 1.8e-3),
    ("gsk dpgsk gsk-senior", "rtc-ddm", [20], 10_000, 9.93e-4),
    ("gsk-junior", "rtc-sdm", [20], 10_000, 1.15e-3),
    ("gsk-junior", "rtc-ddm", [20], 10_000, 2.1e-3),
    ("gsk-junior", "pwp201-lumped", [20], 10_000, 2.45e-3),
    ("gsk-junior", "stm6", [20], 15_000, 4.8e-3),
    ("gsk-junior", "stp6", [20], 15_000, 3.3e-2),
]


def each(table):
    cases = [
        pytest.param(*case, evaluations, limit, marks=() if case[0] in QUICK else pytest.mark.slow)
        for names, problems, populations, evaluations, limit in table
        for case in product(names.split(), problems.split(), populations)
    ]
    return pytest.mark.parametrize(("name", "problem", "population", "evaluations", "limit"), cases)


def thirty_runs(name, problem_name, population, evaluations, **settings):
    """Their RMSEs, and how many reached the optimum."""
    problem = pvcore.problem(problem_name)
    options = {"population": population, "evaluations": evaluations, "settings": settings}
    values = final_values(problem, name, 30, **options)
    assert values.min() >= problem.best_known * (1 - 1e-9)
    return values, np.sum(values <= problem.best_known * (1 + 1e-6))


@each(SUCCESSES)
def test_reaches_the_optimum(name, problem, population, evaluations, limit):
    assert thirty_runs(name, problem, population, evaluations)[1] >= limit


@each(MEDIANS)
def test_median_is_low_enough(name, problem, population, evaluations, limit):
    assert np.median(thirty_runs(name, problem, population, evaluations)[0]) <= limit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "population", "evaluations", "settings"),
    [
        ("co", 40, 50_000, {}),
        ("issaedo", 25, 12_000, {}),
        ("bfpa", 30, 30_000, {"p": 0.8}),
        ("bfpa-printed", 30, 30_000, {}),
        ("ico-printed", 40, 50_000, {}),
        ("de", 50, 50_000, {"f": 0.5}),
    ],
)
def test_the_readings_that_are_said_to_fail_do(name, population, evaluations, settings):
    assert thirty_runs(name, "rtc-sdm", population, evaluations, **settings)[1] <= 10


@pytest.mark.slow
def test_dpgsk_as_printed_falls_short_on_a_module():
    assert thirty_runs("dpgsk-printed", "stm6", 20, 15_000)[1] <= 10


@pytest.mark.parametrize(
    ("name", "evaluations"), [("least-squares", 2000), ("nelder-mead", 20_000)]
)
def test_a_restarted_local_search_solves_the_cell(name, evaluations):
    assert thirty_runs(name, "rtc-sdm", None, evaluations)[1] >= 27
