"""What a worker does: load jobs, and run their items for a slice of time."""

import gc
import hashlib
import pickle
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

import pvcore
from orchestrator.defaults import GC_THRESHOLD
from orchestrator.executors.guard import RunGuard, RunStopped
from orchestrator.executors.interface import Job
from orchestrator.executors.output import OutputCapture
from pvcore.errors import PvbenchError


class Request(NamedTuple):
    """One call to a worker."""

    jobs: bytes | None  # A pickled list. None goes on with the only job of the last request.
    items: list[list[Any]]  # For each job.
    slice_seconds: float  # No run starts after this long, so a poor estimate of cost is harmless.
    time_limit: float | None


@dataclass
class JobReply:
    """The outcomes of a job's first ``len(results)`` items. The others are handed back."""

    results: list[Any] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)  # By index; its result is None.
    seconds: float = 0.0  # Without warming.
    load_seconds: float | None = None  # None if the job was loaded already.
    job_error: str | None = None  # The job could not be loaded or warmed.


class Reply(NamedTuple):
    """The answer to a request."""

    jobs: list[JobReply]  # For the jobs that were reached. Empty if one could not be unpickled.
    output: str = ""  # The start of what was printed meanwhile.


class JobRunner:
    """Warms jobs and runs their items. ``in_process`` says that this is the user's own process."""

    def __init__(self, *, in_process: bool) -> None:
        self._guard = RunGuard(in_process=in_process)
        self._interrupts = (KeyboardInterrupt,) if in_process else ()
        self._job: Job
        self.job_error: str | None = None  # Why the current job cannot run.

    def run(
        self,
        jobs: Sequence[Job | None],
        items: Sequence[Sequence[Any]],
        slice_seconds: float,
        time_limit: float | None,
    ) -> list[JobReply]:
        """Run each job's items, until the slice is over. None stands for the current job."""
        replies, deadline = [], time.perf_counter() + slice_seconds
        with self._guard:
            for job, its_items in zip(jobs, items, strict=True):
                reply = JobReply(load_seconds=None if job is None else self._load(job))
                reply.job_error = self.job_error
                if self.job_error is None:
                    self._run_items(its_items, reply, deadline, time_limit)
                replies.append(reply)
                if time.perf_counter() > deadline:
                    break
        return replies

    def _load(self, job: Job) -> float:
        started = time.perf_counter()
        self._job, self.job_error = job, None
        try:
            self._guard.call(job.warm)
        except self._interrupts:
            raise
        except BaseException as error:
            self.job_error = _explain(error)
        return time.perf_counter() - started

    def _run_items(
        self, items: Sequence[Any], reply: JobReply, deadline: float, time_limit: float | None
    ) -> None:
        started = time.perf_counter()
        for index, item in enumerate(items):
            result = None
            try:
                result = self._guard.call(self._job.run, item, time_limit=time_limit)
            except self._interrupts:
                raise
            except BaseException as error:  # Also SystemExit: a user's code may call exit().
                reply.errors[index] = _explain(error)
            reply.results.append(result)
            now = time.perf_counter()
            reply.seconds = now - started
            if now > deadline:
                break


class WorkerService:
    """The whole of a worker process. It takes over the process's standard output and error."""

    def __init__(self) -> None:
        gc.set_threshold(GC_THRESHOLD)
        self._runner = JobRunner(in_process=False)
        self._capture = OutputCapture()

    def serve(self, message: bytes) -> bytes:
        """Answer a pickled ``Request`` with a pickled ``Reply``."""
        reply = Reply(self._run(pickle.loads(message)), self._capture.take())
        try:
            return pickle.dumps(reply)  # It is quicker than cloudpickle, and usually enough.
        except Exception:
            for job_reply in reply.jobs:
                _fail_unpicklable(job_reply)
            return cloudpickle.dumps(reply)

    def _run(self, request: Request) -> list[JobReply]:
        try:
            jobs = [None] if request.jobs is None else pickle.loads(request.jobs)
        except BaseException as error:
            self._runner.job_error = _explain(error)
            return [JobReply(job_error=self._runner.job_error)] if len(request.items) == 1 else []
        return self._runner.run(jobs, request.items, request.slice_seconds, request.time_limit)


def source_version() -> str:
    """Return pvbench's version, with a hash of the sources that workers run."""
    digest = hashlib.sha256()
    package = Path(pvcore.__file__).parent
    # Windows would sort paths in another order.
    for source in (*sorted(package.rglob("*.py"), key=Path.as_posix), Path(__file__)):
        # As text, so that a checkout's line endings do not matter.
        digest.update(source.read_text(encoding="utf-8").encode())
    return f"pvbench {pvcore.__version__} (sources {digest.hexdigest()[:10]})"


def _explain(error: BaseException) -> str:
    """Return an error's message, with the job's own part of the traceback if it was unexpected."""
    if isinstance(error, PvbenchError | RunStopped):
        return str(error)
    entry = error.__traceback__
    while entry and entry.tb_frame.f_globals.get("__package__") == __package__:
        entry = entry.tb_next
    return "".join(traceback.format_exception(type(error), error, entry)).rstrip()


def _fail_unpicklable(reply: JobReply) -> None:
    for index, result in enumerate(reply.results):
        try:
            cloudpickle.dumps(result)
        except Exception as error:
            reply.results[index] = None
            reply.errors[index] = f"the result cannot be sent back from the worker: {error}"
