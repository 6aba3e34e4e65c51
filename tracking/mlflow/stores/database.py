"""MLflow's database: the version of its schema, and creating, replacing and moving its file."""

import logging
import os
import sqlite3
import tempfile
from contextlib import chdir, closing, suppress
from functools import lru_cache
from importlib.metadata import version
from itertools import count
from pathlib import Path

from filelock import FileLock

from pvcore.errors import PvbenchError
from pvcore.io.files import write_atomically
from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.stores.sql import SqlConnection, SqliteConnection

_SIDE_FILES = ("-journal", "-wal", "-shm")  # They belong to one database, and corrupt another.


@lru_cache
def mlflow_version() -> str:
    return version("mlflow")


def prepare(location: Location, cache: Path) -> bool:
    """Create an SQLite store that is missing, and replace a default one of another version.

    Returns whether it was replaced. The old file is then kept beside the new one.
    """
    if (file := location.file) is None:
        return False
    if _exists(file) and not (location.is_default and _is_of_other_version(file, cache)):
        return False
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")):
        if replaced := location.is_default and _exists(file) and _is_of_other_version(file, cache):
            _set_aside(file)
        if not _exists(file):
            _create(file, cache)
    return replaced


def check_revision(connection: SqlConnection, cache: Path) -> bool:
    """Return whether a database has MLflow's tables, and refuse those of another version.

    MLflow's client would refuse them too, or else upgrade them unasked, which breaks the server
    that a team runs on them.
    """
    found = _revision(connection)
    if found and found != _installed_revision(cache):
        raise PvbenchError(
            f"its tables are of another version of MLflow than {mlflow_version()}. Give the "
            "address of its server instead, or install that version, or, if the tables are older, "
            "back them up and run `mlflow db upgrade`"
        )
    return bool(found)


def experiment_names(file: Path, cache: Path) -> set[str]:
    """Return the experiments of an SQLite file, or none if it is missing or of another version."""
    if not _exists(file) or _is_of_other_version(file, cache):
        return set()
    with closing(SqliteConnection(file)) as connection:
        return {name for (name,) in connection.execute("SELECT name FROM experiments")}


def relocate_artifacts(connection: SqlConnection, location: Location) -> None:
    """Point at the artifacts beside an SQLite file that has moved: MLflow stores absolute paths."""
    experiments = connection.execute(
        "SELECT experiment_id, name, artifact_location FROM experiments "
        "WHERE artifact_location GLOB 'file:*/mlartifacts/*'"
    ).fetchall()
    for experiment_id, name, old in experiments:
        new = str(location.artifact_root(name))
        if old != new and old.split("/")[-2:] == new.split("/")[-2:]:
            with connection.transaction():
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (new, experiment_id),
                )
                connection.execute(
                    "UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?) "
                    "WHERE experiment_id = ?",
                    (f"{old}/", f"{new}/", experiment_id),
                )


def _exists(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def _revision(connection: SqlConnection) -> str:
    if not connection.columns("alembic_version"):
        return ""
    return " ".join(name for (name,) in connection.execute("SELECT * FROM alembic_version"))


def _is_of_other_version(file: Path, cache: Path) -> bool:
    with closing(SqliteConnection(file)) as connection:
        return _revision(connection) not in ("", _installed_revision(cache))


def _set_aside(file: Path) -> None:
    names = (file.with_stem(f"{file.stem}-other-version-{number}") for number in count(1))
    kept = next(name for name in names if not name.exists())
    file.rename(kept)
    for suffix in _SIDE_FILES:
        with suppress(FileNotFoundError):
            Path(f"{file}{suffix}").rename(f"{kept}{suffix}")
    logging.getLogger("pvbench").warning(
        "note: %s was written by another version of MLflow than %s. It is kept as %s, and a new "
        "one is rebuilt from the journal.",
        file,
        mlflow_version(),
        kept.name,
    )


def _create(file: Path, cache: Path) -> None:
    """Copy an empty database into place, whole, so that no process sees it half migrated."""
    with closing(sqlite3.connect("")) as empty:
        empty.deserialize(_empty_database(cache).read_bytes())
        with empty:  # MLflow has made its Default experiment, with a place for artifacts.
            place = (file.parent / "mlartifacts" / "Default").as_uri()
            empty.execute("UPDATE experiments SET artifact_location = ?", (place,))
        for suffix in _SIDE_FILES:
            Path(f"{file}{suffix}").unlink(missing_ok=True)
        write_atomically(file, empty.serialize())


@lru_cache
def _installed_revision(cache: Path) -> str:
    with closing(SqliteConnection(_empty_database(cache))) as connection:
        return _revision(connection)


def _empty_database(cache: Path) -> Path:
    """Return what the installed MLflow creates. It is kept, since migrations take seconds."""
    kept = cache.absolute() / f"mlflow-{mlflow_version()}.db"
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{kept}.lock"):
        if not _is_sound(kept):
            write_atomically(kept, _migrated())
    return kept


def _is_sound(file: Path) -> bool:
    try:
        with closing(SqliteConnection(file)) as connection:
            checked = connection.execute("PRAGMA quick_check").fetchone()
            return checked == ("ok",) and bool(_revision(connection))
    except sqlite3.Error:
        return False


def _migrated() -> bytes:
    os.environ.update(QUIET_ENVIRONMENT)
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        # MLflow keeps one engine for each URI, so the name is one that it has not seen.
        name = f"{Path(folder).name}.db"
        MlflowClient(f"sqlite:///{name}").search_experiments()
        return Path(name).read_bytes()
