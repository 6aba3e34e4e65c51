"""Logging through MLflow's public client: to servers, and to databases without the bulk write."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.records import KEY_TAG, REVISION_TAG, MlflowRun
from tracking.mlflow.stores.base import Store, StoredRun
from tracking.mlflow.stores.sql import create_engine

# MLflow repeats a request whose reply was lost, which doubles a run, and waits for minutes on
# a dead server. Here a failure comes back at once, and the next try first looks at what arrived.
_ENVIRONMENT = QUIET_ENVIRONMENT | {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # It also saves a request for each run.
}
_DEFAULTS = {"MLFLOW_HTTP_REQUEST_TIMEOUT": "15", "PGCONNECT_TIMEOUT": "10"}
_PAGE = 500


class ClientStore(Store):
    """After any failure, logging the same records again doubles nothing."""

    batch_size = 1

    def __init__(self, location: Location, experiment: str) -> None:
        super().__init__()
        self._client = connect_client(location)
        self._id, self._tags = self._open_experiment(location, experiment)
        self._in_doubt: set[str] = set()  # Keys whose last write failed, or maybe only its reply.
        self.inventory.put(self._search(""))

    def log(self, records: Sequence[MlflowRun]) -> None:
        for record in records:
            if record.key in self._in_doubt:
                self.inventory.put(self._search(_about(record.key)))
            self._in_doubt.add(record.key)
            self.inventory.put([StoredRun.of(self._write(record), record)])
            self._in_doubt.remove(record.key)

    def delete(self, run_ids: Sequence[str]) -> None:
        for run_id in run_ids:
            self._client.delete_run(run_id)
            self.inventory.mark_deleted([run_id])

    def set_tags(self, tags: Mapping[str, str]) -> None:
        for key, value in tags.items():
            if self._tags.get(key) != value:
                self._client.set_experiment_tag(self._id, key, value)
                self._tags[key] = value

    def _open_experiment(self, location: Location, name: str) -> tuple[str, dict[str, str]]:
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            return self._client.create_experiment(name, location.artifact_root(name)), {}
        if experiment.lifecycle_stage != "active":
            self._client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id, dict(experiment.tags)

    def _search(self, condition: str) -> Iterator[StoredRun]:
        from mlflow.entities import ViewType

        token = None
        while True:
            # Pages go by offset. Oldest first and with the deleted, writes shift them the least.
            page = self._client.search_runs(
                [self._id], condition, ViewType.ALL, _PAGE, ["attributes.start_time ASC"], token
            )
            yield from (_stored_run(run) for run in page if KEY_TAG in run.data.tags)
            if not (token := page.token):
                return

    def _write(self, record: MlflowRun) -> str:
        """Restore or complete the record's run, or else create it.

        The client cannot take a param or a metric back, so a run of another revision is left to be
        deleted with the other unwanted ones.
        """
        stored = self.inventory.find(record.key, record.revision)
        if not stored or not _can_become(stored, record):
            run = self._client.create_run(self._id, record.started, record.stored_tags())
            stored = _stored_run(run)
        run_id = stored.run_id
        if not stored.active:
            self._client.restore_run(run_id)
        if not stored.finished:
            self._fill(run_id, record)
        self._upload(run_id, record)
        if not stored.finished:
            self._client.set_terminated(run_id, "FINISHED", record.ended)
        return run_id

    def _fill(self, run_id: str, record: MlflowRun) -> None:
        """Log params and metrics. This is safe to repeat, since MLflow drops equal ones."""
        from mlflow.entities import Metric, Param

        metrics = [
            Metric(name, value, record.ended, step)
            for name, points in record.stored_metrics().items()
            for step, value in points
        ]
        params = [Param(*param) for param in record.stored_params().items()]
        self._client.log_batch(run_id, metrics, params, synchronous=True)

    def _upload(self, run_id: str, record: MlflowRun) -> None:
        """Send the artifacts that the run lacks."""
        sizes = self._artifact_sizes(run_id) if record.artifacts else {}
        for name, source in record.artifacts.items():
            if sizes.get(name) == len(record.artifact(name)):
                continue
            if isinstance(source, Path):
                self._client.log_artifact(run_id, str(source), name.rpartition("/")[0] or None)
            else:
                self._client.log_text(run_id, source, name)

    def _artifact_sizes(self, run_id: str, folder: str | None = None) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for item in self._client.list_artifacts(run_id, folder):
            if item.is_dir:
                sizes |= self._artifact_sizes(run_id, item.path)
            else:
                sizes[item.path] = item.file_size
        return sizes


def connect_client(location: Location) -> Any:
    """Return an ``MlflowClient``. For SQLite, the current folder must be that of the file."""
    os.environ.update(_DEFAULTS | dict(os.environ) | _ENVIRONMENT)
    if location.is_database and not location.file:
        check_connection(location.uri)
    from mlflow import MlflowClient

    return MlflowClient(location.uri)


def check_connection(uri: str) -> None:
    """Fail now if the database is away. MLflow would try again for over a minute."""
    create_engine(uri).connect().close()


def read_back(location: Location, experiment_id: str, runs: Mapping[str, MlflowRun]) -> str:
    """Return how MLflow's client reads these runs differently from their records, if it does."""
    client = connect_client(location)
    run_ids = ", ".join(f"'{run_id}'" for run_id in runs)
    try:
        found = client.search_runs([experiment_id], f"attributes.run_id IN ({run_ids})")
        if len(found) != len(runs):
            return "its client does not find the runs that were written"
        for run in found:
            if fields := _differences(client, run, runs[run.info.run_id]):
                return f"its client reads back other {' and '.join(fields)} than were written"
    except Exception as error:  # A faulty row can make MLflow fail in any way.
        return f"its client cannot read the runs that were written ({location.explain(error)})"
    return ""


def _differences(client: Any, run: Any, record: MlflowRun) -> list[str]:
    info, tags, metrics = run.info, record.stored_tags(), record.stored_metrics()
    attributes = (tags["mlflow.runName"], "FINISHED", record.started, record.ended)
    agreement = {
        "attributes": (info.run_name, info.status, info.start_time, info.end_time) == attributes,
        "params": run.data.params == record.stored_params(),
        "tags": run.data.tags.items() >= tags.items(),
        "metrics": run.data.metrics.keys() == metrics.keys(),
    }
    for name, points in metrics.items():
        history = {(one.step, one.value) for one in client.get_metric_history(info.run_id, name)}
        # MLflow has its own ways to store what is not finite.
        finite = {point for point in points if math.isfinite(point[1])}
        latest = points[-1] not in finite or run.data.metrics.get(name) == points[-1][1]
        agreement["metrics"] &= latest and len(history) == len(points) and history >= finite
    return [field for field, agrees in agreement.items() if not agrees]


def _about(key: str) -> str:
    """Return a search for one key. Filters cannot hold every text, so an odd key gets all runs."""
    return f"tags.`{KEY_TAG}` = '{key}'" if re.fullmatch(r"[\w:/. -]+", key) else ""


def _stored_run(run: Any) -> StoredRun:
    tags, info = run.data.tags, run.info
    names = tags[KEY_TAG], tags.get(REVISION_TAG, ""), tags.get("kind", "")
    finished, active = info.status == "FINISHED", info.lifecycle_stage == "active"
    return StoredRun(info.run_id, *names, info.start_time, finished, active)


def _can_become(stored: StoredRun, record: MlflowRun) -> bool:
    """Return whether the run is this record, though perhaps deleted or half written."""
    same = stored.revision == record.revision
    return same and (stored.finished or stored.started == record.started)
