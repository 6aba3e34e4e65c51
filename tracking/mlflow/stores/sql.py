"""The few things that the bulk write does differently on SQLite and on PostgreSQL."""

import csv
import hashlib
import io
import math
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from tracking.mlflow.location import Location

_BUSY_SECONDS = 20  # As MLflow's own connections wait.
_WRITERS, _LEAST_SHARED = 4, 100  # Connections to PostgreSQL, and the runs that are worth them.
_ROWS_PER_STATEMENT = 50  # Old versions of SQLite take at most 999 values in one.
_POSTGRES_SCHEMES = ("postgresql+psycopg2://", "postgresql+psycopg://")

Rows = Sequence[Sequence[Any]]


class SqlConnection(ABC):
    """A connection that starts no transaction unasked. Statements mark their values with ``?``."""

    integrity_error: type[Exception]
    _begin = "BEGIN"
    _raw: Any

    @abstractmethod
    def execute(self, statement: str, values: Sequence[Any] = ()) -> Any:
        """Run a statement, and return its cursor."""

    @abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Rows) -> None:
        """Add many rows to a table."""

    @abstractmethod
    def columns(self, table: str) -> dict[str, bool]:
        """Return whether each column must be given in an insert. A missing table has none."""

    @abstractmethod
    def definition(self, table: str) -> Rows:
        """Return what the database knows of a table's types, constraints and triggers."""

    @abstractmethod
    def lock_experiment(self, name: str) -> None:
        """Wait until no other connection writes this experiment, and then keep them out."""

    def in_parallel(
        self, write: Callable[["SqlConnection", Any], None], items: Sequence[Any]
    ) -> None:
        """Call ``write(connection, share)`` for all ``items``, at once where that is faster."""
        write(self, items)

    def execute_for(self, statement: str, run_ids: Sequence[str], *first: Any) -> None:
        """Run an update or a deletion on the rows of these runs. ``first`` are its own values."""
        if run_ids:
            marks = ", ".join("?" * len(run_ids))
            self.execute(f"{statement} WHERE run_uuid IN ({marks})", [*first, *run_ids])

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.execute(self._begin)
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            with suppress(Exception):  # The database may have rolled back, or be gone.
                self.execute("ROLLBACK")
            raise

    def close(self) -> None:
        self._raw.close()


class SqliteConnection(SqlConnection):
    integrity_error = sqlite3.IntegrityError
    _begin = "BEGIN IMMEDIATE"

    def __init__(self, file: Path) -> None:
        """Open a file that exists."""
        self._raw = sqlite3.connect(
            f"{file.as_uri()}?mode=rw", uri=True, timeout=_BUSY_SECONDS, isolation_level=None
        )

    def execute(self, statement: str, values: Sequence[Any] = ()) -> Any:
        return self._raw.execute(statement, values)

    def insert(self, table: str, columns: Sequence[str], rows: Rows) -> None:
        self.execute("PRAGMA cache_size = -32000")  # [kB] The pages of one transaction.
        # With OR FAIL, SQLite keeps no journal for undoing one statement. The transaction has one.
        start = f"INSERT OR FAIL INTO {table} ({', '.join(columns)}) VALUES "
        marks, size = f"({', '.join('?' * len(columns))})", _ROWS_PER_STATEMENT
        grouped = len(rows) - len(rows) % size
        if grouped:
            groups = (list(chain(*rows[first : first + size])) for first in range(0, grouped, size))
            self._raw.executemany(start + ", ".join([marks] * size), groups)
        self._raw.executemany(start + marks, rows[grouped:])

    def columns(self, table: str) -> dict[str, bool]:
        query = 'SELECT name, "notnull" AND dflt_value IS NULL FROM pragma_table_info(?)'
        return dict(self.execute(query, [table]))

    def definition(self, table: str) -> Rows:
        query = "SELECT sql FROM sqlite_master WHERE tbl_name = ? ORDER BY name"
        return self.execute(query, [table]).fetchall()

    def lock_experiment(self, name: str) -> None:
        """Do nothing, since the logging process holds a lock file beside the database."""


class PostgresConnection(SqlConnection):
    def __init__(self, uri: str) -> None:
        self._uri, engine = uri, create_engine(uri)
        self._others: list[PostgresConnection] | None = None
        self._refusal = engine.dialect.loaded_dbapi.OperationalError
        self.integrity_error = engine.dialect.loaded_dbapi.IntegrityError
        self._pooled = engine.raw_connection()  # Once it is collected, the connection closes.
        self._raw = self._pooled.driver_connection
        self._raw.rollback()
        self._raw.autocommit = True
        self.execute("SET synchronous_commit = off")  # The journal makes good what a crash loses.

    def execute(self, statement: str, values: Sequence[Any] = ()) -> Any:
        cursor = self._raw.cursor()
        cursor.execute(statement.replace("?", "%s"), values)
        return cursor

    def insert(self, table: str, columns: Sequence[str], rows: Rows) -> None:
        statement = f"COPY {table} ({', '.join(columns)}) FROM STDIN WITH (FORMAT csv)"
        text = _csv(rows)
        with self._raw.cursor() as cursor:
            if hasattr(cursor, "copy_expert"):  # psycopg2
                cursor.copy_expert(statement, io.StringIO(text), size=2**16)
            else:
                with cursor.copy(statement) as copy:
                    copy.write(text)

    def columns(self, table: str) -> dict[str, bool]:
        query = """
            SELECT attname, attnotnull AND NOT atthasdef AND attidentity = '' FROM pg_attribute
            WHERE attrelid = to_regclass(?) AND attnum > 0 AND NOT attisdropped
        """
        return dict(self.execute(query, [table]))

    def definition(self, table: str) -> Rows:
        query = """
            SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute
                WHERE attrelid = to_regclass(?) AND attnum > 0 AND NOT attisdropped
            UNION SELECT pg_get_constraintdef(oid) FROM pg_constraint
                WHERE conrelid = to_regclass(?)
            UNION SELECT pg_get_triggerdef(oid) FROM pg_trigger
                WHERE tgrelid = to_regclass(?) AND NOT tgisinternal
            ORDER BY 1
        """
        return self.execute(query, [table] * 3).fetchall()

    def lock_experiment(self, name: str) -> None:
        number = int.from_bytes(hashlib.sha256(f"pvbench {name}".encode()).digest()[:7])
        self.execute("SELECT pg_advisory_lock(?)", [number])

    def in_parallel(
        self, write: Callable[[SqlConnection, Any], None], items: Sequence[Any]
    ) -> None:
        if len(items) < _LEAST_SHARED:
            write(self, items)
            return
        # The server checks rows on one core for each connection, and that takes the longest.
        if self._others is None:
            self._others = []
            with suppress(self._refusal):  # A server may allow its user fewer connections.
                for _ in range(_WRITERS - 1):
                    self._others.append(PostgresConnection(self._uri))
        size = math.ceil(len(items) / (1 + len(self._others)))
        shares = [items[start : start + size] for start in range(0, len(items), size)]
        with ThreadPoolExecutor(_WRITERS) as pool:
            list(pool.map(write, [self, *self._others], shares))

    def close(self) -> None:
        for connection in self._others or ():
            connection.close()
        self._pooled.invalidate()


def connect(location: Location) -> SqlConnection | None:
    """Connect to a store that can be written in bulk. For any other, return None."""
    if location.file:
        return SqliteConnection(location.file)
    return PostgresConnection(location.uri) if location.uri.startswith(_POSTGRES_SCHEMES) else None


def create_engine(uri: str) -> Any:
    """Return an SQLAlchemy engine that keeps no connections, and gives up on a silent server."""
    import sqlalchemy

    needs_timeout = uri.startswith(_POSTGRES_SCHEMES) and "connect_timeout" not in uri
    options = {"connect_timeout": 10} if needs_timeout else {}
    return sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool, connect_args=options)


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    # Text is quoted, since COPY takes an empty field without quotes for NULL.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return text.getvalue()
