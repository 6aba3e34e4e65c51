"""Making MLflow's active runs equal to those that the driver has named, one batch at a time."""

import hashlib
from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import lru_cache
from itertools import islice
from pathlib import Path

import pyarrow as pa
from filelock import FileLock

from tracking.journal.parts import DamagedError, read_part
from tracking.mlflow.messages import Part, Planned, Prune, Records, Request, Setup, Views
from tracking.mlflow.records import MlflowRun
from tracking.mlflow.seed_runs import Description, seed_records
from tracking.mlflow.stores import open_store
from tracking.mlflow.stores.base import Store


class Synchronizer:
    """Works out what the store lacks or has too much of, and puts that right.

    Summaries go first, then deletions, then seeds. After a failure any call may be repeated.
    """

    def __init__(self, setup: Setup, *, bulk: bool) -> None:
        self._setup, self._bulk = setup, bulk
        self._held = ExitStack()
        self._stores: dict[str, Store] = {}
        self._descriptions: Mapping[str, Description] = {}
        self._records: defaultdict[str, dict[str, MlflowRun]] = defaultdict(dict)
        self._prunings: deque[Prune] = deque()
        self._surplus: list[str] = []  # The ids of runs that the first pruning has yet to delete.
        self._parts: deque[tuple[Path, list[int]]] = deque()  # Each with its rows to send.
        self._read = lru_cache(maxsize=1)(_read)

    @property
    def backlog(self) -> int:
        """The runs that are known to need sending or deleting."""
        seeds = sum(len(rows) for _, rows in self._parts)
        return seeds + sum(map(len, self._records.values())) + len(self._surplus)

    @property
    def idle(self) -> bool:
        return not (self._parts or self._prunings or any(self._records.values()))

    def store(self, experiment: str) -> Store:
        """Return an experiment's writer, which is opened when it is first needed."""
        if experiment not in self._stores:
            setup, location = self._setup, self._setup.location
            name = hashlib.sha256(f"{location.file or location}/{experiment}".encode()).hexdigest()
            locks = location.file.parent if location.file else setup.folder
            with ExitStack() as held:
                # The logging process of a driver that was killed may still be completing a write.
                held.enter_context(FileLock(locks / f".mlflow-{name[:16]}.lock"))
                store = open_store(location, experiment, setup.cache, bulk=self._bulk)
                self._stores[experiment] = held.enter_context(closing(store))
                self._held.push(held.pop_all())
        return self._stores[experiment]

    def take(self, request: Request) -> None:
        """Note the work that a request needs."""
        match request:
            case Planned():
                self._descriptions = request.descriptions
            case Part():
                self._take_part(request.path)
            case Records():
                self._take_records(request)
            case Views():
                self.store(request.experiment).set_tags(request.tags)
            case Prune():
                self._prunings.append(request)

    def step(self) -> tuple[int, int]:
        """Do one batch of the work, and return how many runs were sent and how many deleted."""
        for experiment, waiting in self._records.items():
            if waiting:
                store = self.store(experiment)
                batch = list(islice(waiting.values(), store.batch_size))
                store.log(batch)
                for record in batch:
                    del waiting[record.key]
                return len(batch), 0
        return (0, self._prune()) if self._prunings else (self._send_seeds(), 0)

    def close(self) -> None:
        self._held.close()

    def _take_part(self, path: Path) -> None:
        self._read.cache_clear()  # A journal's first file is empty until its first runs replace it.
        inventory = self.store(self._setup.study).inventory
        if (table := self._read(path)) is None:
            return
        columns = [table[name].to_pylist() for name in ("key", "configuration", "seed")]
        columns.append(table["finished_at"].cast(pa.int64()).to_pylist())
        rows = []
        for row, (key, configuration, seed, finished_at) in enumerate(zip(*columns, strict=True)):
            description = self._descriptions.get(configuration)
            # A merged journal may have a run twice. As in the results, the first one counts.
            if description and seed in description.seeds and not inventory.is_wanted(key):
                revision = description.revision(finished_at)
                inventory.want(key, revision)
                if not inventory.has(key, revision):
                    rows.append(row)
        if rows and not self._setup.summaries_only:
            self._parts.append((path, rows))

    def _take_records(self, request: Records) -> None:
        store, waiting = self.store(request.experiment), self._records[request.experiment]
        self._surplus = []  # One of these records may want such a run back.
        for record in request.records:
            store.inventory.want(record.key, record.revision)
            if store.holds(record) or (self._setup.summaries_only and record.kind == "trial"):
                waiting.pop(record.key, None)
            else:
                waiting[record.key] = record

    def _prune(self) -> int:
        experiment, kind = self._prunings[0]
        store = self.store(experiment)
        self._surplus = self._surplus or store.inventory.surplus(kind)
        if batch := self._surplus[-store.batch_size :]:
            store.delete(batch)
            del self._surplus[-len(batch) :]
        if not self._surplus:
            self._prunings.popleft()
        return len(batch)

    def _send_seeds(self) -> int:
        store, (path, rows) = self.store(self._setup.study), self._parts[0]
        if (table := self._read(path)) is None:
            raise FileNotFoundError(f"{path} has gone")  # The next connection does without it.
        batch = rows[: store.batch_size]
        store.log(list(seed_records(table.take(batch), self._descriptions)))
        del rows[: len(batch)]
        if not rows:
            self._parts.popleft()
        return len(batch)


def _read(path: Path) -> pa.Table | None:
    try:
        return read_part(path)
    except (DamagedError, FileNotFoundError):
        return None  # The driver names it, and sets it aside.
