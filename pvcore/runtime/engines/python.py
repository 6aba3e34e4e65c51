"""Optimizers in plain Python: ``search(objective, lower, upper, rng, **settings)``."""

import inspect
import random
import sys
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from functools import cache
from types import FrameType
from typing import Any

import numpy as np
from numba import types

from pvcore.compiled import jit
from pvcore.errors import InputError, PvbenchError
from pvcore.problems.problem import Floats
from pvcore.runtime.clock import process_clock
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.state import RunState, scoring_functions
from pvcore.user_code.running import seeded_globals, users_traceback

_FLOAT = np.dtype(np.float64)
_SIGNATURE = "(objective, lower, upper, rng, **settings)"


class BudgetSpent(BaseException):
    """Ends a run. It is no ``Exception``, so that ``except Exception`` lets it through."""


class CountedObjective:
    """The ``objective`` of a user's optimizer: the loss of a point, or of each row of a matrix.

    A point that is outside the bounds, of the wrong length or NaN costs one evaluation and scores
    inf. ``budget`` is the run's evaluations, and ``used`` those spent so far.
    """

    __slots__ = ("_address", "_many", "_one", "_state", "budget", "used")

    def __init__(self, state: RunState) -> None:
        self._state, self._address = state, state.address
        self._one, self._many = scoring_functions()
        self.budget, self.used = state.budget, 0

    def __call__(self, x: Any) -> Any:
        if self.used >= self.budget:
            _raise_in_handler(sys._getframe(1))
            raise BudgetSpent
        try:
            points = np.asarray(x, _FLOAT, "C")
        except ValueError:
            points = _as_matrix(x)
        if points.ndim == 2:
            value = np.empty(len(points))
            self.used = self._many(self._address, points, value)
        else:
            # No optimizer means a number or a cube as a point: an empty one is rejected.
            value = self._one(self._address, points if points.ndim == 1 else np.empty(0))
            self.used += 1
        if self.used >= self.budget:
            raise BudgetSpent
        return value

    def __deepcopy__(self, memo: object) -> "CountedObjective":
        return self  # pygmo copies its problem, and the copy must spend the same budget.

    def __reduce__(self) -> Any:
        raise TypeError("the objective counts evaluations, so it cannot go to another process")


def _as_matrix(ragged: Any) -> Floats:
    """Rows of unequal length as a matrix, in which those of an unusual length are NaN."""
    rows = [np.asarray(row, _FLOAT) for row in ragged]
    shapes = [row.shape for row in rows]
    usual = max(shapes, key=shapes.count)
    return np.array([row if row.shape == usual else np.full(usual, np.nan) for row in rows])


def _raise_in_handler(frame: FrameType | None) -> None:
    """End a function that swallowed BudgetSpent with a bare ``except:`` and called again.

    Tracing raises it once more at the function's next line, which lies in its handler.
    """

    def interrupt(frame: FrameType, event: str, argument: object) -> Any:
        if event == "line":
            raise BudgetSpent
        return interrupt

    while frame is not None and frame.f_code is not _call.__code__:
        frame.f_trace = interrupt
        frame = frame.f_back
    if frame is not None:
        sys.settrace(lambda *_: None)


def _call(
    function: Callable[..., Any], arguments: tuple[Any, ...], settings: Any
) -> Iterator[None]:
    """A generator, since it has its own record of the exception that is being handled.

    ``_raise_in_handler`` can break out of a handler before Python has cleared that record.
    """
    tracer = sys.gettrace()
    try:
        function(*arguments, **settings)
    except BudgetSpent:
        pass
    finally:
        sys.settrace(tracer)
    yield


class PythonEngine:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def warm(self, name: str) -> None:
        scoring_functions()
        _numba_seeder()

    def run(self, state: RunState, population: int | None, settings: Mapping[str, Any]) -> float:
        objective, rng = CountedObjective(state), np.random.default_rng(state.seed)
        arguments = (objective, state.space.lower.copy(), state.space.upper.copy(), rng)
        keywords = deepcopy(dict(settings))
        if population is not None:
            keywords["population"] = population
        with seeded_globals(state.seed):
            _numba_seeder()(state.seed % 2**32)
            started = process_clock()
            try:
                next(_call(self.function, arguments, keywords))
            except (Exception, SystemExit) as error:
                # A library may wrap BudgetSpent in an error of its own.
                if objective.used < objective.budget:
                    raise PvbenchError(users_traceback(error)) from error
            return process_clock() - started


def declare(function: Any, name: str, reference: str) -> Optimizer:
    """A plain function as an optimizer, after a check of its signature."""
    if not callable(function):
        raise InputError(f"{reference} is not a function")
    signature = inspect.signature(function)
    try:
        if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
            raise TypeError("it would not run when called")
        given = signature.bind_partial(*range(4)).arguments
    except TypeError as error:
        raise InputError(
            f"{reference} must be an ordinary function of {_SIGNATURE}, not of {signature}: {error}"
        ) from None
    keywords = {key: item for key, item in signature.parameters.items() if key not in given}
    default = getattr(keywords.get("population"), "default", None)
    return Optimizer(
        name=name,
        title=name,
        reference=reference,
        population=default if type(default) is int else None,
        free_settings=True,
        language="python",
        keywords=keywords,
        engine=PythonEngine(function),
    )


@jit.compiled
def _seed_numba(seed: int) -> None:
    """numba has global generators of its own, which a user's compiled helpers draw from."""
    random.seed(seed)
    np.random.seed(seed)


@cache
def _numba_seeder() -> Any:
    return jit.entry_point(_seed_numba, types.int64)
