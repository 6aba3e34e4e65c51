"""Real servers on loopback for the tests to log to, and a proxy that makes one fail."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from pvcore.compiled.cache import cache_root
from pvcore.processes import ChildProcess
from tests.conftest import require
from tests.tracking.made_up import wait_until
from tracking.mlflow.location import locate
from tracking.mlflow.server import SERVER_ENVIRONMENT, Server, free_port, serve
from tracking.mlflow.stores.database import prepare


@contextmanager
def mlflow_server(folder):
    """Yield the URL of a real `mlflow server` with an empty database in ``folder``."""
    location = locate(None, folder)
    prepare(location, cache_root())
    with serve(location, free_port(0)) as server:
        yield server.url


@contextmanager
def mlflow_server_with_login(folder, password):
    """Yield the URL of a real `mlflow server` that lets only `admin` in, with this password."""
    prepare(locate(None, folder), cache_root())
    port = free_port(0)
    command = [sys.executable, "-m", "mlflow", "server", "--workers=1", "--app-name=basic-auth"]
    command += ["--host=127.0.0.1", f"--port={port}", "--backend-store-uri=sqlite:///mlflow.db"]
    settings = {
        "MLFLOW_AUTH_ADMIN_PASSWORD": password,
        "MLFLOW_AUTH_CONFIG_PATH": str(folder / "auth.ini"),
        "MLFLOW_FLASK_SERVER_SECRET_KEY": "for this test only",
    }
    (folder / "auth.ini").write_text(
        "[mlflow]\ndefault_permission = READ\ndatabase_uri = sqlite:///users.db\n"
        f"admin_username = admin\nadmin_password = {password}\nauth_cache_ttl_seconds = 600\n"
    )
    environment = os.environ | SERVER_ENVIRONMENT | settings
    process = ChildProcess(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    server = Server(process, f"http://127.0.0.1:{port}")
    try:
        wait_until(lambda: process.poll() is not None or server.get("/health"), 300)
        assert process.poll() is None
        yield server.url
    finally:
        process.kill()


@contextmanager
def postgres(password):
    """Yield the port of a real PostgreSQL with the user `pv` and the database `postgres`."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    programs = Path(require(next(filter(None, found), None), "postgresql")).resolve().parent
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
    port = free_port(0)
    with tempfile.TemporaryDirectory() as folder:  # pytest's folders are closed to other users.

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        run("initdb", "-U", "pv", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "-N")
        options = f"-h 127.0.0.1 -p {port} -k '' -F"
        run("pg_ctl", "-o", options, "-l", "log", "-t", "300", "-w", "start")
        try:
            yield port
        finally:
            run("pg_ctl", "-m", "immediate", "-w", "stop")


class Proxy:
    """Passes HTTP on to a server. ``fault(path)`` names what happens to each request.

    None passes it, "cut" closes the connection at once, "drop" does so after the server has
    done the work, and "hang" never answers. Until ``start``, its port refuses connections.
    """

    def __init__(self, upstream):
        self.fault = lambda path: None
        self.logins = set()
        self._upstream = urlsplit(upstream).netloc
        self._closed = threading.Event()
        self._thread = None
        handler = type("Handler", (_Handler,), {"proxy": self})
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), handler, bind_and_activate=False)
        self._server.server_bind()
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def start(self):
        self._server.server_activate()
        self._thread = threading.Thread(target=self._server.serve_forever)
        self._thread.start()

    def close(self):
        self._closed.set()
        if self._thread:
            self._server.shutdown()
        self._server.server_close()

    def answer(self, request, body):
        """The server's response and its content, or None for a connection to be closed."""
        fault = self.fault(request.path.partition("?")[0])
        self.logins.add(request.headers.get("Authorization"))
        if fault == "hang":
            self._closed.wait()
        if fault in ("cut", "hang"):
            return None
        with closing(HTTPConnection(self._upstream)) as server:
            server.request(request.command, request.path, body, dict(request.headers))
            response = server.getresponse()
            content = response.read()
        return None if fault == "drop" else (response.status, content)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if answer := self.proxy.answer(self, body):
            status, content = answer
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_PUT = do_GET

    def log_message(self, *_):
        pass
