"""The process behind ``MlflowLogger``: it copies the journal to MLflow, and retries failed writes.

When its channel closes, as it does when the driver dies, it ends.
"""

import hashlib
import logging
import os
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing
from itertools import islice
from typing import Any

import pyarrow.parquet as pq
from filelock import FileLock

from pvcore.processes import Channel
from tracking.journal.parts import DamagedError, read_part
from tracking.mlflow.messages import End, Part, Records, Setup, Status
from tracking.mlflow.records import MlflowRun, seed_records
from tracking.mlflow.stores import open_store
from tracking.mlflow.stores.base import Experiment, Store
from tracking.mlflow.views import PLAIN_TAGS, study_tags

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
        self._jobs: list[Part | Records] = []
        self._sizes: list[int] = []
        self._done = 0  # The jobs that the open stores are known to hold.
        self._stores: dict[str, Store] = {}
        self._held = ExitStack()
        self._requested = threading.Event()
        self._ending = threading.Event()
        self._abandoned = False

    def listen(self) -> None:
        """Take requests at once, so that the driver never waits on a full pipe."""
        for request in self._channel:
            if isinstance(request, End):
                self._ending.set()
            else:
                self._sizes.append(_size(request))
                self._jobs.append(request)
            self._requested.set()
        self._abandoned = True
        self._ending.set()
        self._requested.set()
        time.sleep(_GRACE)
        os._exit(1)

    def work(self) -> None:
        """Log all that is requested. Give up only if the driver waits and nothing gets through."""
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
            sent, started, loaded = self._status.sent, time.monotonic(), "mlflow" in sys.modules
            try:
                self._catch_up()
            except Exception as error:
                self._report(error=self._setup.location.explain(error))
            else:
                return True
            if progressed := self._status.sent > sent:
                failures = last_tries = 0
            failures += 1
            if failures % _TRIES_PER_CONNECTION == 0:  # The store may be another one by now.
                self._held.close()
                self._stores, self._done = {}, 0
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
        self._store(self._setup.study)  # Early, while the driver is still starting workers.
        while self._done < len(self._jobs):
            job = self._jobs[self._done]
            store = self._store(job.experiment)
            count, records = _lacking(job, store)
            pending = iter(records)
            while batch := list(islice(pending, store.batch_size)):
                if self._abandoned:
                    return
                self._report(backlog=count + sum(self._sizes[self._done + 1 :]))
                store.log(batch)
                count -= len(batch)
                self._status = self._status._replace(sent=self._status.sent + len(batch))
            self._done += 1

    def _store(self, experiment: str) -> Store:
        if experiment not in self._stores:
            setup = self._setup
            with ExitStack() as held:
                # The logging process of a driver that was killed may still be completing a write.
                name = hashlib.sha256(f"{setup.location}/{experiment}".encode()).hexdigest()[:16]
                held.enter_context(FileLock(setup.locks / f".mlflow-{name}.lock"))
                tags = study_tags() if experiment == setup.study else PLAIN_TAGS
                store = open_store(setup.location, Experiment(experiment, tags), setup.cache)
                self._stores[experiment] = held.enter_context(closing(store))
                self._held.push(held.pop_all())
        return self._stores[experiment]

    def _report(self, **changes: Any) -> None:
        self._status = self._status._replace(**changes)
        self._channel.send(self._status)


def _size(job: Part | Records) -> int:
    if isinstance(job, Records):
        return len(job.records)
    try:
        with job.path.open("rb") as file:
            return pq.read_metadata(file).num_rows
    except Exception:
        return 0  # It only feeds a progress bar.


def _lacking(job: Part | Records, store: Store) -> tuple[int, Iterable[MlflowRun]]:
    """How many of a job's records the store lacks, and those records."""
    if isinstance(job, Records):
        records = [record for record in job.records if not store.has(record.key, record.revision)]
        return len(records), records
    try:
        table = read_part(job.path)
    except (DamagedError, FileNotFoundError):
        return 0, []  # The driver names it, and sets it aside.
    rows = [row for row, key in enumerate(table["key"].to_pylist()) if not store.has(key)]
    return len(rows), seed_records(table, rows) if rows else []


class _Notes(logging.Handler):
    """Passes warnings on to the driver, which alone talks to the user."""

    def __init__(self, process: LoggerProcess) -> None:
        super().__init__()
        self._process = process

    def emit(self, record: logging.LogRecord) -> None:
        self._process.note(record.getMessage())


def main(channel: Channel) -> None:
    process = LoggerProcess(channel.receive(), channel)
    logging.getLogger("pvbench").addHandler(_Notes(process))
    threading.Thread(target=process.listen, daemon=True).start()
    process.work()
    os._exit(0)  # All is committed, and unloading MLflow takes a second.
