"""Workers as plain subprocesses, which need neither Ray nor POSIX."""

import socket
import tempfile
from functools import partial
from queue import Empty, SimpleQueue

from orchestrator.executors.messages import (
    CallWorker,
    Command,
    DeathCause,
    Event,
    StartWorker,
    StopWorker,
    WorkerDied,
    WorkerReplied,
    WorkerStarted,
)
from orchestrator.executors.options import thread_limits
from orchestrator.executors.output import last_lines
from orchestrator.executors.worker import WorkerService
from pvcore.processes import Channel, PythonProcess
from pvcore.runtime.host import describe


class ProcessBackend:
    """Runs each worker as a ``PythonProcess``, which ends when this process does."""

    local = True

    def __init__(self, cpus: int) -> None:
        self.cpus: int | None = cpus
        self._processes: dict[int, PythonProcess] = {}
        self._events: SimpleQueue[tuple[int, Event | None]] = SimpleQueue()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115

    def send(self, command: Command) -> None:
        match command:
            case StartWorker(worker):
                self._processes[worker] = PythonProcess(
                    f"{__name__}:serve",
                    partial(self._enqueue, worker),
                    stderr=self._log,
                    environment=thread_limits(),
                )
                self._processes[worker].send(command)
            case CallWorker(worker):
                self._processes[worker].send(command)
            case StopWorker(worker):
                self._processes.pop(worker).stop()

    def receive(self, timeout: float) -> Event | None:
        try:
            worker, event = self._events.get(timeout=timeout)
        except Empty:
            return None
        if event is None:
            return WorkerDied(worker, DeathCause.CRASH, last_lines(self._log))
        return event

    def close(self) -> None:
        while self._processes:
            self._processes.popitem()[1].stop()
        self._log.close()

    def _enqueue(self, worker: int, event: Event | None) -> None:
        self._events.put((worker, event))


def serve(channel: Channel) -> None:
    """Be a worker, until the channel closes."""
    for command in channel:
        match command:
            case StartWorker(worker):
                host = describe()
                service = WorkerService()
                channel.send(WorkerStarted(worker, socket.gethostname(), "", host))
            case CallWorker(worker, call, request):
                channel.send(WorkerReplied(worker, call, service.serve(request)))
