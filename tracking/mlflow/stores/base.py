"""What both writers share: knowing which runs an experiment has, and which it should have."""

import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from tracking.mlflow.records import MlflowRun

# Of two runs with one key and revision, every process prefers the same.
_BEST_FIRST = "active DESC, finished DESC, started DESC, run_id DESC"


class BulkError(Exception):
    """A database must be written through MLflow's client. The message gives the reason."""


class StoredRun(NamedTuple):
    """One of pvbench's runs in MLflow."""

    run_id: str
    key: str
    revision: str
    kind: str
    started: int
    finished: bool
    active: bool  # Not deleted.

    @classmethod
    def of(cls, run_id: str, record: MlflowRun) -> "StoredRun":
        return cls(run_id, record.key, record.revision, record.kind, record.started, True, True)


class Inventory:
    """The runs that an experiment has, and those that are wanted in it.

    They are kept in a temporary database, so that memory does not grow with the runs.
    """

    def __init__(self) -> None:
        self._tables = sqlite3.connect("")
        self._tables.executescript(f"""
            CREATE TABLE stored ({", ".join(StoredRun._fields)}, PRIMARY KEY (run_id));
            CREATE INDEX by_key ON stored (key);
            CREATE TABLE wanted (key PRIMARY KEY, revision) WITHOUT ROWID;
        """)

    def put(self, runs: Iterable[Sequence[object]]) -> None:
        self._tables.executemany("REPLACE INTO stored VALUES (?, ?, ?, ?, ?, ?, ?)", runs)

    def mark_deleted(self, run_ids: Iterable[str]) -> None:
        self._tables.executemany("UPDATE stored SET active = 0 WHERE run_id = ?", zip(run_ids))

    def find(self, key: str, revision: str) -> StoredRun | None:
        """Return the run of this key that is nearest to being its active run of this revision."""
        query = f"SELECT * FROM stored WHERE key = ? ORDER BY revision = ? DESC, {_BEST_FIRST}"
        row = self._tables.execute(query, (key, revision)).fetchone()
        return row and StoredRun(*row)

    def has(self, key: str, revision: str) -> bool:
        run = self.find(key, revision)
        return bool(run and run.revision == revision and run.finished and run.active)

    def want(self, key: str, revision: str) -> None:
        self._tables.execute("REPLACE INTO wanted VALUES (?, ?)", (key, revision))

    def is_wanted(self, key: str) -> bool:
        return bool(self._tables.execute("SELECT 1 FROM wanted WHERE key = ?", (key,)).fetchone())

    def surplus(self, kind: str | None) -> list[str]:
        """Return the ids of the active runs, of one kind or of any, that are unwanted or double."""
        query = f"""
            SELECT run_id FROM (
                SELECT run_id, wanted.key IS NULL AS unwanted, row_number()
                    OVER (PARTITION BY stored.key, stored.revision ORDER BY {_BEST_FIRST}) AS place
                FROM stored LEFT JOIN wanted USING (key, revision)
                WHERE active AND kind = coalesce(?, kind)
            ) WHERE unwanted OR place > 1
        """
        return [run_id for (run_id,) in self._tables.execute(query, (kind,))]

    def close(self) -> None:
        self._tables.close()


class Store(ABC):
    """One experiment, which is created or restored as needed."""

    batch_size: int  # The runs that one call of ``log`` or ``delete`` should get.

    def __init__(self) -> None:
        self.inventory = Inventory()

    def holds(self, record: MlflowRun) -> bool:
        """Return whether the record is an active run, whose artifacts are all there."""
        if not self.inventory.has(record.key, record.revision):
            return False
        if not record.artifacts:
            return True
        run = self.inventory.find(record.key, record.revision)
        assert run
        sizes = self._artifact_sizes(run.run_id)
        return sizes is None or all(
            sizes.get(name) == len(record.artifact(name)) for name in record.artifacts
        )

    @abstractmethod
    def log(self, records: Sequence[MlflowRun]) -> None:
        """Make each record, of which no two have one key, a finished and active run."""

    @abstractmethod
    def delete(self, run_ids: Sequence[str]) -> None:
        """Mark runs as deleted, as MLflow's UI does."""

    @abstractmethod
    def set_tags(self, tags: Mapping[str, str]) -> None:
        """Give the experiment those of these tags that it lacks, or has with another value."""

    @abstractmethod
    def _artifact_sizes(self, run_id: str) -> Mapping[str, int] | None:
        """Return the size [bytes] of each artifact, or None if this writer cannot store any."""

    def close(self) -> None:
        self.inventory.close()
