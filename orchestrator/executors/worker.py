"""What a worker does: load a job, and run its items for a slice of time."""

import hashlib
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

import pvcore
from orchestrator.executors.interface import Job
from pvcore.errors import PvbenchError


@dataclass(frozen=True)
class Request:
    job: bytes | None  # Pickled. None goes on with the job of the last request.
    items: Sequence[Any]
    slice_seconds: float  # No run starts after this long, so a poor estimate of cost is harmless.
    time_limit: float | None


@dataclass
class Reply:
    """The outcomes of the first ``len(results)`` items. The others are handed back."""

    results: list[Any] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)  # By index; its result is None.
    seconds: float = 0.0  # Without warming.
    job_error: str | None = None  # The job could not be loaded or warmed.


class Runner:
    """Holds one job at a time."""

    def __init__(self, passed_on: tuple[type[BaseException], ...] = ()) -> None:
        self._passed_on = passed_on  # Exceptions that are not the fault of a run.
        self._job: Job
        self._job_error: str | None = None

    def serve(self, message: bytes) -> bytes:
        """Answer a pickled ``Request`` with a pickled ``Reply``."""
        request = pickle.loads(message)
        if request.job is not None:
            self.load(request.job)
        reply = self.run(request.items, request.slice_seconds, request.time_limit)
        try:
            return cloudpickle.dumps(reply)
        except Exception:
            return cloudpickle.dumps(_without_unpicklable(reply))

    def load(self, job: Job | bytes) -> None:
        self._job_error = None
        try:
            self._job = pickle.loads(job) if isinstance(job, bytes) else job
            self._job.warm()
        except self._passed_on:
            raise
        except BaseException as error:
            self._job_error = explain(error)

    def run(self, items: Sequence[Any], slice_seconds: float, time_limit: float | None) -> Reply:
        if self._job_error is not None:
            return Reply(job_error=self._job_error)
        reply, started = Reply(), time.perf_counter()
        for index, item in enumerate(items):
            result = None
            try:
                with _alarm(time_limit):
                    result = self._job.run(item)
            except self._passed_on:
                raise
            except BaseException as error:  # Also SystemExit: a user's code may call exit().
                reply.errors[index] = explain(error)
            reply.results.append(result)
            reply.seconds = time.perf_counter() - started
            if reply.seconds > slice_seconds:
                break
        return reply


class _OutOfTime(BaseException):
    """Not an Exception, so that an optimizer's own ``except Exception`` lets it through."""


def explain(error: BaseException) -> str:
    if isinstance(error, PvbenchError | _OutOfTime):
        return str(error)
    below_runner = error.__traceback__ and error.__traceback__.tb_next
    return "".join(traceback.format_exception(type(error), error, below_runner)).rstrip()


def overtime(time_limit: float) -> str:
    return f"the run passed the time limit of {time_limit:g} s"


def can_interrupt() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


def release() -> str:
    """The version, and a hash of the sources that workers run."""
    digest = hashlib.sha256()
    for source in (*sorted(Path(pvcore.__file__).parent.rglob("*.py")), Path(__file__)):
        # As text, so that a checkout's line endings do not matter.
        digest.update(source.read_text(encoding="utf-8").encode())
    return f"pvbench {pvcore.__version__} (sources {digest.hexdigest()[:10]})"


@contextmanager
def _alarm(time_limit: float | None) -> Iterator[None]:
    """Interrupt Python code at the limit. Compiled code is deaf to this; the scheduler kills it."""
    if time_limit is None or not can_interrupt():
        yield
        return

    def ring(*_: object) -> None:
        raise _OutOfTime(overtime(time_limit))

    previous = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, time_limit)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _without_unpicklable(reply: Reply) -> Reply:
    for index, result in enumerate(reply.results):
        try:
            cloudpickle.dumps(result)
        except Exception as error:
            reply.results[index] = None
            reply.errors[index] = f"the result cannot be sent back from the worker: {error}"
    return reply
