"""One optimizer on one problem: the task, its result, and ``minimize``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvcore.errors import InputError, PvbenchError
from pvcore.problems.problem import Floats, Problem
from pvcore.runtime.specification import Engine, Optimizer

MAX_EVALUATIONS = 10**9
MAX_SEED = 2**63 - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What one run found.

    The curve lists improvements: the best RMSE was ``curve_rmse[k]`` after
    ``curve_evaluations[k]`` evaluations, and the last entry is the result. It is thinned so
    that the evaluations to any target are overstated by at most 2%.
    """

    x: Floats  # The best point evaluated.
    rmse: float  # [A]
    evaluations: int
    cpu_seconds: float  # Without compilation.
    curve_evaluations: NDArray[np.int64]
    curve_rmse: Floats
    rejected: int = 0  # Evaluations spent on points outside the bounds, malformed or NaN.
    diversity_evaluations: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    diversity: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """All that a run depends on but its seed. Population and settings are already checked."""

    problem: Problem
    optimizer: Optimizer
    population: int | None
    settings: Mapping[str, Any]
    evaluations: int
    diversity: bool = False

    @property
    def code(self) -> str:
        """Tasks with the same code share its compilation."""
        return self.optimizer.name

    def warm(self) -> None:
        """Import and compile, so that no run's CPU time includes it."""
        self._engine.warm(self)

    def run(self, seed: int) -> Result:
        return self._engine.run(self, seed)

    @property
    def _engine(self) -> Engine:
        if self.optimizer.engine is None:
            raise PvbenchError(f"the code of {self.optimizer.name} is not loaded")
        return self.optimizer.engine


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
    from pvcore.runtime.registry import resolve

    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as pvcore.problem('rtc-sdm'), not {problem!r}")
    chosen, given = resolve(optimizer), dict(settings or {})
    size = given.pop("population", population)
    task = Task(
        problem=problem,
        optimizer=chosen,
        population=chosen.checked_population(size, len(problem.lower)),
        settings=chosen.checked_settings(given),
        evaluations=_whole("evaluations", evaluations, 1, MAX_EVALUATIONS),
    )
    task.warm()
    return task.run(_whole("seed", seed, 0, MAX_SEED))


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if (
        not isinstance(value, int | float | np.number)
        or not low <= value <= high
        or int(value) != value
    ):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)
