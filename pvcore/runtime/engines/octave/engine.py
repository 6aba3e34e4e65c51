"""Declaring a MATLAB function as an optimizer, and running it."""

import hashlib
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from inspect import Parameter
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from pvcore.errors import PvbenchError
from pvcore.io.files import errors_in
from pvcore.runtime.engines.octave.call import FunctionCall, literal, recognised_call, spelled_call
from pvcore.runtime.engines.octave.files import MatlabFiles
from pvcore.runtime.engines.octave.interpreter import Interpreter
from pvcore.runtime.engines.octave.iterations import iterations_for
from pvcore.runtime.specification import Optimizer

if TYPE_CHECKING:
    from pvcore.runtime.state import RunState

DEFAULT_POPULATION = 30
_REVISION = 1  # Raise it when a change here alters the runs of an unchanged file.
_MOST_REMEMBERED = 10_000
_SHAPE_TRIAL = 200  # Evaluations that show whether the code can use bounds of some shape.
_PARSE_ERROR = re.compile(r"near line (\d+)[^\n]*? (?:of|in) file '?([^\n']+)")

# What this process has worked out. Engines are unpickled anew for every batch of runs.
_schedules: dict[str, "_Schedule"] = {}


def load(
    source: str, folder: Path, name: str, call: str | None = None, interpreter: str | None = None
) -> Optimizer:
    """Return the optimizer in a MATLAB file, without running it.

    ``source`` is relative to ``folder``. ``call`` spells out its arguments, and ``interpreter`` is
    ``octave``, ``matlab`` or a path. Raises InputError if that program is missing.
    """
    path = (folder / source).absolute()
    files = MatlabFiles.read(path)
    with errors_in(path):
        if call is None:
            how = recognised_call(files.function, files.code)
        else:
            how = spelled_call(files.function, files.code, call)
        program = Interpreter.find(interpreter).name
    identity = repr([_REVISION, files.digest, how.arguments, sorted(how.roles.items()), program])
    revision = hashlib.sha256(identity.encode()).hexdigest()[:16]
    # Unlike a keyword, a positional argument may be called lambda.
    keywords = {
        setting: Parameter(
            setting,
            Parameter.POSITIONAL_ONLY,
            default=None if setting in how.optional else Parameter.empty,
        )
        for setting in how.settings
    }
    return Optimizer(
        name=name,
        title=name,
        reference=f"{path.name}, run by {program}",
        language="octave",
        revision=revision,
        population=DEFAULT_POPULATION if _has_population(how) else None,
        free_settings=True,
        keywords=keywords,
        engine=OctaveEngine(files, how, interpreter, revision),
    )


def _has_population(call: FunctionCall) -> bool:
    return call.takes("population") or call.takes("first_population")


@dataclass(frozen=True)
class _Schedule:
    iterations: int
    column_bounds: bool


class _CodeError(PvbenchError):
    """An error that the user's code raised, after which the session is still usable."""


@dataclass(frozen=True)
class OctaveEngine:
    files: MatlabFiles = field(repr=False)
    call: FunctionCall
    interpreter: str | None  # As the study gives it, since each worker finds its own.
    revision: str

    def warm(self, name: str) -> None:
        from pvcore.runtime.engines.octave.session import session_of
        from pvcore.runtime.state import scoring_functions

        scoring_functions()
        with errors_in(self.files.name):
            session_of(Interpreter.find(self.interpreter))

    def run(self, state: "RunState", population: int | None, settings: Mapping[str, Any]) -> float:
        task = [self.revision, state.problem.identity(), state.space.name, state.budget]
        key = hashlib.sha256(repr([*task, population, settings]).encode()).hexdigest()
        if key not in _schedules:
            if len(_schedules) > _MOST_REMEMBERED:
                _schedules.clear()
            _schedules[key] = self._schedule(state, population, settings)
        started = time.process_time()
        in_octave = self._execute(state, state.budget, population, settings, _schedules[key])
        return in_octave + time.process_time() - started

    def _schedule(
        self, state: "RunState", population: int | None, settings: Mapping[str, Any]
    ) -> _Schedule:
        """Find the shape of the bounds and the iterations by trial runs, which count for nothing.

        They have one fixed seed, so that every worker finds the same.
        """
        from pvcore.runtime.state import RunState

        def count(iterations: int, limit: int, column_bounds: bool) -> int:
            trial = RunState(state.problem, limit, 0, None, state.space.name)
            schedule = _Schedule(iterations, column_bounds)
            self._execute(trial, state.budget, population, settings, schedule)
            return int(trial.run["used"])

        size = population or 1
        likely = max(2, state.budget // size)
        column_bounds = False
        try:
            count(likely, _SHAPE_TRIAL + 2 * size, column_bounds)
        except _CodeError as with_rows:
            try:
                count(likely, _SHAPE_TRIAL + 2 * size, column_bounds := True)
            except _CodeError:
                raise with_rows from None
        if not self.call.takes("iterations"):
            return _Schedule(likely, column_bounds)

        def count_with_shape(iterations: int, limit: int) -> int:
            return count(iterations, limit, column_bounds)

        try:
            return _Schedule(iterations_for(state.budget, size, count_with_shape), column_bounds)
        except _CodeError:  # Some code fails with few iterations. Any other error comes again here.
            made = count_with_shape(likely, 10 * state.budget)
            return _Schedule(-(-likely * state.budget // max(made, 1)), column_bounds)

    def _execute(
        self,
        state: "RunState",
        budget: int,
        population: int | None,
        settings: Mapping[str, Any],
        schedule: _Schedule,
    ) -> float:
        """Call the function once, telling it of ``budget``. Return the CPU time [s] of Octave."""
        from pvcore.runtime.engines.octave.session import session_of
        from pvcore.runtime.engines.octave.staging import stage

        lower, upper = state.space.lower, state.space.upper
        rng = np.random.default_rng(state.seed)
        seed, shape = int(rng.integers(2**32)), (-1, 1) if schedule.column_bounds else (1, -1)
        first = rng.uniform(lower, upper, (population or 1, len(lower)))
        values = {
            "population": population,
            "iterations": schedule.iterations,
            "evaluations": budget,
            "dim": len(lower),
            "lb": lower.reshape(shape),
            "ub": upper.reshape(shape),
            "first_population": first,
            "first_point": first[0].reshape(shape),
            "function_number": 1,
            "seed": seed,
        }
        folder = stage(self.files)
        session = session_of(Interpreter.find(self.interpreter))
        statement = self.call.statement(values, settings)
        outcome = session.call(literal(str(folder)), seed, statement, state)
        # The code may turn the error that ends it at the budget into one of its own.
        if outcome.error and state.run["used"] < state.budget:
            raise _CodeError(self._explain(outcome.error, folder))
        return outcome.cpu_seconds

    def _explain(self, error: str, folder: Path) -> str:
        """Word an error with the user's own files and lines, the outermost call first."""
        message, _, stack = error.partition("\0")
        frames = [line.rpartition("\t")[::2] for line in stack.splitlines()]
        if found := _PARSE_ERROR.search(message):
            frames.insert(0, (found[2], found[1]))
        lines = []
        for file, number in reversed(frames):
            path = PurePath(file)
            staged = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else ""
            if (name := self.files.original(staged)) and int(number) > 0:
                code = self.files.contents[name].decode().split("\n")[int(number) - 1 :]
                lines.append(f"{PurePath(self.files.folder, name)}, line {number}")
                lines += [f"    {line.strip()[:200]}" for line in code[:1]]
        message = message.replace(str(folder), self.files.folder).strip()
        if not lines:
            arguments = ", ".join(self.call.arguments)
            lines = [f"{self.files.name}, called as {self.call.function}({arguments})"]
        return "\n".join([*lines[-20:], f"error: {message}"])
