"""The process behind ``MlflowLogger``: it takes the driver's requests, and retries failed writes.

When its channel closes, as it does when the driver dies, it ends.
"""

import gc
import logging
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from pvcore.processes import Channel
from tracking.mlflow.messages import End, Request, Setup, Status
from tracking.mlflow.stores import database
from tracking.mlflow.stores.base import BulkError
from tracking.mlflow.synchronizer import Synchronizer

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 30.0  # [s] Between tries, doubling.
# Once the driver waits, a store is given up after so many failures in a row, or after one that
# took so long [s].
_LAST_TRIES, _HANG = 12, 9.5
_GRACE = 2.0  # [s] To complete the write in hand once the driver has gone.
_TRIES_PER_CONNECTION = 3


class LoggerProcess:
    def __init__(self, setup: Setup, channel: Channel) -> None:
        self._setup, self._channel = setup, channel
        self._status = Status()
        self._requests: list[Request] = []
        self._synchronizer: Synchronizer | None = None
        self._taken = 0  # The requests that the synchronizer knows.
        self._bulk = True
        self._requested = threading.Event()
        self._ending = threading.Event()
        self._abandoned = False

    def listen(self) -> None:
        for request in self._channel:
            if isinstance(request, End):
                self._ending.set()
            else:
                self._requests.append(request)
            self._requested.set()
        self._abandoned = True
        self._ending.set()
        self._requested.set()
        time.sleep(_GRACE)
        os._exit(1)

    def work(self) -> None:
        """Do all that is requested. Give up only if the driver waits and nothing gets through."""
        while not self._abandoned and not self._status.ended:
            self._requested.clear()
            ending = self._ending.is_set()
            if not self._retry():
                self._report(ended=True)
                return
            self._report(error="", backlog=0, ended=ending and not self._abandoned)
            if not ending:
                self._requested.wait()

    def note(self, message: str) -> None:
        self._channel.send(self._status._replace(note=message))

    def _retry(self) -> bool:
        """Try to catch up until it works, or until the store has had its last chance."""
        failures = last_tries = 0
        while not self._abandoned:
            before, started, loaded = self._status, time.monotonic(), "mlflow" in sys.modules
            try:
                self._catch_up()
            except BulkError as error:
                self.note(
                    f"warning: MLflow at {self._setup.location} cannot be written in bulk, since "
                    f"{error}. Its client is used instead, which is about 50 times slower. "
                    "--track summaries sends less."
                )
                self._bulk = False
                self._disconnect()
                continue
            except Exception as error:
                self._report(error=self._setup.location.explain(error))
            else:
                return True
            status = self._status
            if progressed := status.sent + status.deleted > before.sent + before.deleted:
                failures = last_tries = 0
            failures += 1
            # A database may have committed unheard, and any store may be another one by now.
            if self._setup.location.is_database or failures % _TRIES_PER_CONNECTION == 0:
                self._disconnect()
            if not self._ending.is_set():
                self._ending.wait(min(_FIRST_PAUSE * 2 ** min(failures, 10), _LONGEST_PAUSE))
                continue
            last_tries += 1
            excused = progressed or loaded != ("mlflow" in sys.modules)  # The import is slow too.
            if last_tries == _LAST_TRIES or (time.monotonic() - started > _HANG and not excused):
                break
            time.sleep(_FIRST_PAUSE)
        return False

    def _catch_up(self) -> None:
        setup = self._setup
        if self._synchronizer is None:
            if database.prepare(setup.location, setup.cache):
                self._report(set_aside=True)
            self._synchronizer, self._taken = Synchronizer(setup, bulk=self._bulk), 0
        synchronizer = self._synchronizer
        synchronizer.store(setup.study)  # Early, while the driver is still starting workers.
        while not self._abandoned:
            if self._taken < len(self._requests):
                synchronizer.take(self._requests[self._taken])
                self._taken += 1
            elif synchronizer.idle:
                return
            else:
                sent, deleted = synchronizer.step()
                self._report(
                    sent=self._status.sent + sent,
                    deleted=self._status.deleted + deleted,
                    backlog=synchronizer.backlog,
                )

    def _disconnect(self) -> None:
        synchronizer, self._synchronizer = self._synchronizer, None
        if synchronizer:
            with suppress(Exception):  # Each database driver has errors of its own.
                synchronizer.close()

    def _report(self, **changes: Any) -> None:
        self._status = self._status._replace(**changes)
        self._channel.send(self._status)


class _Notes(logging.Handler):
    """Passes warnings on to the driver, which alone talks to the user."""

    def __init__(self, process: LoggerProcess) -> None:
        super().__init__()
        self._process = process

    def emit(self, record: logging.LogRecord) -> None:
        self._process.note(record.getMessage())


def main(channel: Channel) -> None:
    gc.set_threshold(100_000)  # Rows come by the million, and hold no cycles.
    process = LoggerProcess(channel.receive(), channel)
    logging.getLogger("pvbench").addHandler(_Notes(process))
    threading.Thread(target=process.listen, daemon=True).start()
    process.work()
    os._exit(0)  # All is committed, and unloading MLflow takes a second.
