"""One run of one optimizer, from Python."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pvcore.errors import InputError
from pvcore.problems.problem import Problem
from pvcore.problems.spaces import dimensions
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
    space: str = "linear",
) -> Result:
    """Run an optimizer once, for exactly ``evaluations`` calls of the objective.

    The result is the one that a study gets from the same seed.

    Parameters
    ----------
    problem
        What to minimize, such as ``pvbench.problem("rtc-sdm")``.
    optimizer
        A name from ``pvbench list optimizers``, a compiled optimizer made with ``pvbench.kit``,
        or a function ``search(objective, lower, upper, rng, **settings)``.
    evaluations
        The budget.
    seed
        A whole number from 0, which fixes every random draw.
    population, settings
        They replace the optimizer's defaults.
    space
        What the optimizer searches: the parameters (``"linear"``), the saturation currents by
        their logarithm (``"log"``), or only Rs and the idealities (``"reduced"``).

    Returns
    -------
    Result
        The best parameters ``x``, their loss ``value``, their ``rmse`` [A] and the run's curve.

    Examples
    --------
    >>> import pvbench
    >>> problem = pvbench.problem("rtc-sdm")
    >>> result = pvbench.minimize(problem, "de", evaluations=5000, space="reduced")
    >>> f"{result.rmse:.4e}"
    '9.8602e-04'
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as pvbench.problem('rtc-sdm'), not {problem!r}")
    space = str(space).strip().lower()
    chosen, given = resolve(optimizer), dict(settings or {})
    size = given.pop("population", population)
    task = Task(
        problem=problem,
        optimizer=chosen,
        population=chosen.checked_population(size, dimensions(problem, space)),
        settings=chosen.checked_settings(given),
        evaluations=_whole("evaluations", evaluations, 1, MAX_EVALUATIONS),
        space=space,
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
