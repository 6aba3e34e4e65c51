"""The journal's files: their schema, and writing, reading and checking one."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pvcore.io.files import refuse_newer, write_atomically
from tracking.journal.seeds import SeedSet

FORMAT_VERSION = 2
_SCHEMA_1 = pa.schema(
    {
        "key": pa.string(),
        "configuration": pa.string(),
        "problem": pa.string(),
        "optimizer": pa.string(),
        "label": pa.string(),
        "population": pa.int64(),
        "seed": pa.int64(),
        "objective": pa.string(),
        "settings": pa.string(),
        "rmse": pa.float64(),
        "parameters": pa.list_(pa.float64()),
        "evaluations": pa.int64(),
        "cpu_seconds": pa.float64(),
        "rejected": pa.int64(),
        "curve_evaluations": pa.list_(pa.int64()),
        "curve_rmse": pa.list_(pa.float64()),
        "diversity_evaluations": pa.list_(pa.int64()),
        "diversity": pa.list_(pa.float64()),
        "host": pa.string(),
        "processor": pa.string(),
        "versions": pa.string(),
        "finished_at": pa.timestamp("us", "UTC"),
    }
)
SCHEMA = pa.schema(
    [
        *_SCHEMA_1,
        ("loss", pa.string()),
        ("value", pa.float64()),
        ("space", pa.string()),
        ("parameter_names", pa.list_(pa.string())),
    ]
)

_VERSION_KEY = b"pvbench.format"
# Curves are most of a file, and these encodings let zstd use that they change slowly.
_ENCODINGS = {
    "curve_evaluations.list.element": "DELTA_BINARY_PACKED",
    "curve_rmse.list.element": "BYTE_STREAM_SPLIT",
    "diversity_evaluations.list.element": "DELTA_BINARY_PACKED",
    "diversity.list.element": "BYTE_STREAM_SPLIT",
}
_log = logging.getLogger("pvbench")


class DamagedError(Exception):
    """A file's content is not what the journal wrote."""


def part_paths(runs: Path) -> list[Path]:
    return sorted(runs.glob("[!._]*.parquet"))


def write_part(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows durably. ``finished_at`` is in microseconds since 1970."""
    sink = pa.BufferOutputStream()
    # Statistics and Arrow's copy of the schema would outweigh the runs of a small file.
    with pq.ParquetWriter(
        sink,
        SCHEMA,
        compression="zstd",
        use_dictionary=False,
        column_encoding=_ENCODINGS,
        write_page_checksum=True,
        write_statistics=False,
        store_schema=False,
    ) as writer:
        writer.add_key_value_metadata({_VERSION_KEY: str(FORMAT_VERSION)})
        if rows:
            writer.write_table(pa.Table.from_pylist(rows, SCHEMA))
    write_atomically(path, sink.getvalue().to_pybytes())


def read_part(path: Path) -> pa.Table:
    """Return a file's rows in today's format, after checking its checksums and its columns."""
    return parse_part(path.read_bytes(), path)  # So a failing disk is not called damage.


def parse_part(content: bytes, path: Path) -> pa.Table:
    """Return the rows in the content of the file ``path``, as ``read_part`` does."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        version = (file.metadata.metadata or {}).get(_VERSION_KEY, b"")
        if not version.isdigit():
            raise DamagedError("it has no format version")
        refuse_newer(path, int(version), FORMAT_VERSION)
        table = file.read(use_threads=False).replace_schema_metadata()
        table.validate(full=True)
        schema = _SCHEMA_1 if int(version) == 1 else SCHEMA
        if not table.schema.equals(schema) or len(table) != file.metadata.num_rows:
            raise DamagedError("its columns are not the journal's")
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise DamagedError(str(error).strip().splitlines()[0].rstrip(".")) from error
    if any(table[name].null_count for name in schema.names if name != "population"):
        raise DamagedError("values are missing")
    return table if schema is SCHEMA else _upgraded(table)


def read_parts(runs: Path) -> Iterator[tuple[Path, pa.Table]]:
    """Each file with its rows. A damaged one is named and moved out of the journal."""
    for path in part_paths(runs):
        try:
            yield path, read_part(path)
        except FileNotFoundError:
            continue  # Another process has just set it aside.
        except DamagedError as error:
            _log.warning(
                "warning: %s is damaged (%s). %s; `pvbench run` does its runs again.",
                path,
                error,
                _set_aside(path),
            )


def count_rows(runs: Path) -> int:
    """Return the journal's rows, without reading them. A run may be among them twice."""
    total = 0
    for path in part_paths(runs):
        with suppress(OSError, pa.ArrowException), path.open("rb") as file:
            total += pq.read_metadata(file).num_rows
    return total


def stored_seeds(runs: Path) -> tuple[dict[str, SeedSet], dict[str, tuple[str, str]]]:
    """Return the seeds of each stored configuration, and its label and problem, by its id."""
    seeds: defaultdict[str, SeedSet] = defaultdict(SeedSet)
    names: dict[str, tuple[str, str]] = {}
    for _, table in read_parts(runs):
        ids = table["configuration"].to_pylist()
        pairs = zip(table["label"].to_pylist(), table["problem"].to_pylist(), strict=True)
        names.update(zip(ids, pairs, strict=True))
        for configuration, seed in zip(ids, table["seed"].to_pylist(), strict=True):
            seeds[configuration].add(seed)
    return seeds, names


def plain_columns(table: pa.Table) -> dict[str, list[Any]]:
    """Return each column as ``write_part`` takes it: Python values, and arrays for number lists."""
    return {name: _plain(table[name]) for name in table.column_names}


def _plain(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_list(column.type) and column.type.value_type != pa.string():
        return list(column.to_numpy())
    return (column.cast(pa.int64()) if pa.types.is_timestamp(column.type) else column).to_pylist()


def _upgraded(table: pa.Table) -> pa.Table:
    """Add the columns that format 1 lacks. It knew only the RMSE, one space and diode models."""
    from pvcore.problems.names import PARAMETERS

    sizes = table["parameters"].combine_chunks().value_lengths().to_pylist()
    loss, space = (pa.repeat(text, len(table)) for text in ("rmse", "linear"))
    added = [loss, table["rmse"], space, [PARAMETERS[:size] for size in sizes]]
    return pa.Table.from_arrays([*table.columns, *added], schema=SCHEMA)


def _set_aside(path: Path) -> str:
    folder = path.parent.with_name("damaged")
    try:
        folder.mkdir(exist_ok=True)
        path.replace(folder / f"{path.name}.damaged")
    except OSError as error:
        return f"It is left out, but could not be moved ({error.strerror})"
    return f"It was set aside in {folder}"
