"""The commands that the scheduler gives a backend, and the events that it gets back.

Workers and calls are identified by numbers, which the scheduler chooses.
"""

from enum import Enum, auto
from typing import NamedTuple, Protocol

from pvcore.runtime.host import Host


class DeathCause(Enum):
    """Why a worker has ended."""

    CRASH = auto()  # Its process ended while its node lived on.
    HANG = auto()  # The scheduler killed it, past the time limit.
    LOSS = auto()  # Its node died or cannot be reached.


class StartWorker(NamedTuple):
    worker: int


class StopWorker(NamedTuple):
    worker: int


class CallWorker(NamedTuple):
    worker: int
    call: int
    request: bytes


class Heartbeat(NamedTuple):
    """Ray's head node has answered. The first heartbeat says that Ray is up."""

    cpus: int


class WorkerStarted(NamedTuple):
    worker: int
    host_name: str
    source_version: str
    host: Host | None  # None where pvbench cannot be imported.


class WorkerReplied(NamedTuple):
    worker: int
    call: int
    reply: bytes


class WorkerDied(NamedTuple):
    worker: int
    cause: DeathCause
    detail: str


class BackendFailed(NamedTuple):
    """The backend cannot go on."""

    reason: str


Command = StartWorker | StopWorker | CallWorker
Event = Heartbeat | WorkerStarted | WorkerReplied | WorkerDied | BackendFailed


class Backend(Protocol):
    """Starts and stops workers, and carries calls to them. A worker takes its calls in order."""

    local: bool  # The workers run on this machine, from this installation.
    cpus: int | None  # The CPUs that workers can use. None until the backend is up.

    def send(self, command: Command) -> None:
        """Carry out a command, without waiting for it."""

    def receive(self, timeout: float) -> Event | None:
        """Return the next event, or None after ``timeout`` [s]."""

    def close(self) -> None:
        """Stop all workers."""
