"""Keeping MLflow up with the journal, in a process of its own so that computing never waits."""

import logging
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from pvcore.processes import PythonProcess
from tracking.journal.folder import StudyFolder
from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.messages import End, Part, Records, Setup, Status
from tracking.mlflow.records import MlflowRun

_LONGEST_SILENCE = 300.0  # [s] After which a store that neither answers nor fails is given up.
_STOPPING = 3.0  # [s]

_log = logging.getLogger("pvbench")


class MlflowLogger:
    """Sends MLflow what it lacks of a study's journal, and then each file that is added.

    Use it as a context manager. Only ``finish`` and ``wait`` block, and no method raises when
    the store fails: the user is told once, and the journal keeps the runs for a later try.
    """

    def __init__(self, folder: StudyFolder, location: Location) -> None:
        self.folder, self.location = folder, location
        self.status = Status()
        self._ended = threading.Event()
        self._heard = time.monotonic()
        self._warned = False

    def __enter__(self) -> Self:
        from pvcore.compiled.jit import cache_root
        from tracking.journal.parts import part_paths

        folder = self.folder
        self._process = PythonProcess(
            "tracking.mlflow.logger_process:main",
            self._receive,
            environment=QUIET_ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"},
            namespaces=("tracking", "experiments"),
            detached=True,
        )
        locks = folder.path.absolute()
        self._process.send(Setup(self.location, folder.name, locks, cache_root()))
        for path in part_paths(folder.runs):
            self.saved(path)
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.stop(_STOPPING)

    def saved(self, path: Path) -> None:
        """Announce a new journal file."""
        self._process.send(Part(self.folder.name, path.absolute()))

    def log(self, records: Iterable[MlflowRun], *, experiment: str | None = None) -> None:
        """Log other finished runs, each once by its key, by default in the study's experiment."""
        self._process.send(Records(experiment or self.folder.name, list(records)))

    def finish(self, timeout: float | None = None) -> Status:
        """Wait until MLflow has everything or has failed for good, or for ``timeout`` [s]."""
        self._heard = time.monotonic()
        self._process.send(End())
        return self.wait(timeout)

    def wait(self, timeout: float | None = None) -> Status:
        """Go on waiting after ``finish`` has timed out."""
        while not self._ended.wait(1.0 if timeout is None else timeout):
            if time.monotonic() - self._heard > _LONGEST_SILENCE:
                return self.status._replace(ended=True, error="it does not answer")
            if timeout is not None:
                break
        return self.status

    def _receive(self, status: Status | None) -> None:
        if status is not None:
            self.status, self._heard = status, time.monotonic()
            self._tell_user()
        elif not self.status.ended:
            self.status = self.status._replace(ended=True, error="the process that logs has ended")
        if self.status.ended:
            self._ended.set()

    def _tell_user(self) -> None:
        if self.status.note:
            _log.warning("%s", self.status.note)
        if self.status.error and not self._warned:
            self._warned = True
            _log.warning(
                "warning: cannot log to MLflow at %s: %s. No result is lost; trying again.",
                self.location,
                self.status.error,
            )
