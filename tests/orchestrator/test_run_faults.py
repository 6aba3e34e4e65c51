"""``pvbench run`` ends with the results of an undisturbed study, whatever fails on the way."""

import os
import signal
import subprocess
from collections import Counter
from contextlib import closing, contextmanager

import numpy as np
import pandas as pd
import pytest

import pvcore
from tests.conftest import PVBENCH, run_pvbench
from tests.orchestrator.executors.cluster import open_cluster
from tests.orchestrator.executors.processes import descendants, signal_and_wait, started, wait_until
from tests.tracking.mlflow.servers import Proxy, mlflow_server

pytestmark = pytest.mark.slow

STUDY = """
name: faults
evaluations: 2000
seeds: 40
time_limit: {time_limit}
problems:
  - rtc-sdm
  - {{name: mine, file: curve.csv, model: sdm, cells_in_series: 1, temperature: 33}}
optimizers:
  - de
  - {{name: guess, source: "guess.py:search"}}
"""
RUNS = 160
# The environment is no part of a run's key, so it can slow or break runs without changing them.
OPTIMIZER = """
import ctypes, os, time

def search(objective, lower, upper, rng):
    points = rng.uniform(lower, upper, (2000, len(lower)))
    value = objective(points[0])
    if repr(float(value)) == os.environ.get("CRASH_AT"):
        os.abort()
    if repr(float(value)) == os.environ.get("HANG_AT"):
        mutex = ctypes.create_string_buffer(128)
        for _ in range(2):
            ctypes.PyDLL(None).pthread_mutex_lock(mutex)
    time.sleep(float(os.environ.get("PAUSE", 0.15)))
    objective(points[1:])
"""
COMMAND = ("run", "study.yaml", "--no-report")


def write_study(folder, time_limit=600):
    problem = pvcore.problem("rtc-sdm")
    points = np.column_stack([problem.voltage, 1.1 * problem.current])
    np.savetxt(folder / "curve.csv", points, delimiter=",", header="V,I", comments="")
    (folder / "guess.py").write_text(OPTIMIZER)
    (folder / "study.yaml").write_text(STUDY.format(time_limit=time_limit))
    return folder


def journal(folder):
    runs = folder / "pvbench-results" / "faults" / "runs"
    return pd.read_parquet(runs) if any(runs.glob("*.parquet")) else pd.DataFrame()


def outcomes(runs):
    columns = ("key", "rmse", "parameters", "curve_evaluations", "curve_rmse")
    return sorted(zip(*([np.asarray(v).tolist() for v in runs[c]] for c in columns), strict=True))


def logged_keys(uri, study):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    runs = client.search_runs([client.get_experiment_by_name(study).experiment_id])
    seeds = [run for run in runs if "seed" in run.data.params]
    assert {run.info.status for run in seeds} == {"FINISHED"}
    return sorted(run.data.tags["pvbench.key"] for run in seeds)


def assert_same(folder, expected, uri=None):
    assert outcomes(journal(folder)) == outcomes(expected)
    uri = uri or f"sqlite:///{folder}/pvbench-results/mlflow.db"
    assert logged_keys(uri, "faults") == sorted(expected["key"])


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("undisturbed"))
    run_pvbench(*COMMAND, "--workers", 0, cwd=folder, env=os.environ | {"PAUSE": "0"})
    assert len(journal(folder)) == RUNS
    return journal(folder)


@pytest.fixture
def folder(tmp_path):
    return write_study(tmp_path)


@pytest.fixture
def cluster():
    with open_cluster() as cluster:
        yield cluster


@contextmanager
def running(folder, *options):
    with (
        (folder / "messages").open("w") as messages,
        started(
            [PVBENCH, *COMMAND, *options], cwd=folder, stdout=subprocess.DEVNULL, stderr=messages
        ) as driver,
    ):
        yield driver


def wait_for_progress(folder):
    """Return when more runs are stored, and many are left."""
    before = len(journal(folder))
    wait_until(lambda: len(journal(folder)) > before)
    assert len(journal(folder)) < RUNS


def ends(driver, folder, status):
    returned = driver.wait(300)
    messages = (folder / "messages").read_text()
    assert returned == status, messages
    assert "Traceback" not in messages
    return messages


def test_a_local_run_goes_on_after_each_kind_of_signal(folder, undisturbed, monkeypatch):
    for executor, number, status in (
        ("ray", signal.SIGINT, 130),
        ("processes", signal.SIGINT, 130),
        ("processes", signal.SIGTERM, 130),
        ("processes", signal.SIGKILL, -9),
    ):
        monkeypatch.setenv("PVBENCH_EXECUTOR", executor)
        with running(folder, "--workers", 1) as driver:
            wait_for_progress(folder)
            stored = set(journal(folder)["key"])
            signal_and_wait(driver, number)
            ends(driver, folder, status)
        assert stored <= set(journal(folder)["key"])
    left = RUNS - len(journal(folder))
    assert f"Finished {left} runs" in run_pvbench(*COMMAND, cwd=folder).stderr
    assert_same(folder, undisturbed)


def test_a_signal_while_ray_starts_leaves_nothing_running(folder, monkeypatch):
    monkeypatch.setenv("PVBENCH_EXECUTOR", "ray")
    for number, moment in ((signal.SIGINT, "gcs_server"), (signal.SIGTERM, "raylet")):
        with running(folder) as driver:
            wait_until(lambda name=moment: descendants(driver.pid, name))
            signal_and_wait(driver, number)
            ends(driver, folder, 130)


def test_an_actor_is_killed_and_a_node_removed(folder, cluster, undisturbed):
    cluster.add_node(PAUSE="0.4")
    cluster.add_node(PAUSE="0.4")
    with running(folder, "--address", cluster.address) as driver:
        wait_until(lambda: len(cluster.actors()) == 2)
        wait_for_progress(folder)
        cluster.actors()[0].kill()
        wait_for_progress(folder)
        cluster.remove_node()
        ends(driver, folder, 0)
    assert_same(folder, undisturbed)


def test_all_workers_go_and_new_ones_come_without_the_users_files(folder, cluster, undisturbed):
    cluster.add_node()
    with running(folder, "--address", cluster.address) as driver:
        wait_for_progress(folder)
        cluster.remove_node()
        (folder / "curve.csv").unlink()
        (folder / "guess.py").unlink()
        wait_until(lambda: "Waiting for workers" in (folder / "messages").read_text())
        cluster.add_node(cpus=2)
        ends(driver, folder, 0)
    assert_same(folder, undisturbed)


def test_the_driver_is_killed_and_started_again(folder, cluster, undisturbed):
    cluster.add_node()
    with running(folder, "--address", cluster.address) as driver:
        wait_for_progress(folder)
        signal_and_wait(driver, signal.SIGKILL)
    wait_until(lambda: not cluster.actors())
    cluster.add_node()
    run_pvbench(*COMMAND, "--address", cluster.address, cwd=folder)
    assert_same(folder, undisturbed)


def test_the_head_is_lost_and_the_command_repeated(folder, cluster, undisturbed):
    cluster.add_node(PAUSE="60")  # Workers outlive the head by a minute, and must not finish.
    with running(folder, "--address", cluster.address) as driver:
        wait_for_progress(folder)
        cluster.lose_head()
        assert f"lost the Ray cluster at {cluster.address}" in ends(driver, folder, 1)
    cluster.remove_node()
    cluster.start_head()
    cluster.add_node(cpus=2)
    run_pvbench(*COMMAND, "--address", cluster.address, cwd=folder)
    assert_same(folder, undisturbed)


def test_runs_that_crash_or_hang_fail_alone_and_a_repeat_completes(folder, cluster, undisturbed):
    write_study(folder, time_limit=3)
    guesses = undisturbed.query("optimizer == 'guess' and problem == 'rtc-sdm'").set_index("seed")
    crashing, hanging = guesses.loc[11], guesses.loc[23]
    faults = {"CRASH_AT": crashing["curve_rmse"][0], "HANG_AT": hanging["curve_rmse"][0]}
    for _ in range(2):
        cluster.add_node(PAUSE="0", **{name: repr(float(at)) for name, at in faults.items()})
    messages = run_pvbench(*COMMAND, "--address", cluster.address, cwd=folder, status=1).stderr
    assert "seed 11:\nthe worker crashed" in messages
    assert "seed 23:\nthe run passed the time limit of 3 s" in messages
    assert_same(folder, undisturbed[~undisturbed["key"].isin([crashing["key"], hanging["key"]])])

    assert "Finished 2 runs" in run_pvbench(*COMMAND, "--workers", 0, cwd=folder).stderr
    assert_same(folder, undisturbed)


def test_a_damaged_journal_file_is_set_aside_and_its_runs_done_again(folder, cluster, undisturbed):
    for _ in range(2):
        cluster.add_node(PAUSE="0.05")
    run_pvbench(*COMMAND, "--address", cluster.address, cwd=folder)
    part = min(folder.glob("pvbench-results/faults/runs/*.parquet"))
    lost = len(pd.read_parquet(part))
    part.write_bytes(part.read_bytes()[:-100])
    messages = run_pvbench(*COMMAND, "--address", cluster.address, cwd=folder).stderr
    assert f"{part.name} is damaged" in messages and f"Finished {lost} runs" in messages
    assert (part.parents[1] / "damaged" / f"{part.name}.damaged").is_file()
    assert_same(folder, undisturbed)


def test_the_tracking_server_is_down_then_drops_replies_then_dies(folder, cluster, undisturbed):
    seen = Counter()

    def fault(path):
        seen[call := path.rpartition("/")[2]] += 1
        if seen["create"] > 3:
            return "cut"
        return "drop" if call in ("create", "log-batch", "update") and seen[call] == 1 else None

    with mlflow_server(folder / "server") as server, closing(Proxy(server)) as proxy:
        tracking = ("--tracking-uri", proxy.url)
        cluster.add_node(PAUSE="600")  # It does DE's runs, and then holds the study up.
        with running(folder, "--address", cluster.address, "--seeds", 5, *tracking) as driver:
            wait_until(lambda: len(journal(folder)))
            wait_until(lambda: "Connection refused" in (folder / "messages").read_text())
            proxy.fault = fault
            proxy.start()
            wait_until(lambda: seen["create"] > 3)
            cluster.remove_node()
            cluster.add_node(cpus=2, PAUSE="0")
            assert "pvbench sync faults" in ends(driver, folder, 0)
        proxy.fault = lambda path: None
        run_pvbench("sync", "faults", *tracking, cwd=folder)
        assert_same(folder, undisturbed.query("seed < 5"), server)
