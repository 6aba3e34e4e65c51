"""The scheduler's connection to the Ray driver, with the errors for when that fails."""

import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from threading import Thread

from orchestrator.executors.messages import BackendFailed, Command, Event, Heartbeat
from orchestrator.executors.options import endpoint
from orchestrator.executors.output import last_lines
from orchestrator.terminal import say
from pvcore.errors import InputError, PvbenchError
from pvcore.processes import PythonProcess

# [s] How long the driver may be silent. A local Ray is slow only if the machine is busy.
_CONNECT_TIMEOUT = 40.0
_CLUSTER_TIMEOUT = 15.0
_LOCAL_TIMEOUT = 120.0
_SOCKET_TIMEOUT = 5.0
# [s] How long closing may take.
_DISCONNECT_TIMEOUT = 5.0
_CLEANUP_TIMEOUT = 30.0


class LocalRayError(PvbenchError):
    """Ray is installed, but failed to start on this machine."""


class RayBackend:
    """Runs workers as Ray actors. It is made by one of the three class methods."""

    def __init__(self, name: str, *, local: bool) -> None:
        self.local = local
        self.cpus: int | None = None
        self._name = name
        self._send: Callable[[Command], None]
        self._events: SimpleQueue[Event | None] = SimpleQueue()
        self._cleanup = ExitStack()
        self._log = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._last_event = time.monotonic()

    @classmethod
    def start_local(cls, cpus: int) -> "RayBackend":
        """Start a Ray on this machine, under a supervisor that ends it with this process."""
        backend = cls("the local Ray", local=True)
        supervisor = backend._start_process("supervisor:main", _CLEANUP_TIMEOUT)
        backend._cleanup.callback(supervisor.process.terminate)
        supervisor.send((os.getpid(), cpus))
        return backend

    @classmethod
    def connect(cls, address: str) -> "RayBackend":
        """Join the cluster at an address."""
        _check_listening(address)
        backend = cls(f"the Ray cluster at {address}", local=False)
        backend._start_process("startup:serve_cluster", _DISCONNECT_TIMEOUT).send(address)
        return backend

    @classmethod
    def use_session(cls) -> "RayBackend":
        """Use the Ray session that this process already has, from a thread."""
        from orchestrator.executors.ray.driver import RayDriver

        backend = cls("this process's Ray session", local=False)
        commands: SimpleQueue[Command | None] = SimpleQueue()
        thread = Thread(target=RayDriver(commands, backend._events.put).serve, daemon=True)
        thread.start()
        backend._send = commands.put
        backend._cleanup.callback(thread.join, _DISCONNECT_TIMEOUT)
        backend._cleanup.callback(commands.put, None)
        return backend

    def send(self, command: Command) -> None:
        self._send(command)

    def receive(self, timeout: float) -> Event | None:
        try:
            event = self._events.get(timeout=timeout)
        except Empty:
            self._check_timeout()
            return None
        self._last_event = time.monotonic()
        if event is None:
            raise self._error(f"the process that talks to it ended\n{last_lines(self._log)}")
        if isinstance(event, BackendFailed) and self.local and self.cpus is None:
            raise LocalRayError(f"cannot start Ray: {event.reason.strip().rstrip('.')}.")
        if isinstance(event, BackendFailed):
            raise self._error(event.reason)
        if isinstance(event, Heartbeat):
            if self.local and self.cpus and not event.cpus:
                raise self._error("its node died")
            self.cpus = event.cpus
        return event

    def close(self) -> None:
        self._cleanup.close()

    def _start_process(self, function: str, stop_timeout: float) -> PythonProcess:
        process = PythonProcess(
            f"{__package__}.{function}", self._events.put, stderr=self._log, detached=True
        )
        self._send = process.send
        self._cleanup.callback(process.stop, stop_timeout)
        return process

    def _check_timeout(self) -> None:
        limit = _CONNECT_TIMEOUT if self.cpus is None else _CLUSTER_TIMEOUT
        limit = _LOCAL_TIMEOUT if self.local else limit
        if time.monotonic() - self._last_event > limit:
            raise self._error(f"no answer for {limit:g} s")

    def _error(self, reason: str) -> PvbenchError:
        reason = reason.strip().rstrip(".")
        if self.cpus is not None:
            return PvbenchError(
                f"lost {self._name}: {reason}. Repeat the command to go on where it stopped."
            )
        if self.local:
            return PvbenchError(
                f"cannot start Ray: {reason}. With PVBENCH_EXECUTOR=processes or --workers 0,"
                " pvbench runs without it."
            )
        return InputError(f"cannot join {self._name}: {reason}.")


def existing_cluster(address: str | None) -> RayBackend | None:
    """Join the cluster at ``address``, else this process's Ray session, else ``RAY_ADDRESS``."""
    if address is not None:
        return RayBackend.connect(address)
    if (ray := sys.modules.get("ray")) and ray.is_initialized():
        return RayBackend.use_session()
    # Ray sets this for a submitted job. A URL in it is only for `ray job` itself.
    address = os.environ.get("RAY_ADDRESS", "")
    if address in ("", "local") or address.startswith("http"):
        return None
    say(f"Using the Ray cluster at {address}, from RAY_ADDRESS.")
    return RayBackend.connect(address)


def _check_listening(address: str) -> None:
    """Fail at once if nothing listens at the address. Ray would retry for minutes."""
    if place := endpoint(address):
        try:
            socket.create_connection(place, _SOCKET_TIMEOUT).close()
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"no Ray cluster answers at {address} ({reason}). Check the address with"
                " `ray status`, or leave it out to run on this machine."
            ) from None
