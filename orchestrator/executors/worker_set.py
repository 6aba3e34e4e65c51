"""The workers: how many to ask for, which to accept, and when to stop them."""

import itertools
import math
import time
from dataclasses import dataclass, field
from datetime import timedelta

from orchestrator.executors.backlog import Chunk, JobGroup, QueuedJob
from orchestrator.executors.messages import (
    Backend,
    DeathCause,
    StartWorker,
    StopWorker,
    WorkerDied,
    WorkerStarted,
)
from orchestrator.executors.options import MAX_WORKERS
from orchestrator.executors.worker import source_version
from orchestrator.terminal import say
from pvcore.errors import PvbenchError
from pvcore.runtime.host import Host

_WORK_PER_NEW_CPU = 2.0  # [s] Less is not worth asking the autoscaler for.
_MAX_PENDING = 256  # More are asked for as these arrive.
_GRACE_SECONDS = 10.0  # Before idle workers are stopped, and before their absence is reported.
_REMINDER_SECONDS = 30.0  # Between messages while there is no worker.
_FAILED_STARTS = 3  # For each worker wanted.


@dataclass(frozen=True, kw_only=True)
class Call:
    """A request that a worker has not answered yet."""

    chunks: list[Chunk]
    runs: int
    loads: int  # The jobs that were sent with it.
    seconds: float  # Expected; infinite where nothing should queue behind it.
    slice_seconds: float  # Its last run starts no later than this.
    sent: float  # On the monotonic clock.


@dataclass(eq=False)
class Worker:
    """What the scheduler knows of a running worker."""

    number: int
    host: Host
    calls: dict[int, Call] = field(default_factory=dict)  # Oldest first.
    since: float = 0.0  # The oldest call began no later than this.
    job: QueuedJob | None = None  # The job that it is sure to hold once its calls are done.
    warm: set[JobGroup] = field(default_factory=set)

    @property
    def queued_seconds(self) -> float:
        return sum(call.seconds for call in self.calls.values())


class WorkerSet:
    """The running and the requested workers of a backend. ``size`` is the user's choice, if any."""

    def __init__(self, backend: Backend, size: int | None) -> None:
        self.alive: dict[int, Worker] = {}
        self._backend = backend
        self._size = size
        self._version = None if backend.local else source_version()
        self._numbers = itertools.count()
        self._pending: list[int] = []
        self._target, self._target_time = 0, 0.0
        self._refusals: dict[str, None] = {}
        self._failed_starts = 0
        self._waiting_since: float | None = None
        self._reminders = 0  # Since the last worker went.

    @property
    def expected(self) -> int:
        """The workers that are here or have a CPU to start on."""
        return max(len(self.alive), min(self._target, self._backend.cpus or 0), 1)

    def resize(self, runs: int, seconds: float) -> None:
        """Ask for as many workers as the remaining work can use, and stop the others.

        Actors that wait for a CPU are the demand that makes an autoscaler add nodes.
        """
        if self._backend.cpus is None:
            return
        useful = 0 if self._backend.local else math.ceil(seconds / _WORK_PER_NEW_CPU)
        wanted = min(runs, self._size or max(self._backend.cpus, useful), MAX_WORKERS)
        now = time.monotonic()
        # Work that comes in rounds, as in tuning, should find its workers still there.
        may_shrink = not self._backend.local and now - self._target_time > _GRACE_SECONDS
        if wanted >= self._target or may_shrink:
            self._target, self._target_time = wanted, now
        missing = self._target - len(self.alive) - len(self._pending)
        for _ in range(min(missing, _MAX_PENDING - len(self._pending))):
            self._pending.append(next(self._numbers))
            self._backend.send(StartWorker(self._pending[-1]))
        if missing < 0:
            idle = [number for number, worker in self.alive.items() if not worker.calls]
            for number in [*reversed(self._pending), *idle][:-missing]:
                self.stop(number)
        self._report_waiting(now)

    def add(self, started: WorkerStarted) -> None:
        """Accept a worker that has started, unless it runs another pvbench."""
        if started.worker not in self._pending:
            return
        self._pending.remove(started.worker)
        self._failed_starts = 0
        if started.host is not None and self._version in (None, started.source_version):
            self.alive[started.worker] = Worker(started.worker, started.host)
            return
        # It stays, idle, or Ray would put its replacement on the same CPU.
        refusal = (
            f"refused the workers on {started.host_name}, which has {started.source_version};"
            f" this is {self._version or source_version()}"
        )
        if refusal not in self._refusals:
            self._refusals[refusal] = None
            say(f"warning: {refusal}.")

    def remove_dead(self, died: WorkerDied) -> list[Call]:
        """Remove a worker that has died, and return the calls that it held."""
        if died.worker in self._pending and (died.cause is DeathCause.CRASH or not self.alive):
            self._failed_starts += 1
            if not self.alive and self._failed_starts > _FAILED_STARTS * self._target:
                raise PvbenchError(f"cannot start workers: {died.detail}")
        return self.stop(died.worker)

    def stop(self, number: int) -> list[Call]:
        """Stop a worker, and return the calls that it held."""
        if number in self._pending:
            self._pending.remove(number)
        elif number not in self.alive:
            return []
        self._backend.send(StopWorker(number))
        worker = self.alive.pop(number, None)
        return list(worker.calls.values()) if worker else []

    def _report_waiting(self, now: float) -> None:
        """Tell the user regularly while there is no worker, and once when one has come."""
        if self._waiting_since is None:
            self._waiting_since = now
        waited = now - self._waiting_since
        duration = timedelta(seconds=round(waited))
        if self.alive or not self._target:
            if self._reminders:
                say(f"Workers arrived after {duration}.")
            self._waiting_since, self._reminders = None, 0
        elif waited > _GRACE_SECONDS + self._reminders * _REMINDER_SECONDS:
            if self._refusals:
                raise PvbenchError(
                    f"no usable worker: {next(iter(self._refusals))}."
                    " Install the same pvbench on every node."
                )
            if not self._backend.local:
                self._reminders += 1
                say(
                    f"Waiting for workers: asked for {self._target}, and none for {duration}."
                    " `ray status` shows the nodes, and `ray monitor ray_cluster.yaml` shows why"
                    " the autoscaler cannot launch one."
                )
