"""Inserts straight into MLflow's tables, some fifty times as fast as its client.

The rows are those of ``create_run``, ``log_batch`` and ``set_terminated``. MLflow's schema changes
often, but seldom in these tables. So the bulk write checks their columns, and reads its first batch
back through the client, once for each version of MLflow and each definition of the tables.
"""

import hashlib
import logging
import math
import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from tracking.mlflow.location import Location
from tracking.mlflow.records import KEY_TAG, REVISION_TAG, MlflowRun, digest
from tracking.mlflow.stores import database
from tracking.mlflow.stores.base import BulkError, Store, StoredRun
from tracking.mlflow.stores.client import read_back
from tracking.mlflow.stores.sql import SqlConnection

_CONSTANTS = {
    "user_id": "unknown",
    "status": "FINISHED",
    "lifecycle_stage": "active",
    "source_type": "UNKNOWN",
    "source_name": "",
    "entry_point_name": "",
    "source_version": "",
}
_PAIR = ("run_uuid", "key", "value")
_POINT = ("run_uuid", "key", "timestamp", "step", "value", "is_nan")
# The columns that are inserted. Runs come first, since the others refer to them.
_RUN_TABLES = {
    "runs": (
        *("run_uuid", "name", "start_time", "end_time", "artifact_uri", "experiment_id"),
        *_CONSTANTS,
    ),
    "params": _PAIR,
    "tags": _PAIR,
    "metrics": _POINT,
    "latest_metrics": _POINT,
}
_EXPERIMENT = ("name", "artifact_location", "lifecycle_stage", "creation_time", "last_update_time")
_EXPERIMENT_TAG = ("experiment_id", "key", "value")
# Every column that is written, or that the database is known to fill in.
_KNOWN = _RUN_TABLES | {
    "runs": (*_RUN_TABLES["runs"], "deleted_time"),
    "experiments": ("experiment_id", *_EXPERIMENT),
    "experiment_tags": _EXPERIMENT_TAG,
}
_TAG = "(SELECT value FROM tags WHERE tags.run_uuid = runs.run_uuid AND tags.key = '{}')"
_LISTING = f"""
    SELECT run_uuid, {_TAG.format(KEY_TAG)}, coalesce({_TAG.format(REVISION_TAG)}, ''),
        coalesce({_TAG.format("kind")}, ''), start_time, status = 'FINISHED',
        lifecycle_stage = 'active'
    FROM runs WHERE experiment_id = ?
"""
_BATCH, _FIRST_BATCH = 1000, 10  # A commit holds up the UI's reads, so transactions are short.

_log = logging.getLogger("pvbench")


class BulkStore(Store):
    """Writes over a connection, which it closes. After a failure, open the store again."""

    def __init__(
        self, connection: SqlConnection, location: Location, experiment: str, cache: Path
    ) -> None:
        _check_columns(connection)
        super().__init__()
        self._connection, self._location = connection, location
        tables = digest([connection.definition(table) for table in _KNOWN])
        self._verified = cache / f"mlflow-{database.mlflow_version()}-{tables}.verified"
        self._is_verified = self._verified.exists()
        self.batch_size = _BATCH if self._is_verified else _FIRST_BATCH
        connection.lock_experiment(experiment)
        if location.file:
            database.relocate_artifacts(connection, location)
        self._id, self._artifact_root = self._open_experiment(experiment)
        self.inventory.put(row for row in connection.execute(_LISTING, [self._id]) if row[1])

    def log(self, records: Sequence[MlflowRun]) -> None:
        runs = self._write(records) if self._is_verified else self._write_and_verify(records)
        self.inventory.put(StoredRun.of(run_id, record) for run_id, record in runs.items())

    def delete(self, run_ids: Sequence[str]) -> None:
        update = "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = ?"
        self._connection.execute_for(update, run_ids, _now())
        self.inventory.mark_deleted(run_ids)

    def set_tags(self, tags: Mapping[str, str]) -> None:
        execute, where = self._connection.execute, "FROM experiment_tags WHERE experiment_id = ?"
        stored = dict(execute(f"SELECT key, value {where}", [self._id]))
        if rows := [(self._id, *tag) for tag in tags.items() if stored.get(tag[0]) != tag[1]]:
            with self._connection.transaction():
                for row in rows:
                    execute(f"DELETE {where} AND key = ?", row[:2])
                self._connection.insert("experiment_tags", _EXPERIMENT_TAG, rows)

    def close(self) -> None:
        super().close()
        self._connection.close()

    def _open_experiment(self, name: str) -> tuple[int, str]:
        connection = self._connection
        find = "SELECT experiment_id, artifact_location, lifecycle_stage FROM experiments "
        find += "WHERE name = ?"
        if "workspace" in connection.columns("experiments"):
            find += " AND workspace = 'default'"
        if not connection.execute(find, [name]).fetchone():
            row = (name, self._location.artifact_root(name), "active", _now(), _now())
            connection.insert("experiments", _EXPERIMENT, [row])
        [(experiment_id, artifact_root, stage)] = connection.execute(find, [name])
        if stage != "active":  # Its runs come back as they are logged.
            connection.execute(
                "UPDATE experiments SET lifecycle_stage = 'active', last_update_time = ? "
                "WHERE experiment_id = ?",
                [_now(), experiment_id],
            )
        return experiment_id, artifact_root.rstrip("/")

    def _write(self, records: Sequence[MlflowRun]) -> dict[str, MlflowRun]:
        """Write records, each of them whole or not at all, and return them by run id."""
        runs = []
        for record in records:
            if stored := self.inventory.find(record.key, record.revision):
                runs.append((stored.run_id, record, True))
            else:
                # Ids that rise with time put new rows side by side in every index, however large.
                unique = hashlib.sha256(f"{self._id}/{record.key}".encode()).hexdigest()
                runs.append((f"{record.ended:011x}{unique}"[:32], record, False))
        self._connection.in_parallel(self._write_rows, sorted(runs, key=itemgetter(0)))
        return {run_id: record for run_id, record, _ in runs}

    def _write_rows(
        self, connection: SqlConnection, runs: Sequence[tuple[str, MlflowRun, bool]]
    ) -> None:
        """Write runs in one transaction. Each has its id, its record, and whether it exists."""
        rows: defaultdict[str, list[tuple[Any, ...]]] = defaultdict(list)
        for run_id, record, _ in runs:
            self._add_rows(rows, run_id, record)
            if record.artifacts:
                self._copy_artifacts(run_id, record)
        old = {run_id: record for run_id, record, exists in runs if exists}
        rows["runs"] = [row for row in rows["runs"] if row[0] not in old]
        with connection.transaction():
            _empty(connection, old)
            for table, columns in _RUN_TABLES.items():
                connection.insert(table, columns, rows[table])

    def _write_and_verify(self, records: Sequence[MlflowRun]) -> dict[str, MlflowRun]:
        try:
            runs = self._write(records)
        except self._connection.integrity_error as error:
            raise BulkError(f"it refused a row ({self._location.explain(error)})") from error
        difference = "the check was cut short"
        try:
            difference = read_back(self._location, str(self._id), runs)
        finally:
            if difference:  # One faulty row can make the whole experiment unreadable.
                with self._connection.transaction():
                    for table in reversed(_RUN_TABLES):
                        self._connection.execute_for(f"DELETE FROM {table}", list(runs))
        if difference:
            raise BulkError(difference)
        self._is_verified, self.batch_size = True, _BATCH
        with suppress(OSError):  # The check is then made again next time.
            self._verified.touch()
        return runs

    def _add_rows(self, rows: dict[str, list[Any]], run_id: str, record: MlflowRun) -> None:
        tags, ended = record.stored_tags(), record.ended
        own = (tags["mlflow.runName"], record.started, ended, self._artifact_uri(run_id), self._id)
        rows["runs"].append((run_id, *own, *_CONSTANTS.values()))
        rows["params"] += [(run_id, *param) for param in record.stored_params().items()]
        rows["tags"] += [(run_id, *tag) for tag in tags.items()]
        for metric, points in record.stored_metrics().items():
            rows["metrics"] += [
                (run_id, metric, ended, step, value, 0)
                if math.isfinite(value)
                else (run_id, metric, ended, step, *_not_finite(value))
                for step, value in points
            ]
            rows["latest_metrics"].append(rows["metrics"][-1])

    def _artifact_uri(self, run_id: str) -> str:
        return f"{self._artifact_root}/{run_id}/artifacts"

    def _artifact_folder(self, run_id: str) -> Path | None:
        uri = urlparse(self._artifact_uri(run_id))
        return Path(url2pathname(uri.path)) if uri.scheme in ("", "file") else None

    def _artifact_sizes(self, run_id: str) -> Mapping[str, int] | None:
        if (folder := self._artifact_folder(run_id)) is None:
            return None
        files = filter(Path.is_file, folder.rglob("*"))
        return {file.relative_to(folder).as_posix(): file.stat().st_size for file in files}

    def _copy_artifacts(self, run_id: str, record: MlflowRun) -> None:
        if (folder := self._artifact_folder(run_id)) is None:
            _log.warning("note: the report was not added to MLflow: only its server can store it.")
            return
        shutil.rmtree(folder, ignore_errors=True)
        for name in record.artifacts:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(record.artifact(name))


def _check_columns(connection: SqlConnection) -> None:
    for table, known in _KNOWN.items():
        columns = connection.columns(table)
        if missing := [name for name in known if name not in columns]:
            raise BulkError(f"its table {table} has no column {missing[0]}")
        if new := [name for name, required in columns.items() if required and name not in known]:
            raise BulkError(f"its table {table} has the new column {new[0]}")


def _empty(connection: SqlConnection, runs: Mapping[str, MlflowRun]) -> None:
    """Prepare runs to be written again. They keep their ids, and the tags that users added."""
    for table in ("params", "metrics", "latest_metrics"):
        connection.execute_for(f"DELETE FROM {table}", list(runs))
    for run_id, record in runs.items():
        tags = record.stored_tags()
        marks = ", ".join("?" * len(tags))
        connection.execute(
            f"DELETE FROM tags WHERE run_uuid = ? AND key IN ({marks})", [run_id, *tags]
        )
        connection.execute(
            "UPDATE runs SET name = ?, start_time = ?, end_time = ?, status = 'FINISHED', "
            "lifecycle_stage = 'active', deleted_time = NULL WHERE run_uuid = ?",
            [tags["mlflow.runName"], record.started, record.ended, run_id],
        )


def _not_finite(value: float) -> tuple[float, int]:
    """Return MLflow's value and ``is_nan`` for NaN or an infinity."""
    return (0.0, 1) if math.isnan(value) else (math.copysign(sys.float_info.max, value), 0)


def _now() -> int:
    return time.time_ns() // 10**6
