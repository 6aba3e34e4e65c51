"""The check of every result, and the brief runs of ``pvbench check``."""

import os

import numpy as np
import pytest

import pvcore
from pvcore import kit
from pvcore.runtime import registry
from pvcore.runtime.checks import check_optimizers
from pvcore.runtime.task import Task

PROBLEM = pvcore.problem("rtc-sdm")
FAULTS = ("none", "best_x", "lower", "budget", "narrowed", "index")


@kit.optimizer(name="careless", population=10, settings={"fault": kit.Choice("none", FAULTS)})
def careless(run, size, fault):
    if fault == 2:
        run.lower[0] = -1.0
    if fault == 3:
        run.budget += 1
    if fault == 4:
        run.lower[0] = 0.5
    x, f = kit.populate(run, size)
    if fault == 1:
        run.best_x[2] = 0.4
    if fault == 5:
        kit.replace(x, f, size, x[0], f[0])


def task(optimizer, **settings):
    chosen = registry.resolve(optimizer)
    return Task(
        problem=PROBLEM,
        optimizer=chosen,
        population=chosen.population,
        settings=chosen.checked_settings(settings),
        evaluations=100,
    )


@pytest.mark.parametrize("space", ["linear", "log"])
@pytest.mark.parametrize("fault", ["best_x", "lower", "budget"])
def test_a_run_that_overwrites_its_state_fails_with_the_cause(fault, space):
    with pytest.raises(pvcore.PvbenchError, match=rf"probably wrote into [^:]*\.{fault}"):
        pvcore.minimize(PROBLEM, careless, settings={"fault": fault}, space=space)


def test_narrowed_bounds_still_give_a_result():
    assert pvcore.minimize(PROBLEM, careless, settings={"fault": "narrowed"}).x[0] >= 0.5


@pytest.mark.slow
def test_a_bad_index_is_reported():
    assert check_optimizers([task(careless), task("de")]) == []
    (fault,) = check_optimizers([task(careless, fault="index")])
    assert fault.startswith("careless on rtc-sdm: it uses an index that is out of bounds")


@pytest.mark.slow
def test_faults_of_python_optimizers_are_reported():
    def sound(objective, lower, upper, rng):
        objective(rng.uniform(lower, upper))

    def unseeded(objective, lower, upper, rng):
        objective(np.random.default_rng().uniform(lower, upper))

    def raising(objective, lower, upper, rng):
        objective(lower[7])

    def exiting(objective, lower, upper, rng):
        os._exit(0)

    def endless(objective, lower, upper, rng):
        while True:
            pass

    tasks = map(task, (unseeded, raising, sound, exiting, endless))
    expected = ["does not repeat", "lower[7]", "ended its process", "did not end within 2 s"]
    for fault, text in zip(check_optimizers(tasks, time_limit=2), expected, strict=True):
        assert text in fault
