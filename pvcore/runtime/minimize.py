"""One run of one optimizer, from Python."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pvcore.errors import InputError
from pvcore.problems.problem import Problem
from pvcore.runtime.registry import resolve
from pvcore.runtime.result import Result
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.task import MAX_EVALUATIONS, MAX_SEED, Task


def minimize(
    problem: Problem,
    optimizer: str | Optimizer | Callable[..., Any],
    *,
    evaluations: int = 50_000,
    seed: int = 0,
    population: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Run an optimizer once, for exactly ``evaluations`` calls of the objective.

    ``optimizer`` is a name from ``pvbench list optimizers``, or a function
    ``search(objective, lower, upper, rng, **settings)``. The result is the one that a study
    gets from the same seed.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as pvbench.problem('rtc-sdm'), not {problem!r}")
    chosen, given = resolve(optimizer), dict(settings or {})
    size = given.pop("population", population)
    task = Task(
        problem=problem,
        optimizer=chosen,
        population=chosen.checked_population(size, len(problem.lower)),
        settings=chosen.checked_settings(given),
        evaluations=_whole("evaluations", evaluations, 1, MAX_EVALUATIONS),
    )
    return task.run(_whole("seed", seed, 0, MAX_SEED))


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if (
        not isinstance(value, int | float | np.number)
        or not low <= value <= high
        or int(value) != value
    ):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)
