"""The workers: how many to ask for, which to accept, and when to let them go."""

import itertools
import math
import time
from dataclasses import dataclass, field

from orchestrator.executors.backlog import Family, Order
from orchestrator.executors.messages import Cause, Dismiss, Gone, Hire, Ready
from orchestrator.executors.options import MAX_WORKERS
from orchestrator.executors.ray.connection import Link
from orchestrator.executors.worker import release
from orchestrator.terminal import say
from pvcore.errors import PvbenchError
from pvcore.runtime.host import Host

_WORK_PER_NEW_CPU = 2.0  # [s] Less is not worth asking the autoscaler for.
_MAX_PENDING = 256  # More are asked for as these arrive.
_PATIENCE_SECONDS = 10.0  # Before letting workers go, and before speaking of their absence.
_FAILED_STARTS = 3  # For each worker wanted.


@dataclass(frozen=True)
class Call:
    order: Order
    span: range  # Empty if the call only loads the job.
    seconds: float  # Expected; infinite where nothing should queue behind it.
    slice_seconds: float  # Its last run starts no later than this.
    sent: float  # On the monotonic clock.


@dataclass(eq=False)
class Worker:
    number: int
    host: Host
    calls: dict[int, Call] = field(default_factory=dict)  # Unanswered, oldest first.
    since: float = 0.0  # The oldest call began no later than this.
    order: Order | None = None  # The job that it holds once its calls are done.
    warm: set[Family] = field(default_factory=set)

    @property
    def queued_seconds(self) -> float:
        return sum(call.seconds for call in self.calls.values())


class Crew:
    def __init__(self, link: Link, size: int | None) -> None:
        self.alive: dict[int, Worker] = {}
        self._link = link
        self._size = size  # As the user chose it.
        # A private Ray runs this very installation.
        self._release = None if link.private else release()
        self._numbers = itertools.count()
        self._pending: list[int] = []
        self._target, self._target_time = 0, 0.0
        self._refusals: dict[str, None] = {}
        self._failed_starts = 0
        self._empty_since: float | None = None
        self._told_of_wait = False

    @property
    def expected(self) -> int:
        """The workers that are here or have a CPU to start on."""
        return max(len(self.alive), min(self._target, self._link.cpus or 0), 1)

    def fit(self, runs: int, seconds: float) -> None:
        """Ask for as many workers as the remaining work can use, and dismiss the others.

        Actors that wait for a CPU are the demand that makes an autoscaler add nodes.
        """
        if self._link.cpus is None:
            return
        useful = 0 if self._link.private else math.ceil(seconds / _WORK_PER_NEW_CPU)
        wanted = min(runs, self._size or max(self._link.cpus, useful), MAX_WORKERS)
        now = time.monotonic()
        # Work that comes in rounds, as in tuning, should find its workers still there.
        lapsed = not self._link.private and now - self._target_time > _PATIENCE_SECONDS
        if wanted >= self._target or lapsed:
            self._target, self._target_time = wanted, now
        missing = self._target - len(self.alive) - len(self._pending)
        for _ in range(min(missing, _MAX_PENDING - len(self._pending))):
            self._pending.append(next(self._numbers))
            self._link.send(Hire(self._pending[-1]))
        if missing < 0:
            idle = [number for number, worker in self.alive.items() if not worker.calls]
            for number in [*reversed(self._pending), *idle][:-missing]:
                self.dismiss(number)
        self._check_attendance(now)

    def admit(self, ready: Ready) -> None:
        if ready.worker not in self._pending:
            return
        self._pending.remove(ready.worker)
        self._failed_starts = 0
        if ready.host is not None and self._release in (None, ready.release):
            self.alive[ready.worker] = Worker(ready.worker, ready.host)
            return
        # It stays, idle, or Ray would put its replacement on the same CPU.
        refusal = (
            f"refused the workers on {ready.host_name}, which has {ready.release};"
            f" this is {self._release or release()}"
        )
        if refusal not in self._refusals:
            self._refusals[refusal] = None
            say(f"warning: {refusal}.")

    def lose(self, gone: Gone) -> list[Call]:
        """Write a worker off, and return the calls that it held."""
        if gone.worker in self._pending and (gone.cause is Cause.CRASH or not self.alive):
            self._failed_starts += 1
            if not self.alive and self._failed_starts > _FAILED_STARTS * self._target:
                raise PvbenchError(f"Ray cannot start workers: {gone.detail}")
        return self.dismiss(gone.worker)

    def dismiss(self, number: int) -> list[Call]:
        if number in self._pending:
            self._pending.remove(number)
        elif number not in self.alive:
            return []
        self._link.send(Dismiss(number))
        worker = self.alive.pop(number, None)
        return list(worker.calls.values()) if worker else []

    def _check_attendance(self, now: float) -> None:
        if self.alive:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
        elif now - self._empty_since > _PATIENCE_SECONDS:
            if self._refusals:
                raise PvbenchError(
                    f"no usable worker: {next(iter(self._refusals))}."
                    " Install the same pvbench on every node."
                )
            if not self._link.private and not self._told_of_wait:
                self._told_of_wait = True
                say(f"Waiting for workers: asked for {self._target}. `ray status` shows the nodes.")
