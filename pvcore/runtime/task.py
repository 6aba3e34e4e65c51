"""One optimizer, set up one way, on one problem."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from pvcore.errors import PvbenchError
from pvcore.models.revisions import raised_revisions
from pvcore.problems.problem import Problem
from pvcore.problems.spaces import check_space, search_space
from pvcore.runtime.result import Result as Result
from pvcore.runtime.specification import Engine, Optimizer

if TYPE_CHECKING:
    from pvcore.runtime.state import RunState

MAX_EVALUATIONS = 10**9
MAX_SEED = 2**63 - 1

_PICKLED: "WeakKeyDictionary[Problem, bytes]" = WeakKeyDictionary()
_unpickled_problem = lru_cache(1024)(pickle.loads)


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """All that a run depends on but its seed. Population and settings are already checked."""

    problem: Problem
    optimizer: Optimizer
    population: int | None
    settings: Mapping[str, Any]
    evaluations: int
    diversity: bool = False
    space: str = "linear"
    # A stored plan keeps those of its day, so that it still finds its runs.
    kernel_revisions: Mapping[str, int] = field(default_factory=raised_revisions)

    def __post_init__(self) -> None:
        self.problem.refuse_own_call()
        check_space(self.problem, self.space)

    def identity(self) -> dict[str, Any]:
        """Return all that results depend on. A later field joins only when not at its default."""
        identity: dict[str, Any] = {
            "problem": self.problem.identity(),
            "optimizer": [self.optimizer.name, self.optimizer.revision],
            "population": self.population,
            "settings": dict(self.settings),
            "evaluations": self.evaluations,
            "diversity": self.diversity,
        }
        if self.space != "linear":
            identity["space"] = self.space
        used = [*self.problem.kernel_names, self.space]
        if self.optimizer.language == "numba" and isinstance(self.optimizer.revision, str):
            used.append("kit")
        if kernels := {name: n for name, n in self.kernel_revisions.items() if name in used}:
            identity["kernels"] = kernels
        if self.problem.has_own_draws:
            identity["draws"] = "own"
        return identity

    @property
    def code(self) -> str:
        """Tasks with the same code share its compilation."""
        return self.optimizer.name

    def warm(self) -> None:
        """Import and compile, so that no run's CPU time includes it."""
        self._engine.warm(self.optimizer.name)
        search_space(self.problem, self.space).objective.warm()

    def start(self, seed: int) -> "RunState":
        """Return the state of a run that has spent nothing yet."""
        from pvcore.runtime.state import RunState

        watched = self.population if self.diversity else None
        return RunState(self.problem, self.evaluations, seed, watched, self.space)

    def run(self, seed: int) -> Result:
        self.warm()
        state = self.start(seed)
        return state.result(self._engine.run(state, self.population, self.settings))

    def __reduce__(self) -> tuple[Any, ...]:
        # Equal bytes give a worker the problem that it has, whose objectives are set up already.
        from pvcore.user_code.pickling import pack

        if self.problem not in _PICKLED:
            _PICKLED[self.problem] = pack(self.problem)
        others = {name: value for name, value in vars(self).items() if name != "problem"}
        return _task_on, (type(self), _PICKLED[self.problem]), others

    @property
    def _engine(self) -> Engine:
        if self.optimizer.engine is None:
            raise PvbenchError(f"the code of {self.optimizer.name} is not loaded")
        return self.optimizer.engine


def _task_on(kind: type[Task], problem: bytes) -> Task:
    task = object.__new__(kind)
    vars(task)["problem"] = _unpickled_problem(problem)
    return task
