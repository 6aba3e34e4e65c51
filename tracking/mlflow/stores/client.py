"""Logging through MLflow's public client: to servers, and to any database but our own SQLite."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.records import KEY_TAG, REVISION_TAG, MlflowRun
from tracking.mlflow.stores.base import Entry, Experiment, Store

# MLflow repeats a request whose reply was lost, which doubles a run, and waits for minutes on
# a dead server. Here a failure comes back at once, and the next try first looks at what arrived.
_ENVIRONMENT = QUIET_ENVIRONMENT | {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # It also saves a request for each run.
}
_DEFAULTS = {"MLFLOW_HTTP_REQUEST_TIMEOUT": "15", "PGCONNECT_TIMEOUT": "10"}
_PAGE = 500


class ClientStore(Store):
    batch_size = 1

    def __init__(self, location: Location, experiment: Experiment) -> None:
        super().__init__()
        os.environ.update(_DEFAULTS | dict(os.environ) | _ENVIRONMENT)
        if location.is_database:
            check_connection(location.uri)
        from mlflow import MlflowClient

        self._client = MlflowClient(location.uri)
        self._id = self._open_experiment(location, *experiment)
        self._in_doubt: set[str] = set()  # Keys whose last write failed, or maybe only its reply.
        self._list_runs("")

    def log(self, records: Sequence[MlflowRun]) -> None:
        for record in records:
            if record.key in self._in_doubt:
                self._list_runs(_about(record.key))
            if not self.has(record.key, record.revision):
                self._in_doubt.add(record.key)
                run_id = self._write(record)
                entry = Entry(record.key, run_id, record.revision, record.started, True, True)
                self._inventory.put([entry])
            self._in_doubt.discard(record.key)

    def _open_experiment(self, location: Location, name: str, tags: Mapping[str, str]) -> str:
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            return self._client.create_experiment(name, location.artifact_root(name), dict(tags))
        if experiment.lifecycle_stage != "active":
            self._client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id

    def _list_runs(self, condition: str) -> None:
        """Learn the runs that meet a condition. Of two with one key, the lesser is deleted."""
        for entry in self._search(condition):
            known = self._inventory.get(entry.key)
            if known and known.run_id != entry.run_id:
                lesser, entry = sorted((known, entry), key=_merit)
                if lesser.active:
                    self._client.delete_run(lesser.run_id)
            self._inventory.put([entry])

    def _search(self, condition: str) -> Iterator[Entry]:
        from mlflow.entities import ViewType

        token = None
        while True:
            # Pages go by offset. Oldest first and with the deleted, writes shift them the least.
            page = self._client.search_runs(
                [self._id], condition, ViewType.ALL, _PAGE, ["attributes.start_time ASC"], token
            )
            yield from (_entry(run) for run in page if KEY_TAG in run.data.tags)
            if not (token := page.token):
                return

    def _write(self, record: MlflowRun) -> str:
        entry = self._inventory.get(record.key)
        if entry and _can_become(entry, record):
            run_id = entry.run_id
            if not entry.active:
                self._client.restore_run(run_id)
            if entry.finished:
                return run_id
        else:
            if entry and entry.active:  # The client cannot take a metric back.
                self._client.delete_run(entry.run_id)
                self._inventory.put([entry._replace(active=False)])
            run = self._client.create_run(self._id, record.started, record.stored_tags())
            run_id = run.info.run_id
        self._fill(run_id, record)
        self._client.set_terminated(run_id, "FINISHED", record.ended)
        return run_id

    def _fill(self, run_id: str, record: MlflowRun) -> None:
        """Safe to repeat: MLflow drops equal params and equal points."""
        from mlflow.entities import Metric, Param

        metrics = [
            Metric(name, value, record.ended, step)
            for name, points in record.stored_metrics().items()
            for step, value in points
        ]
        params = [Param(*param) for param in record.stored_params().items()]
        self._client.log_batch(run_id, metrics, params, synchronous=True)
        for name, source in record.artifacts.items():
            if isinstance(source, Path):
                self._client.log_artifact(run_id, str(source), name.rpartition("/")[0] or None)
            else:
                self._client.log_text(run_id, source, name)


def check_connection(uri: str) -> None:
    """Fail now if the database is away. MLflow would try again for over a minute."""
    import sqlalchemy

    sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect().close()


def _about(key: str) -> str:
    """A search for one key. MLflow's filters cannot hold every text, so an odd key gets all."""
    return f"tags.`{KEY_TAG}` = '{key}'" if re.fullmatch(r"[\w:/. -]+", key) else ""


def _entry(run: Any) -> Entry:
    tags, info = run.data.tags, run.info
    finished, active = info.status == "FINISHED", info.lifecycle_stage == "active"
    revision = tags.get(REVISION_TAG, "")
    return Entry(tags[KEY_TAG], info.run_id, revision, info.start_time, finished, active)


def _merit(entry: Entry) -> tuple[bool, bool, int, str]:
    """The same order in every process, so that two of them never delete each other's choice."""
    return entry.active, entry.finished, entry.started, entry.run_id


def _can_become(entry: Entry, record: MlflowRun) -> bool:
    """Whether the run is this record, deleted or half written."""
    return entry.revision == record.revision and (entry.finished or entry.started == record.started)
