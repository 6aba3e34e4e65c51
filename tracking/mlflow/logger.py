"""Keeping MLflow up with the journal, in a process of its own so that computing never waits."""

import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from tracking.journal.folder import StudyFolder
from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.messages import End, Part, Records, Setup, Status
from tracking.mlflow.records import MlflowRun

# With -P and our packages first, a user's tracking.py or experiments/ is not taken for ours.
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); "
    "from tracking.mlflow.logger_process import main; main()"
)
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
        self._mutex = threading.Lock()
        self._ended = threading.Event()
        self._heard = time.monotonic()
        self._warned = False

    def __enter__(self) -> Self:
        from pvcore.compiled.jit import cache_root
        from tracking.journal.parts import part_paths

        folder = self.folder
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # MLflow's own messages may hold the password.
            env=os.environ | QUIET_ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the driver's to handle.
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        locks = folder.path.absolute()
        self._send(Setup(self.location, folder.name, locks, cache_root()))
        for path in part_paths(folder.runs):
            self.saved(path)
        return self

    def __exit__(self, *exception: object) -> None:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError):
            self._process.stdin.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOPPING)
        finally:
            self._process.kill()
            self._process.wait()
        self._listener.join()
        self._process.stdout.close()

    def saved(self, path: Path) -> None:
        """Announce a new journal file."""
        self._send(Part(self.folder.name, path.absolute()))

    def log(self, records: Iterable[MlflowRun], *, experiment: str | None = None) -> None:
        """Log other finished runs, each once by its key, by default in the study's experiment."""
        self._send(Records(experiment or self.folder.name, list(records)))

    def finish(self, timeout: float | None = None) -> Status:
        """Wait until MLflow has everything or has failed for good, or for ``timeout`` [s]."""
        self._heard = time.monotonic()
        self._send(End())
        return self.wait(timeout)

    def wait(self, timeout: float | None = None) -> Status:
        """Go on waiting after ``finish`` has timed out."""
        while not self._ended.wait(1.0 if timeout is None else timeout):
            if time.monotonic() - self._heard > _LONGEST_SILENCE:
                return self.status._replace(ended=True, error="it does not answer")
            if timeout is not None:
                break
        return self.status

    def _send(self, request: object) -> None:
        assert self._process.stdin
        with self._mutex, suppress(OSError):  # A dead logging process is reported by `_listen`.
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, pickle.UnpicklingError):
            while not self.status.ended:
                self.status, self._heard = pickle.load(self._process.stdout), time.monotonic()
                self._tell_user()
        if not self.status.ended:
            self.status = self.status._replace(ended=True, error="the process that logs has ended")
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
