"""The pool of workers: it chooses a backend when the first job arrives."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from orchestrator.executors.backlog import Backlog
from orchestrator.executors.interface import Batch, Job
from orchestrator.executors.messages import Backend
from orchestrator.executors.options import chosen_executor
from orchestrator.executors.precompiling import Precompiler
from orchestrator.executors.processes import ProcessBackend
from orchestrator.executors.ray.backend import LocalRayError, RayBackend, existing_cluster
from orchestrator.executors.scheduler import Scheduler
from orchestrator.terminal import say
from pvcore.errors import InputError
from pvcore.processes import usable_cpus


class WorkerPool:
    """The ``Pool`` whose jobs run in other processes. ``open_pool`` describes the arguments."""

    def __init__(
        self,
        workers: int | None,
        address: str | None,
        time_limit: float | None,
        executor: str | None,
    ) -> None:
        self._size, self._address, self._time_limit = workers, address, time_limit
        self._executor = chosen_executor() or executor
        self._local_cpus = int(workers or usable_cpus())
        self._backlog = Backlog()
        self._scheduler: Scheduler | None = None
        self._precompiler: Precompiler | None = None
        self._cleanup = ExitStack()

    @property
    def workers(self) -> int:
        return len(self._scheduler.workers.alive) if self._scheduler else 0

    @property
    def busy_seconds(self) -> float:
        return self._backlog.busy_seconds

    def start(self) -> None:
        if self._scheduler is None:
            self._use(existing_cluster(self._address) or self._start_local())

    def submit(self, job: Job, items: Sequence[Any], tag: Any = None) -> None:
        if len(items):
            self.start()
            self._backlog.add(job, items, tag)

    def results(self) -> Iterator[Batch]:
        try:
            for batch in self._scheduler.results() if self._scheduler else ():
                if self._precompiler is not None:
                    self._precompiler.poll(start_more=not self.workers)
                yield batch
        except LocalRayError as error:
            if self._executor == "ray":
                raise
            # This happens on a very busy machine, where Ray's own start-up times out.
            say(f"warning: {error} Using plain processes instead.")
            self.close()
            self._use(ProcessBackend(self._local_cpus))
            yield from self.results()

    def close(self) -> None:
        self._precompiler = None
        self._cleanup.close()

    def _use(self, backend: Backend) -> None:
        self._cleanup.callback(backend.close)
        self._scheduler = Scheduler(backend, self._backlog, self._size, self._time_limit)

    def _start_local(self) -> Backend:
        if self._executor != "processes" and _can_supervise_ray():
            # One CPU is left for starting Ray.
            self._precompiler = Precompiler(self._backlog, max(1, self._local_cpus - 1))
            self._cleanup.callback(self._precompiler.close)
            return RayBackend.start_local(self._local_cpus)
        if self._executor == "ray":
            raise InputError(
                "a local Ray needs Linux or macOS, and a temporary folder with a path of at most"
                " 18 characters (RAY_TMPDIR). Unset PVBENCH_EXECUTOR to use plain processes."
            )
        return ProcessBackend(self._local_cpus)


def _can_supervise_ray() -> bool:
    """Whether this system has what is needed to end a local Ray and remove its files."""
    try:
        from orchestrator.executors.ray.temp_folder import find_parent
    except ImportError:
        return False
    is_posix = os.name == "posix" and hasattr(os, "fork") and hasattr(os, "getsid")
    return is_posix and find_parent() is not None
