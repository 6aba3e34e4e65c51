"""MLflow's SQLite file: creating it quickly, and following it when its folder moves."""

import os
import sqlite3
import tempfile
from contextlib import chdir, closing
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from pvcore.io.files import write_atomically
from tracking.mlflow.location import QUIET_ENVIRONMENT, Location

# The schemas on which the tests compare our inserts with the public client's, field for field.
TESTED_REVISIONS = ("f4a9b2c7d1e6",)

_BUSY_SECONDS = 20  # As MLflow's own connections wait.


def connect(file: Path) -> sqlite3.Connection:
    """A connection that never creates the file, and starts no transaction unasked."""
    return sqlite3.connect(
        f"{file.as_uri()}?mode=rw", uri=True, timeout=_BUSY_SECONDS, isolation_level=None
    )


def has_tested_schema(file: Path) -> bool:
    with closing(connect(file)) as connection:
        if not connection.execute("PRAGMA table_info(alembic_version)").fetchall():
            return False
        revisions = connection.execute("SELECT version_num FROM alembic_version").fetchall()
    return len(revisions) == 1 and revisions[0][0] in TESTED_REVISIONS


def create_if_absent(file: Path, cache: Path) -> None:
    """Copy an empty database into place, whole, so that no process sees it half migrated."""
    if _exists(file):
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")), closing(sqlite3.connect("")) as empty:
        if _exists(file):
            return
        empty.deserialize(_empty_database(cache))
        with empty:  # MLflow has made its Default experiment, with a place for artifacts.
            place = (file.parent / "mlartifacts" / "Default").as_uri()
            empty.execute("UPDATE experiments SET artifact_location = ?", (place,))
        for suffix in ("-journal", "-wal", "-shm"):  # A deleted database's would corrupt this one.
            Path(f"{file}{suffix}").unlink(missing_ok=True)
        write_atomically(file, empty.serialize())


def relocate_artifacts(connection: sqlite3.Connection, location: Location) -> None:
    """Point at the artifacts beside the database: MLflow stores their absolute paths."""
    experiments = connection.execute(
        "SELECT experiment_id, name, artifact_location FROM experiments "
        "WHERE artifact_location GLOB 'file:*/mlartifacts/*'"
    ).fetchall()
    for experiment_id, name, old in experiments:
        new = str(location.artifact_root(name))
        if old != new and old.split("/")[-2:] == new.split("/")[-2:]:
            with connection:
                connection.execute("BEGIN IMMEDIATE")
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


def _empty_database(cache: Path) -> bytes:
    """What the installed MLflow creates. Its import and migrations take seconds, so it is kept."""
    kept = cache / f"mlflow-{version('mlflow')}.db"
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{kept}.lock"):
        if not _is_sound(kept):
            write_atomically(kept, _migrated())
        return kept.read_bytes()


def _is_sound(file: Path) -> bool:
    try:
        with closing(connect(file)) as connection:
            connection.execute("SELECT * FROM alembic_version").fetchall()
            return connection.execute("PRAGMA quick_check").fetchone() == ("ok",)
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
