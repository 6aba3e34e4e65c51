"""What every registered optimizer promises. A new file in pvcore/optimizers joins by itself."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pvcore
from pvcore.runtime import registry
from pvcore.runtime.settings import Choice
from pvcore.runtime.task import Task
from tests.pvcore.optimizers.landscapes import landscape, watched

NAMES = registry.builtin_names()
every_optimizer = pytest.mark.parametrize("name", NAMES)


def keeps_contract(problem, name, evaluations, **options):
    result, calls, strays, _ = watched(problem, name, evaluations=evaluations, **options)
    case = f"{evaluations} evaluations with {options}"
    assert (result.evaluations, calls, strays, result.rejected) == (
        (evaluations, evaluations, 0, 0)
    ), case
    assert problem(result.x) == result.rmse, case


def populations(name):
    """The smallest size, the next, and an odd one of the usual order."""
    optimizer = registry.optimizer(name)
    least = optimizer.min_population
    return [least, least + 1, 23] if optimizer.population else [None]


def ends(setting):
    return setting.options if isinstance(setting, Choice) else (setting.low, setting.high)


@every_optimizer
def test_declares_itself(name):
    optimizer = registry.optimizer(name)
    assert optimizer.name == name
    assert optimizer.title != name
    assert optimizer.reference
    assert optimizer.fidelity != "user"
    if optimizer.fidelity in ("adjusted", "approximate"):
        assert optimizer.readings
    departs = any(reading.startswith("Departure: ") for reading in optimizer.readings)
    assert departs == (optimizer.fidelity == "adjusted")
    for key, setting in optimizer.settings.items():
        assert setting.checked(key, setting.default) == setting.default
        assert setting.about


@every_optimizer
def test_spends_exactly_its_budget_inside_the_bounds(name):
    for like in ("rtc-sdm", "rtc-tdm"):
        problem = landscape("rosenbrock", like=like)
        for population in [None, *populations(name)]:
            for evaluations in (1, 2, 5, 22, 23, 24, 47, 101, 3001):
                keeps_contract(problem, name, evaluations, population=population)


@every_optimizer
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4, 30])
def test_works_in_any_dimension_and_below_zero(name, dimensions):
    for lower, upper in [(-10, 10), (-20, -5)]:
        problem = landscape("bowl", dimensions=dimensions, lower=lower, upper=upper)
        for population in (None, populations(name)[0]):
            keeps_contract(problem, name, 700, population=population)


@every_optimizer
def test_works_in_the_most_dimensions_that_a_problem_may_have(name):
    keeps_contract(landscape("bowl", dimensions=64), name, 300)


@every_optimizer
@pytest.mark.parametrize("space", ["log", "reduced"])
def test_works_in_every_search_space(name, space):
    for problem in map(pvcore.problem, ("rtc-sdm", "rtc-tdm")):
        result = pvcore.minimize(problem, name, evaluations=1000, space=space)
        assert (result.evaluations, result.rejected) == (1000, 0)
        assert np.all((problem.lower <= result.x) & (result.x <= problem.upper))
        assert problem(result.x) == pytest.approx(result.rmse, rel=1e-9)
        assert result.rmse < result.curve_rmse[0]


@every_optimizer
def test_runs_with_a_large_population(name):
    population = 1001 if registry.optimizer(name).population else None
    keeps_contract(landscape("bowl"), name, 5000, population=population)


@every_optimizer
@pytest.mark.parametrize(
    ("shape", "lower", "upper"),
    [
        ("infinite", 0, 10),
        ("zero", 0, 10),
        ("bowl", 0.1, 0.1),
        ("bowl", 0, 0),
        ("bowl", [0, 0.7, 0, 0, 0.3], [10, 0.7, 10, 0, 10]),
        ("bowl", 8.1, 9.3),  # The minimum is a corner, on which whole populations collapse.
        ("rosenbrock", 0, [1e-300, 1e-12, 1, 1e12, 1e150]),
    ],
    ids=["infinite", "flat", "point", "origin", "fixed", "corner", "scales"],
)
def test_survives_degenerate_problems(name, shape, lower, upper):
    problem = landscape(shape, lower=lower, upper=upper)
    for population in populations(name):
        keeps_contract(problem, name, 4000, population=population)


@every_optimizer
def test_survives_the_ends_of_its_ranges(name):
    settings, rng = registry.optimizer(name).settings, np.random.default_rng(0)
    alone = [{key: end} for key, setting in settings.items() for end in ends(setting)]
    together = [
        {key: ends(s)[rng.integers(len(ends(s)))] for key, s in settings.items()} for _ in alone
    ]
    problem = landscape("rastrigin")
    for chosen in alone + together:
        for population in populations(name):
            keeps_contract(problem, name, 1500, population=population, settings=chosen)


@pytest.mark.parametrize("name", [name for name in NAMES if registry.optimizer(name).settings])
def test_every_setting_has_an_effect(name):
    problem = landscape("rosenbrock")
    for key, setting in registry.optimizer(name).settings.items():
        needed = {"crossover": "blend"} if (name, key) == ("ga", "alpha") else {}
        totals = {
            watched(problem, name, evaluations=8000, settings=needed | {key: end})[-1]
            for end in ends(setting)
        }
        assert len(totals) == len(ends(setting)), key


@every_optimizer
@pytest.mark.parametrize("problem_name", ["rtc-ddm", "pwp201"])
def test_reports_what_it_found_on_a_real_curve(name, problem_name):
    problem = pvcore.problem(problem_name)
    result, again, other = (
        pvcore.minimize(problem, name, evaluations=2000, seed=seed) for seed in (7, 7, 8)
    )
    assert (result.evaluations, result.rejected) == (2000, 0)
    assert np.all((problem.lower <= result.x) & (result.x <= problem.upper))
    assert problem(result.x) == result.rmse == result.curve_rmse[-1]
    assert np.all(result.curve_rmse[1:] <= result.curve_rmse[:-1])
    assert np.all(np.diff(result.curve_evaluations) > 0)
    assert np.array_equal(result.x, again.x)
    assert np.array_equal(result.curve_rmse, again.curve_rmse)
    assert not np.array_equal(result.curve_rmse, other.curve_rmse)


@pytest.mark.parametrize("name", [name for name in NAMES if registry.optimizer(name).population])
def test_recording_diversity_changes_nothing(name):
    optimizer = registry.optimizer(name)
    common = {"problem": pvcore.problem("rtc-sdm"), "optimizer": optimizer, "population": 20}
    common |= {"settings": optimizer.checked_settings({}), "evaluations": 2000}
    plain, recorded = (Task(**common, diversity=wanted).run(0) for wanted in (False, True))
    assert np.array_equal(plain.x, recorded.x)
    assert len(recorded.diversity) > 10
    assert np.isfinite(recorded.diversity).all()
    assert recorded.diversity[0] > 0.05


def best_points(names):
    problem = pvcore.problem("rtc-sdm")
    return {name: pvcore.minimize(problem, name, evaluations=2000).x.tolist() for name in names}


def in_fresh_process(*arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=Path(__file__).parents[3],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr
    return done.stdout


def test_a_fresh_process_repeats_every_result_in_another_order():
    expected = best_points(NAMES)
    code = f"import json, {__name__} as t; print(json.dumps(t.best_points(t.NAMES[::-1])))"
    assert json.loads(in_fresh_process("-c", code)) == expected


@pytest.mark.slow
def test_no_index_is_out_of_range_and_records_hold_without_fused_arithmetic():
    """Both need everything compiled again, so they share one compilation."""
    files = __file__, Path(__file__).with_name("test_recorded.py")
    arguments = "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "not fresh_process", *files
    in_fresh_process(*arguments, NUMBA_BOUNDSCHECK="1", NUMBA_CPU_NAME="generic")
