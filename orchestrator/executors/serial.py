"""The pool of ``--workers 0``: the same runs in the caller's process."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from typing import Any

from orchestrator.executors.backlog import MAX_BATCH, Backlog, QueuedJob
from orchestrator.executors.guard import can_interrupt
from orchestrator.executors.interface import Batch, Job
from orchestrator.executors.worker import JobRunner
from orchestrator.terminal import say
from pvcore.runtime.host import describe

_SLICE_SECONDS = 0.25


class SerialPool:
    """The ``Pool`` that does one run after another, while its results are being read."""

    workers = 1

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit = time_limit
        self._backlog = Backlog()
        self._runner = JobRunner(in_process=True)
        self._loaded: QueuedJob | None = None

    @property
    def busy_seconds(self) -> float:
        return self._backlog.busy_seconds

    def start(self) -> None:
        pass

    def submit(self, job: Job, items: Sequence[Any], tag: Any = None) -> None:
        self._backlog.add(job, items, tag)

    def results(self) -> Iterator[Batch]:
        while self._backlog:
            if self._backlog.waiting:
                yield self._run(self._backlog.choose(warm=()))
            yield from self._backlog.failures()

    def close(self) -> None:
        self._loaded = None

    def _run(self, queued: QueuedJob) -> Batch:
        if self._loaded is None and self._time_limit is not None:
            what = "compiled code" if can_interrupt() else "a run here"
            say(
                f"note: without workers the time limit cannot stop {what},"
                " and a crash ends the study."
            )
        job = None if queued is self._loaded else queued.job
        self._loaded = queued
        chunk = self._backlog.take(queued, MAX_BATCH)
        with redirect_stdout(sys.stderr):  # What an optimizer prints is no result.
            (reply,) = self._runner.run([job], [chunk.items], _SLICE_SECONDS, self._time_limit)
        return self._backlog.record(chunk, reply, describe())
