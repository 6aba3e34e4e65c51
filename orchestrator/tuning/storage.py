"""Finished trials in Optuna's own SQLite storage, which its tools open."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path

import optuna
from optuna.distributions import distribution_to_json
from optuna.exceptions import OptunaError
from optuna.storages import RDBStorage
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.exc import SQLAlchemyError

from experiments.tuning.history import Trial
from orchestrator.tuning.sampler import Ranges, as_optuna
from pvcore.errors import PvbenchError

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
_OURS = "pvbench"  # The user attribute that holds the whole trial.
_KNOWN_SCHEMA = "v3.2.0.a"  # The version of Optuna's tables that ``_insert`` writes.


class Storage:
    """One Optuna study for each search. A trial is written once, finished, so none goes stale."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._storage: RDBStorage | None = None
        self._studies: dict[str, optuna.Study] = {}
        self._in_bulk = False

    def open(self) -> RDBStorage:
        """Create or check the file. This takes half a second, so it is put off until needed."""
        if self._storage is None:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._explained():
                # Connected by hand, since a path may hold what a URL cannot.
                self._storage = RDBStorage(
                    "sqlite:///optuna.db", engine_kwargs={"creator": self._connect}
                )
                self._in_bulk = self._storage.get_current_version() == _KNOWN_SCHEMA
        return self._storage

    def searches(self) -> set[str]:
        """The names of the stored searches."""
        with self._explained():
            return set(optuna.get_all_study_names(self.open()) if self._file.exists() else ())

    def trials(self, search: str) -> list[Trial]:
        if search not in self.searches():
            return []
        with self._explained():
            stored = self._study(search).get_trials(deepcopy=False)
        return [Trial(**ours) for trial in stored if (ours := trial.user_attrs.get(_OURS))]

    def add(self, search: str, ranges: Ranges, trials: Sequence[Trial]) -> None:
        """Store a search's next trials."""
        frozen = [_frozen(ranges, trial) for trial in trials]
        with self._explained():
            study = self._study(search)
            if self._in_bulk:
                with closing(self._connect()) as connection, connection:
                    _insert(connection, search, frozen)
            else:
                study.add_trials(frozen)

    def close(self) -> None:
        if self._storage is not None:
            self._storage.remove_session()
            self._storage.engine.dispose()

    def _study(self, search: str) -> optuna.Study:
        if search not in self._studies:
            self._studies[search] = optuna.create_study(
                storage=self.open(), study_name=search, load_if_exists=True
            )
        return self._studies[search]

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


def _frozen(ranges: Ranges, trial: Trial) -> FrozenTrial:
    frozen = as_optuna(
        ranges,
        trial.point,
        state=_STATES[trial.state],
        value=None if trial.state == "failed" else trial.score,
        user_attrs={_OURS: asdict(trial)},
    )
    frozen.datetime_complete = ended = datetime.fromtimestamp(trial.ended / 1000)
    frozen.datetime_start = ended - timedelta(seconds=trial.cpu_seconds)
    return frozen


def _insert(connection: sqlite3.Connection, search: str, trials: Sequence[FrozenTrial]) -> None:
    """Write the rows that ``Study.add_trials`` would, at a small part of its cost."""
    execute = connection.execute
    execute("BEGIN IMMEDIATE")
    row = execute("SELECT study_id FROM studies WHERE study_name = ?", [search]).fetchone()
    if row is None:
        raise sqlite3.DatabaseError(f"its study {search} was deleted")
    (study,) = row
    (first,) = execute("SELECT count(*) FROM trials WHERE study_id = ?", [study]).fetchone()
    for number, trial in enumerate(trials, first):
        times = trial.datetime_start, trial.datetime_complete
        start, end = (time and time.isoformat(" ", "microseconds") for time in times)
        key = execute(
            "INSERT INTO trials (number, study_id, state, datetime_start, datetime_complete)"
            " VALUES (?, ?, ?, ?, ?)",
            [number, study, trial.state.name, start, end],
        ).lastrowid
        if trial.value is not None:  # A score is always finite.
            execute(
                "INSERT INTO trial_values (trial_id, objective, value, value_type)"
                " VALUES (?, 0, ?, 'FINITE')",
                [key, trial.value],
            )
        for name, span in trial.distributions.items():
            execute(
                "INSERT INTO trial_params (trial_id, param_name, param_value, distribution_json)"
                " VALUES (?, ?, ?, ?)",
                [key, name, span.to_internal_repr(trial.params[name]), distribution_to_json(span)],
            )
        execute(
            "INSERT INTO trial_user_attributes (trial_id, key, value_json) VALUES (?, ?, ?)",
            [key, _OURS, json.dumps(trial.user_attrs[_OURS])],
        )
