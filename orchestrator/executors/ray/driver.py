"""The Ray calls: commands from the scheduler become actors and tasks, and their ends, events."""

import os
import socket
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Event as Flag
from threading import Thread
from typing import Any

import ray

from orchestrator.executors.messages import (
    Answer,
    Ask,
    Broken,
    Cause,
    Command,
    Dismiss,
    Event,
    Gone,
    Hire,
    Pulse,
    Ready,
)

_PULSE_SECONDS = 1.0


class Gateway:
    """Serves one scheduler from the Ray session of this process.

    Reading and writing have a thread each, so that neither side ever blocks the other.
    """

    def __init__(self, connection: Connection, folder: str | None = None) -> None:
        self._connection = connection
        self._folder = folder  # Where workers are to work, if they share the scheduler's disk.
        # An actor that holds a CPU is what the autoscaler counts as demand. Ray must not
        # restart it or repeat its calls: the scheduler decides what is tried again.
        self._actor_class = ray.remote(num_cpus=1, max_restarts=0)(_define_actor())
        self._actors: dict[int, Any] = {}
        self._commands: SimpleQueue[Command | None] = SimpleQueue()
        self._events: SimpleQueue[Event | None] = SimpleQueue()
        self._ended = Flag()

    def serve(self) -> None:
        """Return when the scheduler hangs up, with every actor dismissed."""
        for loop in (self._read, self._write, self._pulse):
            Thread(target=loop, daemon=True).start()
        try:
            while (command := self._commands.get()) is not None:
                self._obey(command)
        except Exception as error:
            self._events.put(Broken(str(error)))
        finally:
            self._ended.set()
            self._events.put(None)
            for worker in list(self._actors):
                self._obey(Dismiss(worker))

    def _obey(self, command: Command) -> None:
        match command:
            case Hire(worker):
                actor = self._actors[worker] = self._actor_class.remote()
                greeting = actor.greet.remote(self._folder)
                self._await(worker, greeting, lambda said: Ready(worker, *said))
            case Ask(worker, call, request):
                reply = self._actors[worker].serve.remote(request)
                self._await(worker, reply, lambda said: Answer(worker, call, said))
            case Dismiss(worker):
                with suppress(Exception):  # With the head gone, so is the actor.
                    ray.kill(self._actors.pop(worker))

    def _await(self, worker: int, reference: Any, as_event: Callable[[Any], Event]) -> None:
        def report(future: Future[Any]) -> None:
            if (error := future.exception()) is None:
                self._events.put(as_event(future.result()))
            else:
                self._events.put(Gone(worker, cause_of(error), str(error)))

        reference.future().add_done_callback(report)

    def _read(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._commands.put(self._connection.recv())
        self._commands.put(None)

    def _write(self) -> None:
        with suppress(OSError):
            while (event := self._events.get()) is not None:
                self._connection.send(event)

    def _pulse(self) -> None:
        # Asked while not connected, Ray would start a cluster of its own accord.
        while not self._ended.is_set() and ray.is_initialized():
            with suppress(Exception):  # The scheduler notices the silence.
                self._events.put(Pulse(int(ray.cluster_resources().get("CPU", 0))))
            self._ended.wait(_PULSE_SECONDS)


def cause_of(error: BaseException) -> Cause:
    """Ray tells a dead process from a dead node in its message only."""
    errors = ray.exceptions
    if isinstance(error, errors.OutOfMemoryError | errors.RayTaskError):
        return Cause.CRASH
    died = isinstance(error, errors.ActorDiedError) and "worker process has died" in str(error)
    return Cause.CRASH if died else Cause.LOSS


def _define_actor() -> type:
    """A local class is sent by value, so even a node without pvbench can say who it is."""

    class PvbenchWorker:
        def greet(self, folder: str | None) -> tuple[str, str, Any]:
            name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
            if folder is not None:
                with suppress(OSError):
                    os.chdir(folder)
            try:
                from orchestrator.executors.worker import Runner, release
                from pvcore.runtime.host import describe

                self.runner = Runner()
                return name, release(), describe()
            except Exception as error:
                return name, f"no usable pvbench ({error})", None

        def serve(self, request: bytes) -> bytes:
            return self.runner.serve(request)

    return PvbenchWorker
