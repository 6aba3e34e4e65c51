"""Keeping MLflow up with the journal, in a process of its own so that computing never waits."""

import logging
import threading
import time
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Self

from experiments.plan.plan import Plan
from pvcore.compiled.cache import cache_root
from pvcore.errors import unknown
from pvcore.processes import PythonProcess
from tracking.journal.folder import StudyFolder
from tracking.journal.parts import part_paths
from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.messages import End, Part, Planned, Prune, Records, Setup, Status, Views
from tracking.mlflow.records import MlflowRun
from tracking.mlflow.seed_runs import describe
from tracking.mlflow.trials import trials_experiment
from tracking.mlflow.views import study_tags

TRACKS = ("all", "summaries")

_LONGEST_SILENCE = 300.0  # [s] After which a store that neither answers nor fails is given up.
_STOPPING = 3.0  # [s]
_RECORDS_IN_A_REQUEST = 1000  # So that the first are written while the rest are being made.

_log = logging.getLogger("pvbench")


class MlflowLogger:
    """Makes MLflow's active runs those of a study's journal and plan, as the journal grows.

    Use it as a context manager. Only ``finish`` and ``wait`` block, and no method raises when
    the store fails: the user is told once, and the journal keeps the runs for a later try.
    With ``track="summaries"``, seeds and trials are not sent, though outdated ones are deleted.
    """

    def __init__(self, folder: StudyFolder, location: Location, track: str = "all") -> None:
        if track not in TRACKS:
            raise unknown("value of track", track, TRACKS)
        self.folder, self.location, self.track = folder, location, track
        self.status = Status()
        self._following = False
        self._ended = threading.Event()
        self._heard = time.monotonic()
        self._warned = False

    def __enter__(self) -> Self:
        self._process = PythonProcess(
            "tracking.mlflow.logger_process:main",
            self._receive,
            environment=QUIET_ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"},
            namespaces=("tracking", "experiments"),
            detached=True,
        )
        paths = self.folder.path.absolute(), cache_root()
        summaries_only = self.track == "summaries"
        self._process.send(Setup(self.location, self.folder.name, *paths, summaries_only))
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.stop(_STOPPING)

    def follow(self, plan: Plan) -> None:
        """Log the journal's runs of the stored ``plan``, and delete other seeds. Once is enough."""
        if self._following:
            return
        self._following = True
        distinct = plan.distinct
        ids = [configuration.id for configuration in distinct]
        self.set_views(study_tags({problem.loss_name for problem in plan.problems}))
        self._process.send(Planned(dict(zip(ids, describe(plan, distinct), strict=True))))
        for path in part_paths(self.folder.runs):
            self.saved(path)
        self._process.send(Prune(self.folder.name, "seed"))

    def saved(self, path: Path) -> None:
        """Announce a new journal file, after ``follow``."""
        self._process.send(Part(path.absolute()))

    def log(self, records: Iterable[MlflowRun], *, of_tuning: bool = False) -> None:
        """Log other runs, each once by its key, in the study's experiment or its tuning's."""
        waiting = iter(records)
        while batch := list(islice(waiting, _RECORDS_IN_A_REQUEST)):
            self._process.send(Records(self._experiment(of_tuning), batch))

    def set_views(self, tags: Mapping[str, str], *, of_tuning: bool = False) -> None:
        self._process.send(Views(self._experiment(of_tuning), tags))

    def prune(self, *, of_tuning: bool = False) -> None:
        """Mark as deleted those of pvbench's runs in an experiment that have not been named."""
        self._process.send(Prune(self._experiment(of_tuning)))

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

    def _experiment(self, of_tuning: bool) -> str:
        return trials_experiment(self.folder.name) if of_tuning else self.folder.name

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
