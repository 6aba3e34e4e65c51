"""The journal: every finished run, once, in Parquet files that never change."""

import json
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from experiments.plan.plan import Configuration
from pvcore.io.files import remove_drafts
from pvcore.runtime.host import Host
from pvcore.runtime.task import Result
from tracking.journal.folder import StudyFolder
from tracking.journal.parts import read_parts, write_part
from tracking.journal.seeds import SeedSet

_ROWS_PER_FILE = 2000
# Runs wait in memory for a fiftieth of the time worked so far, within these limits [s].
# So a kill costs at most 2% of a long study, which still has few files.
_SHORTEST_WAIT, _LONGEST_WAIT, _WAIT_SHARE = 0.5, 30.0, 0.02


@dataclass
class _Part:
    """The next file. Writing it again after an interruption replaces it, and doubles nothing."""

    path: Path
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)


class Journal:
    """Appends to a study's journal. Hold the study's lock, and use it as a context manager.

    ``on_saved(path, count)`` is called, possibly from another thread, once ``count`` more runs
    are durable in the file ``path``.
    """

    def __init__(
        self, folder: StudyFolder, *, on_saved: Callable[[Path, int], None] | None = None
    ) -> None:
        self._runs = folder.runs.absolute()  # An optimizer may change the current folder.
        self._on_saved = on_saved
        self._done: defaultdict[str, SeedSet] = defaultdict(SeedSet)
        self._mutex = threading.RLock()
        self._closing = threading.Event()
        self._timer = threading.Thread(target=self._flush_periodically, daemon=True)
        self._opened = self._flushed = time.monotonic()
        self._files = 0
        self._next = _Part(self._recover())

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self.flush()
        self._timer.join()

    def remaining(self, configuration: Configuration, seeds: Sequence[int]) -> Sequence[int]:
        """Those of ``seeds`` that have not been run. A huge range is never listed."""
        return self._done[configuration.id].missing(seeds)

    def add(
        self, configuration: Configuration, finished: Iterable[tuple[int, Result]], host: Host
    ) -> None:
        """Record runs by seed. One that the journal already has is dropped."""
        shared = _shared_columns(configuration, host)
        done = self._done[configuration.id]
        with self._mutex:
            for seed, result in finished:
                if seed not in done:
                    key = configuration.key(seed)
                    self._next.rows[key] = shared | _run_columns(key, seed, result)
                    done.add(seed)
                if len(self._next.rows) >= _ROWS_PER_FILE:
                    self.flush()
            self._flush_if_due()

    def flush(self) -> None:
        """Make all that was added durable."""
        with self._mutex:
            part = self._next
            if not part.rows:
                return
            write_part(part.path, list(part.rows.values()))
            self._next = _Part(self._new_path())
            self._flushed = time.monotonic()
            if self._on_saved:
                self._on_saved(part.path, len(part.rows))

    def _flush_if_due(self) -> None:
        now = time.monotonic()
        wait = min(max((now - self._opened) * _WAIT_SHARE, _SHORTEST_WAIT), _LONGEST_WAIT)
        if now - self._flushed >= wait:
            self.flush()

    def _flush_periodically(self) -> None:
        """Save the waiting runs even when the next ``add`` is long in coming."""
        while not self._closing.wait(_SHORTEST_WAIT / 2):
            try:
                self._flush_if_due()
            except Exception:
                return  # The runs are kept, so the caller's next flush meets the same error.

    def _recover(self) -> Path:
        """Learn what is done, and choose the next file."""
        self._runs.mkdir(parents=True, exist_ok=True)
        remove_drafts(self._runs)
        empty = None
        for path, table in read_parts(self._runs):
            self._files += 1
            empty = empty if len(table) else path
            columns = table["configuration"].to_pylist(), table["seed"].to_pylist()
            for configuration, seed in zip(*columns, strict=True):
                self._done[configuration].add(seed)
        if not self._files:
            # pandas finds the columns in this file until the first runs take its place.
            write_part(empty := self._new_path(), [])
        return empty or self._new_path()

    def _new_path(self) -> Path:
        # The random part lets the journals of two machines be merged by copying. pandas takes
        # the columns from the first file, and these digits sort before the six of format 1.
        self._files += 1
        return self._runs / f"part-{self._files:012d}-{secrets.token_hex(4)}.parquet"


def _shared_columns(configuration: Configuration, host: Host) -> dict[str, Any]:
    return {
        "configuration": configuration.id,
        "problem": configuration.problem.name,
        "optimizer": configuration.optimizer.name,
        "label": configuration.label,
        "population": configuration.population,
        "objective": configuration.problem.objective,
        "loss": configuration.problem.loss_name,
        "space": configuration.space,
        "parameter_names": configuration.problem.parameter_names,
        "settings": json.dumps(dict(configuration.settings), sort_keys=True),
        "host": host.name,
        "processor": host.processor,
        "versions": json.dumps(host.versions, sort_keys=True),
        "finished_at": time.time_ns() // 1000,
    }


def _run_columns(key: str, seed: int, result: Result) -> dict[str, Any]:
    return {
        "key": key,
        "seed": seed,
        "rmse": result.rmse,
        "value": result.value,
        "parameters": result.x,
        "evaluations": result.evaluations,
        "cpu_seconds": result.cpu_seconds,
        "rejected": result.rejected,
        "curve_evaluations": result.curve_evaluations,
        "curve_rmse": result.curve_rmse,
        "diversity_evaluations": result.diversity_evaluations,
        "diversity": result.diversity,
    }
