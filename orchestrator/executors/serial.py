"""The pool of ``--workers 0``: the same runs in the caller's process, without Ray."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from typing import Any

from orchestrator.executors.backlog import MAX_BATCH, Backlog, Order
from orchestrator.executors.interface import Batch, Job
from orchestrator.executors.worker import Runner, can_interrupt
from orchestrator.terminal import say
from pvcore.runtime.host import describe

_SLICE_SECONDS = 0.25


class InProcessPool:
    workers = 1

    def __init__(self, time_limit: float | None) -> None:
        self.busy_seconds = 0.0
        self._time_limit = time_limit
        self._backlog = Backlog()
        self._runner = Runner(passed_on=(KeyboardInterrupt,))
        self._loaded: Order | None = None

    def submit(self, job: Job, items: Sequence[Any], tag: Any = None) -> None:
        self._backlog.add(job, items, tag)

    def results(self) -> Iterator[Batch]:
        while self._backlog:
            if self._backlog.waiting:
                yield self._run(self._backlog.choose(warm=()))
            yield from self._backlog.failures()

    def close(self) -> None:
        self._loaded = None

    def _run(self, order: Order) -> Batch:
        if self._loaded is None and self._time_limit is not None:
            reach = "cannot stop compiled code" if can_interrupt() else "is not enforced here"
            say(f"note: without workers the time limit {reach}, and a crash ends the study.")
        span = self._backlog.take(order, MAX_BATCH)
        with redirect_stdout(sys.stderr):  # What an optimizer prints is no result.
            if order is not self._loaded:
                self._loaded = order
                self._runner.load(order.job)
            reply = self._runner.run(order.at(span), _SLICE_SECONDS, self._time_limit)
        self.busy_seconds += reply.seconds
        return self._backlog.settle(order, span, reply, describe())
