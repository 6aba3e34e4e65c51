"""The scheduler's end of the line to the gateway, and what it means when that falls silent."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread

from orchestrator.executors.cpus import usable_cpus
from orchestrator.executors.messages import Broken, Command, Event, Pulse
from orchestrator.executors.options import endpoint
from orchestrator.terminal import say
from pvcore.errors import InputError, PvbenchError

# [s] How long the gateway may be silent. A private Ray is slow only if the machine is busy.
_JOINING_SECONDS = 40.0
_CLUSTER_SILENCE = 15.0
_PRIVATE_SILENCE = 120.0
_KNOCK_SECONDS = 5.0


class Link:
    """Starts the gateway without waiting for it."""

    def __init__(self, workers: int | None, address: str | None) -> None:
        in_session = address is None and "ray" in sys.modules and _has_session()
        if address is None and not in_session:
            address = _address_from_environment()
        self.private = address is None and not in_session
        self.cpus: int | None = None  # Of the whole cluster; None until Ray is up.
        self._name = "the local Ray" if self.private else f"the Ray cluster at {address}"
        self._log = None
        if address is not None:
            _knock(address)
        with ExitStack() as stack:
            self._connection, far_end = Pipe()
            if in_session:
                self._name = "this process's Ray session"
                stack.callback(_start_thread(far_end).join, _KNOCK_SECONDS)
            else:
                self._log = stack.enter_context(tempfile.TemporaryFile())
                cpus = int(workers or usable_cpus())
                stack.callback(_stop, _start_keeper(far_end, self._log.fileno(), address, cpus))
            stack.callback(self._connection.close)
            self.close = stack.pop_all().close
        self._heard = time.monotonic()

    def send(self, command: Command) -> None:
        with suppress(OSError):  # The next ``receive`` finds out why.
            self._connection.send(command)

    def receive(self, timeout: float) -> Event | None:
        """The next event, or None after ``timeout`` [s]."""
        if not self._connection.poll(timeout):
            self._check_silence()
            return None
        try:
            event = self._connection.recv()
        except (EOFError, OSError):
            raise self._failure(self._last_words()) from None
        self._heard = time.monotonic()
        if isinstance(event, Broken):
            raise self._failure(event.reason)
        if isinstance(event, Pulse):
            if self.private and self.cpus and not event.cpus:
                raise self._failure("its node died")
            self.cpus = event.cpus
        return event

    def _check_silence(self) -> None:
        limit = _JOINING_SECONDS if self.cpus is None else _CLUSTER_SILENCE
        limit = _PRIVATE_SILENCE if self.private else limit
        if time.monotonic() - self._heard > limit:
            raise self._failure(f"no answer for {limit:g} s")

    def _last_words(self) -> str:
        lines = []
        if self._log is not None:
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").strip().splitlines()
        return "\n".join(["the process that talks to it ended", *lines[-5:]])

    def _failure(self, reason: str) -> PvbenchError:
        reason = reason.strip().rstrip(".")
        if self.cpus is not None:
            return PvbenchError(
                f"lost {self._name}: {reason}. Repeat the command to go on where it stopped."
            )
        if self.private:
            return PvbenchError(f"cannot start Ray: {reason}. --workers 0 runs without it.")
        return InputError(f"cannot join {self._name}: {reason}.")


def _has_session() -> bool:
    import ray

    return ray.is_initialized()


def _address_from_environment() -> str | None:
    """Ray sets RAY_ADDRESS for a submitted job. A URL in it is only for `ray job` itself."""
    address = os.environ.get("RAY_ADDRESS", "")
    if address in ("", "local") or address.startswith("http"):
        return None
    say(f"Using the Ray cluster at {address}, from RAY_ADDRESS.")
    return address


def _knock(address: str) -> None:
    """Fail at once if nothing listens there. Ray would retry for minutes."""
    if place := endpoint(address):
        try:
            socket.create_connection(place, _KNOCK_SECONDS).close()
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"no Ray cluster answers at {address} ({reason}). Check the address with"
                " `ray status`, or leave it out to run on this machine."
            ) from None


def _start_thread(far_end: Connection) -> Thread:
    from orchestrator.executors.ray.driver import Gateway

    thread = Thread(target=Gateway(far_end).serve, name="pvbench-gateway", daemon=True)
    thread.start()
    return thread


def _start_keeper(
    far_end: Connection, log: int, address: str | None, cpus: int
) -> subprocess.Popen[bytes]:
    if os.name != "posix":
        raise PvbenchError("workers need Linux, macOS or WSL. --workers 0 runs without them.")
    environment = dict(os.environ)
    if paths := environment.get("PYTHONPATH"):  # The gateway works in another folder.
        absolute = (str(Path(path).absolute()) for path in paths.split(os.pathsep) if path)
        environment["PYTHONPATH"] = os.pathsep.join(absolute)
    settings = {
        "scheduler": os.getpid(),
        "channel": far_end.fileno(),
        "address": address,
        "cpus": cpus,
    }
    with far_end:
        return subprocess.Popen(
            # -P keeps the current folder off the import path.
            [
                sys.executable,
                "-P",
                "-m",
                "orchestrator.executors.ray.supervisor",
                json.dumps(settings),
            ],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment,
            pass_fds=[far_end.fileno()],
            start_new_session=True,  # Out of reach of Ctrl-C, and a mark on all that it starts.
        )


def _stop(keeper: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired):
        keeper.communicate(b"stop", timeout=30)
