"""What ``pvbench check`` tries on a user's code before a study spends time on it."""

import pickle
from collections.abc import Iterable
from dataclasses import fields, replace
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from pvcore.errors import InputError, PvbenchError
from pvcore.models.loss import Loss
from pvcore.models.model import Model
from pvcore.problems.problem import Floats, Problem
from pvcore.problems.spaces import dimensions
from pvcore.processes import Channel, PythonProcess
from pvcore.runtime.task import Task
from pvcore.user_code.pickling import pack
from pvcore.user_code.running import users_traceback

_EVALUATIONS = 3000
_COMPILED = "compiled"


def check_problem(problem: Problem) -> None:
    """Compile a user's model and loss. Raise InputError, with the user's line, if either fails."""
    problem.refuse_own_call()
    if not (isinstance(problem.model, Model) or isinstance(problem.loss, Loss)):
        return
    points = np.random.default_rng(0).uniform(
        problem.lower, problem.upper, (256, len(problem.lower))
    )
    if np.isfinite(problem(points)).any():
        return
    # Compiled code scores an exception as inf, so plain Python has to show it.
    try:
        with np.errstate(all="ignore"):
            _call_in_python(problem, points[problem.rmse(points).argmin()])
    except (ArithmeticError, ValueError):
        pass  # The finite values may lie in a corner of the box.
    except Exception as error:
        cause = users_traceback(error)
        raise InputError(
            f"{problem.name}: the value is inf at every point tried:\n{cause}"
        ) from None


def _call_in_python(problem: Problem, x: Floats) -> None:
    if isinstance(model := problem.model, Model):
        first = {name: values[0] for name, values in problem.conditions.items()}
        known = {"irradiance": problem.irradiance, "temperature": problem.temperature} | first
        named = {name: known[name] for name in model.conditions}
        named |= dict(zip(model.bounds, x, strict=True))
        model(problem.model_voltage[0], problem.model_current[0], problem.thermal_voltage, **named)
    if isinstance(problem.loss, Loss):
        problem.loss.function(problem.errors(x), problem.current.copy())


def check_optimizers(tasks: Iterable[Task], time_limit: float = 60.0) -> list[str]:
    """Run each optimizer briefly, twice with one seed, and return a message for each fault.

    One task is tried for each optimizer and number of dimensions. They run in another process,
    with numba's bounds checks on, so that a bad index, a crash or an endless loop is reported too.
    ``time_limit`` [s] is for the two runs, without compilation.
    """
    chosen: dict[tuple[Any, ...], Task] = {}
    for task in tasks:
        if task.optimizer.engine is not None:
            size = dimensions(task.problem, task.space)
            chosen.setdefault((task.optimizer.name, task.optimizer.revision, size), task)
    compiled = any(task.optimizer.language == "numba" for task in chosen.values())
    environment = {"NUMBA_BOUNDSCHECK": "1"} if compiled else {}
    faults: dict[tuple[Any, ...], str] = {}
    process, replies = None, SimpleQueue[Any]()
    try:
        for key, task in chosen.items():
            if key[:2] in faults:
                continue
            if process is None:
                replies = SimpleQueue()
                process = PythonProcess(f"{__name__}:_serve", replies.put, environment=environment)
            process.send(pack(_brief(task)))
            if fault := _await_fault(replies, time_limit):
                faults[key[:2]] = f"{task.optimizer.name} on {task.problem.name}: {fault}"
                process.stop()
                process = None
    finally:
        if process is not None:
            process.stop(2.0)
    return list(faults.values())


def _brief(task: Task) -> Task:
    plain = Task(**{each.name: getattr(task, each.name) for each in fields(Task)})
    enough = max(_EVALUATIONS, 5 * (task.population or 0))
    return replace(plain, evaluations=min(task.evaluations, enough))


def _await_fault(replies: SimpleQueue[Any], time_limit: float) -> str:
    try:
        if (reply := replies.get()) == _COMPILED:
            reply = replies.get(timeout=time_limit)
    except Empty:
        return f"a short run did not end within {time_limit:g} s. Does every loop evaluate a point?"
    return "it crashed or ended its process" if reply is None else reply


def _serve(channel: Channel) -> None:
    for pickled in channel:
        try:
            task = pickle.loads(pickled)
            task.warm()
            channel.send(_COMPILED)
            channel.send(_unrepeatable(task))
        except PvbenchError as error:
            channel.send(str(error))
        except IndexError:
            channel.send(
                "it uses an index that is out of bounds. In a study this goes unnoticed and "
                "corrupts memory. Indices run from 0 to size - 1, and to run.dimensions - 1"
            )
        except Exception as error:
            channel.send(users_traceback(error))


def _unrepeatable(task: Task) -> str:
    first, again = task.run(0), task.run(0)
    compared = ("x", "evaluations", "rejected", "curve_evaluations", "curve_rmse")
    if all(np.array_equal(getattr(first, name), getattr(again, name)) for name in compared):
        return ""
    source = "rng" if task.optimizer.language == "python" else "the generator that the run seeds"
    return (
        f"its result does not repeat: two runs with one seed gave {first.value:.6g} and "
        f"{again.value:.6g}. Draw every random number from {source}, keep no state between runs, "
        "and do not read the clock"
    )
