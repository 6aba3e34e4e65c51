"""From the journal's files to pandas, whole or, for a large study, a few files at a time."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from experiments.plan.plan import Configuration, Plan
from experiments.statistics.results import Results
from tracking.journal.parts import SCHEMA, read_part, read_parts

# A run takes 2 or 3 kB in memory. Left on disk, each configuration costs the reading of a file, so
# a study of very many configurations with few seeds each is held in memory up to a higher limit.
_RUNS_IN_MEMORY, _RUNS_OF_WIDE_STUDY, _FEW_SEEDS = 10_000, 400_000, 50
_FILES_IN_MEMORY = 4
_INDEX_NUMBERS = ("seed", "value", "rmse", "evaluations", "cpu_seconds", "rejected", "finished_at")
_INDEX_TEXTS = ("configuration", "host", "processor", "versions")


def read_runs(runs: Path, configurations: Sequence[Configuration]) -> pd.DataFrame:
    """The journal's rows of these configurations, each run once."""
    tables = [table.take(rows) for _, table, rows in _matches(runs, configurations)]
    frame = pa.concat_tables([SCHEMA.empty_table(), *tables]).to_pandas()
    return frame.drop_duplicates("key", ignore_index=True)


def load_results(runs: Path, plan: Plan) -> Results:
    if plan.runs <= max(_RUNS_IN_MEMORY, min(_FEW_SEEDS * len(plan.distinct), _RUNS_OF_WIDE_STUDY)):
        return Results(plan, read_runs(runs, plan.distinct))
    return LargeResults(plan, runs)


class LargeResults(Results):
    """Results whose curves and parameters stay on disk until ``of`` asks for them.

    ``runs`` holds some 60 bytes of each run in place of its 2 or 3 kB: its numbers, its host,
    and the file and row that have the rest.
    """

    def __init__(self, plan: Plan, runs: Path) -> None:
        self._paths: list[Path] = []
        self._frame = lru_cache(_FILES_IN_MEMORY)(lambda path: read_part(path).to_pandas())
        pieces = [_index(SCHEMA.empty_table(), np.empty(0, np.int64), 0)]
        for path, table, rows in _matches(runs, plan.distinct):
            pieces.append(_index(table, rows, len(self._paths)))
            self._paths.append(path)
        index = pa.concat_tables(pieces).to_pandas()
        pieces.clear()
        pa.default_memory_pool().release_unused()
        super().__init__(plan, index)

    def of(self, configuration: Configuration, part: slice = slice(None)) -> pd.DataFrame:
        return self._load(super().of(configuration, part))

    def batches(self) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
        return self._by_file(self.runs)

    def _load(self, index: pd.DataFrame) -> pd.DataFrame:
        pieces = [rows.set_axis(places) for places, rows in self._by_file(index)]
        rows = pd.concat(pieces).sort_index() if pieces else SCHEMA.empty_table().to_pandas()
        return rows.set_axis(index.index)

    def _by_file(self, index: pd.DataFrame) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
        """For each file, the places in ``index`` of its runs, and their full rows."""
        row = index["row"].to_numpy()
        for file, places in index.groupby("file").indices.items():
            yield places, self._frame(self._paths[file]).iloc[row[places]]


def _matches(
    runs: Path, configurations: Sequence[Configuration]
) -> Iterator[tuple[Path, pa.Table, np.ndarray]]:
    """Each file, its table, and the rows that belong to these configurations."""
    wanted = {configuration.id for configuration in configurations}
    for path, table in read_parts(runs):
        ids = table["configuration"].combine_chunks().dictionary_encode()
        is_wanted = np.array([each in wanted for each in ids.dictionary.to_pylist()], bool)
        yield path, table, np.flatnonzero(is_wanted[ids.indices.to_numpy()])


def _index(table: pa.Table, rows: np.ndarray, file: int) -> pa.Table:
    columns = {name: table[name].take(rows) for name in _INDEX_NUMBERS}
    columns |= {name: table[name].take(rows).dictionary_encode() for name in _INDEX_TEXTS}
    place = {"file": np.full(len(rows), file, np.int32), "row": rows.astype(np.int32)}
    return pa.table(columns | place)
