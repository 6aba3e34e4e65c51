"""Finished trials in Optuna's own SQLite storage, which its tools open."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path

import optuna
from optuna.exceptions import OptunaError
from optuna.trial import TrialState
from sqlalchemy.exc import SQLAlchemyError

from experiments.tuning.history import Trial
from orchestrator.tuning.sampler import Ranges, as_optuna
from pvcore.errors import PvbenchError

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
_OURS = "pvbench"  # The user attribute that holds the whole trial.


class Storage:
    """One Optuna study for each search. A trial is written once, finished, so none goes stale."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._studies: dict[str, optuna.Study] = {}
        file.parent.mkdir(parents=True, exist_ok=True)
        with self._explained():
            # Connected by hand, since a path may hold what a URL cannot.
            self._storage = optuna.storages.RDBStorage(
                "sqlite:///optuna.db", engine_kwargs={"creator": self._connect}
            )

    def trials(self, search: str) -> list[Trial]:
        """The trials of a search, which is created if it is new."""
        with self._explained():
            study = self._studies[search] = optuna.create_study(
                storage=self._storage, study_name=search, load_if_exists=True
            )
            stored = [trial.user_attrs.get(_OURS) for trial in study.get_trials(deepcopy=False)]
        return [Trial(**ours) for ours in stored if ours]

    def add(self, search: str, ranges: Ranges, trial: Trial) -> None:
        frozen = as_optuna(
            ranges,
            trial.point,
            state=_STATES[trial.state],
            value=None if trial.state == "failed" else trial.score,
            user_attrs={_OURS: asdict(trial)},
        )
        frozen.datetime_complete = ended = datetime.fromtimestamp(trial.ended / 1000)
        frozen.datetime_start = ended - timedelta(seconds=trial.cpu_seconds)
        with self._explained():
            self._studies[search].add_trial(frozen)

    def close(self) -> None:
        self._storage.remove_session()
        self._storage.engine.dispose()

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._file, timeout=60, check_same_thread=False)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OptunaError, SQLAlchemyError, sqlite3.Error, RuntimeError) as error:
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            raise PvbenchError(
                f"cannot use {self._file}: {cause}. Once that is put right, the same command goes "
                "on from the stored trials; without the file, it starts again."
            ) from error
