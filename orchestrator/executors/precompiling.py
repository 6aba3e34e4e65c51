"""Compiling jobs into the disk cache during the seconds that a local Ray takes to start."""

import hashlib
import pickle
from collections import deque
from contextlib import suppress

from orchestrator.executors.backlog import Backlog, JobGroup
from orchestrator.executors.messages import (
    CallWorker,
    StartWorker,
    StopWorker,
    WorkerDied,
    WorkerReplied,
    WorkerStarted,
)
from orchestrator.executors.processes import ProcessBackend
from orchestrator.executors.worker import Request, source_version
from pvcore.compiled.cache import cache_root
from pvcore.user_code.pickling import pack


class Precompiler:
    """Warms one job of each group that is new to the cache, in up to ``processes`` subprocesses.

    It only saves time, so it ignores every failure. The workers meet it again, and report it.
    """

    def __init__(self, backlog: Backlog, processes: int) -> None:
        self._backlog, self._size = backlog, processes
        self._backend = ProcessBackend(processes)
        self._waiting: deque[JobGroup] | None = None
        self._compiling: dict[int, JobGroup | None] = {}

    def poll(self, *, start_more: bool) -> None:
        """Give each idle subprocess its next job, or stop it."""
        if self._waiting is None:
            self._waiting = deque(_new_to_cache(self._backlog.groups))
            for worker in range(min(self._size, len(self._waiting))):
                self._compiling[worker] = None
                self._backend.send(StartWorker(worker))
        while self._compiling and (event := self._backend.receive(0)) is not None:
            assert isinstance(event, WorkerStarted | WorkerReplied | WorkerDied)
            if event.worker not in self._compiling:
                continue
            if (group := self._compiling.pop(event.worker)) is not None:
                group.compiled = True
            if not start_more or isinstance(event, WorkerDied) or not self._call(event.worker):
                self._backend.send(StopWorker(event.worker))

    def close(self) -> None:
        self._backend.close()

    def _call(self, worker: int) -> bool:
        while self._waiting:
            group = self._waiting.popleft()
            with suppress(Exception):
                request = Request(pack([group.jobs[0].job]), [[]], 0.0, None)
                self._backend.send(CallWorker(worker, 0, pickle.dumps(request)))
                self._compiling[worker], group.started = group, True
                return True
        return False


def _new_to_cache(groups: list[JobGroup]) -> list[JobGroup]:
    """Return the groups that no earlier command has run, and leave a marker file for each."""
    named = [group for group in groups if group.code]
    if not named:
        return []
    folder, version, new = cache_root() / "used", source_version(), []
    for group in named:
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            name = hashlib.sha256(f"{version} {group.code}".encode()).hexdigest()[:16]
            (folder / name).touch(exist_ok=False)
            new.append(group)
    return new
