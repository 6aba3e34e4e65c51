"""The Ray calls: the scheduler's commands become actors and tasks, whose results become events."""

import os
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple

import ray

from orchestrator.executors.messages import (
    BackendFailed,
    CallWorker,
    DeathCause,
    Event,
    Heartbeat,
    StartWorker,
    StopWorker,
    WorkerDied,
    WorkerReplied,
    WorkerStarted,
)

_HEARTBEAT_SECONDS = 1.0


class _TaskEnded(NamedTuple):
    worker: int
    call: int | None  # None for the task that starts the worker.
    future: Future[Any]


class RayDriver:
    """Serves one scheduler from the Ray session of this process.

    It takes commands from ``inbox`` until None arrives, and passes each event to ``emit``.
    Workers change to ``folder``, if one is given.
    """

    def __init__(
        self, inbox: SimpleQueue[Any], emit: Callable[[Event], None], folder: str | None = None
    ) -> None:
        self._inbox, self._emit, self._folder = inbox, emit, folder
        # An actor that holds a CPU is what the autoscaler counts as demand. Ray must not
        # restart it or repeat its calls: the scheduler decides what is tried again.
        self._actor_class = ray.remote(num_cpus=1, max_restarts=0)(_define_actor())
        self._actors: dict[int, Any] = {}
        self._node_ids: dict[int, str] = {}
        self._stopped = threading.Event()

    def serve(self) -> None:
        """Handle commands until the last one, and then kill every actor."""
        threading.Thread(target=self._send_heartbeats, daemon=True).start()
        try:
            while (message := self._inbox.get()) is not None:
                self._handle(message)
        except Exception as error:
            self._emit(BackendFailed(str(error)))
        finally:
            self._stopped.set()
            for worker in list(self._actors):
                self._kill(worker)

    def _handle(self, message: object) -> None:
        match message:
            case StartWorker(worker):
                actor = self._actors[worker] = self._actor_class.remote()
                self._watch(worker, None, actor.start.remote(self._folder))
            case CallWorker(worker, call, request) if worker in self._actors:
                self._watch(worker, call, self._actors[worker].serve.remote(request))
            case StopWorker(worker):
                self._kill(worker)
            case _TaskEnded(worker, call, future) if worker in self._actors:
                self._emit(self._event(worker, call, future))

    def _watch(self, worker: int, call: int | None, task: Any) -> None:
        # The callback runs in one of Ray's threads, where a call to Ray could deadlock.
        task.future().add_done_callback(
            lambda future: self._inbox.put(_TaskEnded(worker, call, future))
        )

    def _event(self, worker: int, call: int | None, future: Future[Any]) -> Event:
        if (error := future.exception()) is not None:
            cause = _cause_of_death(error, self._node_ids.get(worker))
            self._kill(worker)
            return WorkerDied(worker, cause, str(error))
        if call is not None:
            return WorkerReplied(worker, call, future.result())
        self._node_ids[worker], *description = future.result()
        return WorkerStarted(worker, *description)

    def _kill(self, worker: int) -> None:
        self._node_ids.pop(worker, None)
        with suppress(Exception):  # It is killed already, or has gone with the head.
            ray.kill(self._actors.pop(worker))

    def _send_heartbeats(self) -> None:
        # Asked while not connected, Ray would start a cluster of its own accord.
        while not self._stopped.is_set() and ray.is_initialized():
            with suppress(Exception):  # The scheduler notices the missing heartbeats.
                self._emit(Heartbeat(int(ray.cluster_resources().get("CPU", 0))))
            self._stopped.wait(_HEARTBEAT_SECONDS)


def _cause_of_death(error: BaseException, node_id: str | None) -> DeathCause:
    """Tell a crashed worker from a lost node, by whether its node is still alive."""
    # Ray takes a while to declare a node dead. Until then, its actors are "unavailable".
    if isinstance(error, ray.exceptions.ActorUnavailableError):
        return DeathCause.LOSS
    with suppress(Exception):  # The head may be lost too.
        if any(node["Alive"] and node["NodeID"] == node_id for node in ray.nodes()):
            return DeathCause.CRASH
    return DeathCause.LOSS


def _define_actor() -> type:
    """Define the actor as a local class, which Ray can send even to a node without pvbench."""

    class PvbenchWorker:
        def start(self, folder: str | None) -> tuple[str, str, str, Any]:
            node_id = ray.get_runtime_context().get_node_id()
            name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"
            if folder is not None:
                with suppress(OSError):
                    os.chdir(folder)
            try:
                from orchestrator.executors.worker import WorkerService, source_version
                from pvcore.runtime.host import describe

                self.service = WorkerService()
                return node_id, name, source_version(), describe()
            except Exception as error:
                return node_id, name, f"no usable pvbench ({error})", None

        def serve(self, request: bytes) -> bytes:
            return self.service.serve(request)

    return PvbenchWorker
