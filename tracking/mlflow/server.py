"""Serving MLflow's UI on loopback, and linking to an experiment in it."""

import json
import os
import re
import shlex
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import IO
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

from pvcore.compiled.cache import cache_root
from pvcore.errors import InputError, PvbenchError
from pvcore.processes import ChildProcess
from tracking.mlflow import views
from tracking.mlflow.location import QUIET_ENVIRONMENT, Location
from tracking.mlflow.stores import database, sql
from tracking.mlflow.stores.client import check_connection

HOST = "127.0.0.1"
USUAL_PORT = 5000

_COMMAND = ("-m", "mlflow", "server", "--workers=1", f"--host={HOST}")
SERVER_ENVIRONMENT = QUIET_ENVIRONMENT | {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "PYTHONSAFEPATH": "1",
}
_STARTING = 300.0  # [s]


class Server:
    """A running ``mlflow server``."""

    def __init__(self, process: ChildProcess, url: str) -> None:
        self.process, self.url = process, url

    def link(self, experiment: str, view: str) -> str | None:
        """The page with a view of an experiment's runs, or None if there is no such experiment."""
        query = urlencode({"experiment_name": experiment})
        if not (reply := self.get(f"/api/2.0/mlflow/experiments/get-by-name?{query}")):
            return None
        found = json.loads(reply)["experiment"]
        if found["lifecycle_stage"] != "active":
            return None
        tags = [tag["key"] for tag in found.get("tags", ())]
        return self.url + views.page(found["experiment_id"], tags, view)

    def get(self, path: str) -> bytes | None:
        try:
            with build_opener(ProxyHandler({})).open(self.url + path, timeout=60) as reply:
                return reply.read()
        except OSError:
            return None


def free_port(wanted: int | None) -> int:
    """``wanted`` if it is free. For None, the usual port or else any."""
    with socket.socket() as probe:
        if os.name == "posix":  # As the server will, so that it can follow one that just ended.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, USUAL_PORT if wanted is None else wanted))
        except OSError as error:
            if wanted is not None:
                cause = f"cannot serve on port {wanted}: {error.strerror}"
                raise InputError(f"{cause}. Choose another --port.") from None
            probe.bind((HOST, 0))
        return probe.getsockname()[1]


@contextmanager
def serve(location: Location, port: int) -> Iterator[Server]:
    """Run the UI of a database until the block ends. Then none of its processes is left."""
    _prepare(location)
    with tempfile.TemporaryFile() as log, tempfile.TemporaryDirectory() as empty:
        # With this and PYTHONSAFEPATH, no module of the user's is imported from the current folder.
        imports = f"--uvicorn-opts=--app-dir {shlex.quote(empty)}"
        process = ChildProcess(
            [sys.executable, *_COMMAND, f"--port={port}", imports],
            cwd=location.file.parent if location.file else empty,
            # The URI is not on the command line, where anyone could read its password.
            env=os.environ | SERVER_ENVIRONMENT | {"MLFLOW_BACKEND_STORE_URI": location.uri},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
        )
        server = Server(process, f"http://{HOST}:{port}")
        try:
            deadline = time.monotonic() + _STARTING
            while not server.get("/health"):
                if process.poll() is not None:
                    raise _failure(location, log)
                if time.monotonic() > deadline:
                    raise PvbenchError(f"MLflow's server did not start within {_STARTING:.0f} s")
                time.sleep(0.1)
            yield server
            if process.poll():
                raise _failure(location, log)
        finally:
            process.kill()


def logged_experiments(location: Location) -> set[str]:
    """Return the experiments in an SQLite store that the installed MLflow can open."""
    assert location.file
    with _explained(location):
        return database.experiment_names(location.file, cache_root())


def _prepare(location: Location) -> None:
    """Refuse what the server could not open, or would upgrade unasked."""
    with _explained(location):
        if (connection := sql.connect(location)) is None:
            check_connection(location.uri)
            return
        with closing(connection):
            if database.check_revision(connection, cache_root()) and location.file:
                # A read-only copy of the results can still be browsed, without its artifacts.
                with suppress(sqlite3.OperationalError):
                    database.relocate_artifacts(connection, location)


@contextmanager
def _explained(location: Location) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each database driver has errors of its own.
        raise PvbenchError(f"cannot open {location}: {location.explain(error)}") from None


def _failure(location: Location, log: IO[bytes]) -> PvbenchError:
    log.seek(0)
    lines = log.read().decode(errors="replace").strip().splitlines() or ["it gave no reason"]
    cause = [lines[-1], *filter(re.compile(r"[\w.]*(Error|Exception): ").match, lines)][-1]
    return PvbenchError(f"MLflow's server for {location} has stopped: {location.redact(cause)}")
