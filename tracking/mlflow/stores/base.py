"""What both writers share: knowing which keys an experiment already has."""

import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from tracking.mlflow.records import MlflowRun


class Experiment(NamedTuple):
    """An experiment's name, and the tags that it gets if it is new."""

    name: str
    tags: Mapping[str, str]


class Entry(NamedTuple):
    """A run in MLflow."""

    key: str
    run_id: str
    revision: str
    started: int
    finished: bool
    active: bool  # Not deleted.

    def holds(self, revision: str) -> bool:
        return self.finished and self.active and self.revision == revision


class Inventory:
    """Entries by key. They spill to a temporary file, so memory stays flat in the runs."""

    def __init__(self) -> None:
        self._table = sqlite3.connect("")
        self._table.execute(f"CREATE TABLE entries ({', '.join(Entry._fields)}, PRIMARY KEY (key))")

    def get(self, key: str) -> Entry | None:
        row = self._table.execute("SELECT * FROM entries WHERE key = ?", (key,)).fetchone()
        return row and Entry(*row)

    def put(self, entries: Iterable[Sequence[object]]) -> None:
        self._table.executemany("REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?)", entries)

    def close(self) -> None:
        self._table.close()


class Store(ABC):
    """One experiment. After any failure, logging the same records again doubles nothing."""

    batch_size: int  # The records that one call of ``log`` should get.

    def __init__(self) -> None:
        self._inventory = Inventory()

    def has(self, key: str, revision: str = "") -> bool:
        entry = self._inventory.get(key)
        return entry is not None and entry.holds(revision)

    @abstractmethod
    def log(self, records: Sequence[MlflowRun]) -> None:
        """Leave each record in the experiment exactly once, finished and not deleted."""

    def close(self) -> None:
        self._inventory.close()
