"""Logging to a real `mlflow server`, through its faults, and to a real PostgreSQL."""

import base64
import shutil
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from orchestrator.sync import finish_logging, log_summaries, sync
from tests.tracking.made_up import (
    DE,
    assert_logged_once,
    client_of,
    fill,
    fill_and_log,
    plan,
    runs_of,
    stored,
    synced,
    wait_until,
)
from tests.tracking.mlflow.servers import Proxy, mlflow_server, mlflow_server_with_login, postgres
from tracking.mlflow.location import locate
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.stores import sql

pytestmark = pytest.mark.slow

PASSWORD = "s3cr@t/pass#word"
TRACES = (b"s3cr", b"pass#word", b"pass%23word")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with mlflow_server(tmp_path_factory.mktemp("server")) as url:
        yield url


@pytest.fixture
def proxy(server):
    with closing(Proxy(server)) as proxy:
        yield proxy


@pytest.fixture
def folder(tmp_path):
    return stored(tmp_path, name=tmp_path.name)


def assert_complete(uri, folder):
    client = client_of(uri)
    assert_logged_once(client, folder)
    assert [run.data.metrics["runs"] for run in runs_of(client, "summary", folder.name)] == [
        len(folder.load_plan().seeds)
    ] * 2
    [study] = runs_of(client, "study", folder.name)
    artifact = Path(client.download_artifacts(study.info.run_id, "study.yaml", folder.workdir))
    assert artifact.read_text() == f"name: {folder.name}\n"


def assert_follows_an_edit(uri, folder, seeds=2):
    """Drop one optimizer and relabel the other, with text that needs quoting."""
    label = 'it\'s "DE", \\N 100% ?'
    edited = plan(seeds, [replace(DE, label=label, title=label)], folder.name, study_text="edited")
    assert fill(folder, edited) == 0
    synced(folder, uri)
    client = client_of(uri)
    for kind, count in (("seed", seeds), ("summary", 1)):
        assert [r.data.params["label"] for r in runs_of(client, kind, folder.name)] == [
            label
        ] * count


def assert_no_password(folder, *texts):
    contents = [file.read_bytes() for file in folder.workdir.rglob("*") if file.is_file()]
    for content in (*contents, *map(str.encode, texts)):
        assert not any(trace in content for trace in TRACES)


def test_a_server_that_is_down_at_the_start_is_left_to_sync(server, proxy, folder, pvbench):
    uri = proxy.url.replace("//", f"//me:{PASSWORD}@")
    command = ("sync", folder.name, "--workdir", folder.workdir, "--tracking-uri", uri)
    down = pvbench(*command, status=1)
    assert down.stderr.count("cannot log to MLflow") == 1 and "Connection refused" in down.stderr
    assert f"pvbench sync {folder.name}" in down.stderr and "Traceback" not in down.stderr
    proxy.start()
    up = pvbench(*command)
    assert "Sent 9 runs" in up.stderr and not up.stdout
    assert proxy.logins == {"Basic " + base64.b64encode(f"me:{PASSWORD}".encode()).decode()}
    assert_complete(server, folder)
    assert_no_password(folder, down.stdout, down.stderr, up.stderr)


def test_a_server_that_dies_midway_is_completed_by_sync(server, proxy, folder, caplog):
    seen = Counter()

    def die_in_the_third_run(path):
        seen[path.rpartition("/")[2]] += 1
        return "cut" if seen["log-batch"] >= 3 else None

    proxy.fault = die_in_the_third_run
    proxy.start()
    status = sync(folder, locate(proxy.url, folder.workdir))
    assert (status.complete, status.sent, len(caplog.messages)) == (False, 2, 1)
    assert len(runs_of(client_of(server), "summary", folder.name)) == 2  # They go first.
    proxy.fault = lambda path: None
    assert sync(folder, locate(proxy.url, folder.workdir)).complete
    assert_complete(server, folder)


def test_lost_replies_double_nothing_even_as_the_study_grows(server, proxy, folder, caplog):
    seen = Counter()

    def drop_every_other_write(path):
        write = path.endswith(("/create", "/log-batch", "/update", "/delete", "study.yaml"))
        seen[path] += 1
        return "drop" if write and seen[path] % 2 else None

    proxy.fault = drop_every_other_write
    proxy.start()
    for seeds in (3, 4):
        fill(folder, plan(seeds, name=folder.name))
        status = sync(folder, locate(proxy.url, folder.workdir))
        assert status.complete, status.error
    assert len(caplog.messages) == 2  # Once for each command.
    assert_complete(server, folder)


def test_computing_never_waits_for_a_server_that_hangs_and_logging_resumes(
    server, proxy, folder, monkeypatch
):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "5")
    proxy.fault = lambda path: "hang"
    proxy.start()
    uri = proxy.url.replace("//", f"//me:{PASSWORD}@")
    with MlflowLogger(folder, locate(uri, folder.workdir)) as logger:
        wait_until(lambda: proxy.logins)
        assert fill_and_log(folder, plan(5, name=folder.name), logger) == 4
        assert_no_password(folder, *(str(p.cmdline()) for p in psutil.Process().children()))
        assert "timed out" in wait_until(lambda: logger.status.error)
        proxy.fault = lambda path: None
        wait_until(lambda: logger.status.sent == 10)
        log_summaries(logger, folder.results())
        assert finish_logging(logger, folder.results()).complete
    assert_complete(server, folder)


def test_a_server_with_a_login(tmp_path, folder, caplog, monkeypatch):
    with mlflow_server_with_login(tmp_path / "server", PASSWORD) as url:
        refused = sync(folder, locate(url.replace("//", f"//admin:{PASSWORD}x@"), tmp_path))
        assert "refuses the login" in refused.error and "s3cr" not in caplog.text
        uri = url.replace("//", f"//admin:{PASSWORD}@")
        assert synced(folder, uri, "summaries").sent == 3
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)
        shutil.rmtree(tmp_path / "server" / "mlartifacts")
        assert synced(folder, url).sent == 6 + 1
        assert_complete(url, folder)
        assert_follows_an_edit(url, folder)


def shares_of(connection, count):
    """Return how many of so many runs each connection gets to write."""
    shares = {}
    connection.in_parallel(lambda one, share: shares.update({one: len(share)}), range(count))
    return sorted(shares.values())


def test_postgres(tmp_path, pvbench, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    folder = stored(tmp_path / ("longer than MLflow's columns allow " * 6))

    def sync_command(password, status):
        uri = f"postgresql://pv:{password}@127.0.0.1:{port}/postgres"
        options = ("--workdir", folder.workdir, "--tracking-uri", uri)
        return pvbench("sync", "demo", *options, status=status).stderr, uri

    with postgres(PASSWORD) as port:
        refused, _ = sync_command(PASSWORD + "x", 1)
        assert "password authentication failed" in refused
        first, uri = sync_command(PASSWORD, 0)
        fill(folder, plan(104))  # Batches of 101 runs, which several connections share.
        second, _ = sync_command(PASSWORD, 0)
        assert "Sent 9 runs" in first and "Sent 205 runs" in second
        assert "bulk" not in first + second
        assert_complete(locate(uri, tmp_path).uri, folder)
        assert_follows_an_edit(locate(uri, tmp_path).uri, folder, seeds=104)
        with closing(sql.connect(locate(uri, tmp_path))) as connection:
            assert shares_of(connection, 101) == [23, 26, 26, 26]
            connection.execute("CREATE USER few PASSWORD 'few' CONNECTION LIMIT 2")
        limited = locate(f"postgresql://few:few@127.0.0.1:{port}/postgres", tmp_path)
        with closing(sql.connect(limited)) as connection:
            assert shares_of(connection, 101) == [50, 51]
    down = pvbench("ui", "--tracking-uri", uri, status=1).stderr
    assert "Connection refused" in down
    assert_no_password(folder, refused, first, second, down)
