"""Reading JSON, JSON Lines and Parquet as rows of cells. A list becomes one cell in brackets."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

from pvcore.errors import InputError
from pvcore.io.lists import MIN_ITEMS
from pvcore.io.sheet import MAX_ROWS, Sheet, check_size, trim

MAX_DEPTH = 20
MAX_UNPACKED_BYTES = 200_000_000

_JSON_START = re.compile(r'\s*(?:\[\s*)?\{\s*["}]|\s*\[\s*\[\s*[-\d"]')
_NOT_JSON = re.compile(r"(?m)^[ \t]*(?:```|//|#).*")  # Comments, and the fences of Markdown.
_SPACE = re.compile(r"[\s,]*")
# Numbers keep their text, so that they are read like those of any other file.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

Record = dict[str, Any]


def read_json(text: str) -> list[Sheet] | None:
    """Return the tables of JSON or JSON Lines, or None if the text is neither."""
    if not _JSON_START.match(_NOT_JSON.sub("", text[:2000])):
        return None
    text = _NOT_JSON.sub("", text)
    values, at = [], 0
    try:
        while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = _DECODER.raw_decode(text, at)
            values.append(value)
        return list(_sheets(values[0] if len(values) == 1 else values, "", [], 0))
    except json.JSONDecodeError as error:
        # One object may be the preamble of an ordinary table.
        if len(values) == 1 and text[at] not in "{[":
            return None
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise _too_deep() from None


def read_parquet(data: bytes) -> list[Sheet]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
        values = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
        check_size(values, values)
        if sum(group.total_byte_size for group in groups) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
        _check_rows(file.metadata.num_rows)
        table = file.read(use_threads=False)
        # Python's datetime has no nanoseconds, and Windows has no database of time zones.
        texts = [
            column.to_pandas().astype(str).tolist()
            if pyarrow.types.is_timestamp(column.type)
            else column.to_pylist()
            for column in table.columns
        ]
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"it is a damaged Parquet file: {error}") from None
    records = [dict(zip(table.column_names, row, strict=True)) for row in zip(*texts, strict=True)]
    return [_sheet(_rows_of_records(records), "", [], "Parquet")]


def _sheets(value: Any, name: str, above: list[list[str]], depth: int) -> Iterator[Sheet]:
    """Yield the tables in a JSON value. The single values around a table become its preamble."""
    if depth > MAX_DEPTH:
        raise _too_deep()
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value):
            yield _sheet(_rows_of_records(value), name, above)
        elif value and all(isinstance(item, list) for item in value):
            yield _sheet([trim([*map(_text, row)]) for row in value], name, above, header=False)
    elif isinstance(value, dict):
        if rows := _rows_of_data_frame(value):
            yield _sheet(rows, name, above)
            return
        # An object of single values, such as {"units": {...}}, describes its neighbours.
        scalars = {key: item for key, item in value.items() if not _holds_list(item, depth)}
        above = above + [[f"{key}: {text}"] for key, text in _flatten(scalars, depth) if text][:100]
        value = _with_shared_list(value)
        columns = {key: item for key, item in value.items() if _is_column(item)}
        if len(columns) > 1:
            yield from _sheets_of_columns(columns, name, above)
            value = {key: item for key, item in value.items() if key not in columns}
        for key, item in value.items():
            if key not in scalars:
                yield from _sheets(item, f"{name} {key}".strip(), above, depth + 1)


def _with_shared_list(value: Record) -> Record:
    """Give each curve the one list, such as their voltages, that stands beside them all."""
    flat = {
        k: item for k, item in value.items() if _is_column(item) and _inner_length(item) is None
    }
    for key, curves in value.items():
        length = _inner_length(curves)
        fitting = [name for name, item in flat.items() if len(item) == length]
        if not fitting:
            continue
        shared = {fitting[0]: flat[fitting[0]]}
        if isinstance(curves, dict):
            return {k: item for k, item in value.items() if k != key} | curves
        if isinstance(curves[0], dict):
            curves = [shared | record for record in curves if isinstance(record, dict)]
            return {k: item for k, item in value.items() if k not in shared} | {key: curves}
        return value | {fitting[0]: [flat[fitting[0]]] * len(curves)}
    return value


def _inner_length(value: Any) -> int | None:
    """Return the length of the lists of numbers that a list or an object holds, if it does."""
    inner = list(value.values()) if isinstance(value, dict) else value
    first = inner[0] if isinstance(inner, list) and inner else None
    if isinstance(first, dict):
        first = next((item for item in first.values() if _is_column(item)), None)
    return len(first) if isinstance(first, list) and len(first) >= MIN_ITEMS else None


def _holds_list(value: Any, depth: int) -> bool:
    if isinstance(value, dict) and depth < MAX_DEPTH:
        return any(_holds_list(item, depth + 1) for item in value.values())
    return isinstance(value, list)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict)


def _sheets_of_columns(columns: Record, name: str, above: list[list[str]]) -> Iterator[Sheet]:
    by_length: dict[int, Record] = {}
    for key, column in columns.items():
        by_length.setdefault(len(column), {})[key] = column
    if len(by_length) == len(columns):
        lengths = ", ".join(f"{key!r} has {len(c)}" for key, c in list(columns.items())[:6])
        if not any(isinstance(column[0], list) for column in columns.values()):
            raise InputError(f"no two of its lists are equally long: {lengths}")
    for group in by_length.values():
        if len(group) > 1:
            size = sum(len(x) if isinstance(x, list) else 1 for c in group.values() for x in c)
            check_size(size, size)
            rows = [trim([*map(_text, row)]) for row in zip(*group.values(), strict=True)]
            yield _sheet([list(group), *rows], name, above)
    for key, column in columns.items():
        if len(by_length[len(column)]) == 1 and isinstance(column[0], list):
            yield from _sheets(column, f"{name} {key}".strip(), above, 0)


def _rows_of_data_frame(value: Record) -> list[list[str]] | None:
    """Return the header and rows of the forms in which pandas writes a table as one object."""
    names, data = value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(data, list) and data and isinstance(data[0], list):
        index = value.get("index")
        rows = [trim([*map(_text, row)]) for row in (names, *data) if isinstance(row, list)]
        if isinstance(index, list) and len(index) == len(rows) - 1:
            return [[_text(key), *row] for key, row in zip(["index", *index], rows, strict=True)]
        return rows
    if "schema" in value and isinstance(data, list) and all(isinstance(x, dict) for x in data):
        return _rows_of_records(data)
    inner = list(value.values())
    if len(inner) < 2 or not all(
        isinstance(x, dict) and x.keys() == inner[0].keys() for x in inner
    ):
        return None
    if _is_index(inner[0]) and not _is_index(value):  # {column: {row: cell}}
        return _rows_of_records(
            [{"index": row} | {key: value[key][row] for key in value} for row in inner[0]]
        )
    key = "index" if _is_index(value) else "name"
    return _rows_of_records([{key: row} | record for row, record in value.items()])


def _is_index(mapping: Record) -> bool:
    return all(key[:1].isdigit() for key in mapping)


def _rows_of_records(records: list[Record]) -> list[list[str]]:
    flat = [dict(_flatten(record, 0)) for record in records]
    names = list({name: None for record in flat for name in record})
    check_size(len(names) * len(flat), sum(map(len, flat)))
    return [names, *(trim([record.get(name, "") for name in names]) for record in flat)]


def _flatten(record: Record, depth: int) -> Iterator[tuple[str, str]]:
    """Yield the names and cells of a record. The names of nested objects are joined."""
    if depth > MAX_DEPTH:
        raise _too_deep()
    for name, value in record.items():
        if isinstance(value, list) and value and all(isinstance(x, dict) for x in value):
            value = {key: [point.get(key) for point in value] for key in list(value[0])[:20]}
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", text) for key, text in _flatten(value, depth + 1))
        else:
            yield name, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(_text(item) or "nan" for item in value) + "]"
    return "" if value is None else str(value).strip()


def _sheet(
    rows: list[list[str]],
    name: str,
    above: list[list[str]],
    format: str = "JSON",
    header: bool = True,
) -> Sheet:
    _check_rows(len(rows))
    first = 1 - header - len(above)
    return Sheet([*above, *rows], name=name, decimal=".", format=format, first_number=first)


def _check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"it has more than {MAX_ROWS:,} records. Split it into several files")


def _too_deep() -> InputError:
    return InputError(f"its values are nested more than {MAX_DEPTH} levels deep")
