"""Inserts straight into MLflow's SQLite tables, a hundred times as fast as its client.

The rows are those of ``create_run``, ``log_batch`` and ``set_terminated``. This is used only on
the schemas in ``database.TESTED_REVISIONS``.
"""

import hashlib
import logging
import math
import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from tracking.mlflow.location import Location
from tracking.mlflow.records import KEY_TAG, REVISION_TAG, MlflowRun
from tracking.mlflow.stores import database
from tracking.mlflow.stores.base import Experiment, Store

_INSERTS = {
    "runs": """INSERT INTO runs (
            run_uuid, name, start_time, end_time, artifact_uri, experiment_id, user_id, status,
            lifecycle_stage, source_type, source_name, entry_point_name, source_version
        ) VALUES (?, ?, ?, ?, ?, ?, 'unknown', 'FINISHED', 'active', 'UNKNOWN', '', '', '')
        ON CONFLICT (run_uuid) DO UPDATE SET
            name = excluded.name, start_time = excluded.start_time, end_time = excluded.end_time,
            status = 'FINISHED', lifecycle_stage = 'active', deleted_time = NULL""",
    "params": "INSERT INTO params (run_uuid, key, value) VALUES (?, ?, ?)",
    "tags": "REPLACE INTO tags (run_uuid, key, value) VALUES (?, ?, ?)",
    **{
        table: f"INSERT INTO {table} (run_uuid, key, timestamp, step, value, is_nan) "
        "VALUES (?, ?, ?, ?, ?, ?)"
        for table in ("metrics", "latest_metrics")
    },
}
# The best run of a key comes last, and so is the one that the inventory keeps.
_NEW_ENTRIES = f"""
    SELECT keys.value, runs.run_uuid, coalesce(revisions.value, ''), start_time,
        status = 'FINISHED' AS finished, lifecycle_stage = 'active' AS active
    FROM runs
    CROSS JOIN tags keys ON keys.run_uuid = runs.run_uuid AND keys.key = '{KEY_TAG}'
    LEFT JOIN tags revisions
        ON revisions.run_uuid = runs.run_uuid AND revisions.key = '{REVISION_TAG}'
    WHERE runs.rowid > ? AND runs.rowid <= ? AND experiment_id = ?
    ORDER BY active, finished, start_time
"""
_log = logging.getLogger("pvbench")


class BulkStore(Store):
    batch_size = 500  # A commit holds up the UI's reads, so transactions are short.

    def __init__(self, location: Location, experiment: Experiment) -> None:
        super().__init__()
        assert location.file
        self._connection = database.connect(location.file)
        self._connection.execute("PRAGMA cache_size = -16000")  # [kB] One transaction's pages.
        database.relocate_artifacts(self._connection, location)
        self._id, self._artifact_root = self._open_experiment(location, *experiment)
        self._last_row = 0
        self._list_runs()

    def log(self, records: Sequence[MlflowRun]) -> None:
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            self._list_runs()  # Another process may have logged some of these meanwhile.
            lacking = {r.key: r for r in records if not self.has(r.key, r.revision)}
            runs = {self._make_room(record): record for record in lacking.values()}
            rows: defaultdict[str, list[tuple[Any, ...]]] = defaultdict(list)
            for run_id in sorted(runs):
                self._add_rows(rows, run_id, runs[run_id])
                if runs[run_id].artifacts:
                    self._copy_artifacts(run_id, runs[run_id])
            for table, insert in _INSERTS.items():
                self._connection.executemany(insert, rows[table])
            last_row = self._newest_row()
        self._last_row = last_row
        self._inventory.put((r.key, id_, r.revision, r.started, 1, 1) for id_, r in runs.items())

    def close(self) -> None:
        self._connection.close()
        super().close()

    def _open_experiment(
        self, location: Location, name: str, tags: Mapping[str, str]
    ) -> tuple[int, str]:
        execute, now = self._connection.execute, time.time_ns() // 10**6
        find = (
            "SELECT experiment_id, artifact_location, lifecycle_stage FROM experiments "
            "WHERE workspace = 'default' AND name = ?"
        )
        with self._connection:
            execute("BEGIN IMMEDIATE")
            if not execute(find, (name,)).fetchone():
                created = execute(
                    "INSERT INTO experiments (name, artifact_location, lifecycle_stage, "
                    "creation_time, last_update_time) VALUES (?, ?, 'active', ?, ?)",
                    (name, location.artifact_root(name), now, now),
                ).lastrowid
                self._connection.executemany(
                    "INSERT INTO experiment_tags (key, value, experiment_id) VALUES (?, ?, ?)",
                    [(*tag, created) for tag in tags.items()],
                )
            experiment_id, artifact_root, stage = execute(find, (name,)).fetchone()
            if stage != "active":  # Its runs come back as they are logged.
                execute(
                    "UPDATE experiments SET lifecycle_stage = 'active', last_update_time = ? "
                    "WHERE experiment_id = ?",
                    (now, experiment_id),
                )
        return experiment_id, artifact_root.rstrip("/")

    def _newest_row(self) -> int:
        return self._connection.execute("SELECT max(rowid) FROM runs").fetchone()[0] or 0

    def _list_runs(self) -> None:
        newest = self._newest_row()
        new = self._connection.execute(_NEW_ENTRIES, (self._last_row, newest, self._id))
        self._inventory.put(new)
        self._last_row = newest

    def _make_room(self, record: MlflowRun) -> str:
        """The id to write to: a new one, or that of the key's stale run, emptied."""
        if entry := self._inventory.get(record.key):
            for table in ("params", "metrics", "latest_metrics"):
                self._connection.execute(f"DELETE FROM {table} WHERE run_uuid = ?", (entry.run_id,))
            return entry.run_id
        # Ids that rise with time put new rows side by side in every index, however large.
        digest = hashlib.sha256(f"{self._id}/{record.key}".encode()).hexdigest()
        return f"{record.ended:011x}{digest}"[:32]

    def _add_rows(self, rows: dict[str, list[Any]], run_id: str, record: MlflowRun) -> None:
        tags, ended = record.stored_tags(), record.ended
        name, artifacts = tags["mlflow.runName"], self._artifact_uri(run_id)
        rows["runs"].append((run_id, name, record.started, ended, artifacts, self._id))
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

    def _copy_artifacts(self, run_id: str, record: MlflowRun) -> None:
        uri = urlparse(self._artifact_uri(run_id))
        if uri.scheme not in ("", "file"):
            _log.warning("note: the report was not added to MLflow: only its server can store it.")
            return
        folder = Path(url2pathname(uri.path))
        shutil.rmtree(folder, ignore_errors=True)
        for name, source in record.artifacts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            content = source.read_bytes() if isinstance(source, Path) else source.encode()
            (folder / name).write_bytes(content)


def _not_finite(value: float) -> tuple[float, int]:
    """MLflow's value and ``is_nan`` for what is not finite."""
    return (0.0, 1) if math.isnan(value) else (math.copysign(sys.float_info.max, value), 0)
