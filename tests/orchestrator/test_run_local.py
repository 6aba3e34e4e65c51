"""A study on one machine, in the places and states in which users run one."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from tests.conftest import PVBENCH, require, run_pvbench
from tests.orchestrator.executors.cluster import loopback_environment
from tests.orchestrator.executors.processes import started
from tests.tracking.made_up import assert_logged_once, client_of
from tracking.journal.folder import StudyFolder

STUDY = "{name: small, evaluations: 2000, seeds: 3, problems: [rtc-sdm], optimizers: [de]}"
WRONG_MODULE = "raise SystemExit('the wrong module was imported')"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "small.yaml").write_text(STUDY)
    return tmp_path


def assert_complete(workdir, runs):
    assert len(pd.read_parquet(workdir / "small" / "runs")) == runs
    assert_logged_once(client_of(workdir / "mlflow.db"), StudyFolder(workdir, "small"))


def test_only_what_is_new_runs_and_a_finished_study_needs_no_ray(folder, pvbench):
    command = ("run", "small.yaml", "--no-report", "--json")
    pvbench(*command, "--workers", 0)
    more = ("--seeds", 5, "--optimizers", "de,pso")
    grown = pvbench(*command, *more, "--workers", 0)
    assert "10 runs, 3 already done" in grown.stderr and "Finished 7 runs" in grown.stderr

    (folder / "broken").mkdir()
    (folder / "broken" / "ray.py").write_text(WRONG_MODULE)
    without_ray = os.environ | {"PYTHONPATH": str(folder / "broken"), "PVBENCH_EXECUTOR": ""}
    assert pvbench(*command, *more, env=without_ray).stdout == grown.stdout
    assert (
        "cannot start Ray"
        in pvbench(*command, "--seeds", 4, "--optimizers", "ga", env=without_ray, status=1).stderr
    )
    assert_complete(folder / "pvbench-results", 10)


def test_a_second_process_on_a_study_is_told(folder, pvbench):
    with StudyFolder(folder / "pvbench-results", "small").lock():
        assert "already running the study small" in pvbench("run", "small.yaml", status=1).stderr


@pytest.mark.slow
def test_a_long_path_with_spaces_and_the_users_own_modules(tmp_path):
    folder = tmp_path.joinpath("my studies, 100% #1", *["a long name " * 15 + "é"] * 4)
    (folder / "experiments").mkdir(parents=True)
    for name in ("experiments/__init__", "tracking", "orchestrator", "pvcore"):
        (folder / f"{name}.py").write_text(WRONG_MODULE)
    (folder / "small.yaml").write_text(STUDY)
    environment = os.environ | {"TMPDIR": str(folder), "XDG_DATA_HOME": str(tmp_path / "data")}
    environment["PVBENCH_EXECUTOR"] = "ray"
    done = run_pvbench("run", "small.yaml", "--workers", 2, "--json", cwd=folder, env=environment)
    assert [row["runs"] for row in json.loads(done.stdout)] == [3]
    assert "warning" not in done.stderr
    results = StudyFolder(folder / "pvbench-results", "small")
    assert (results.report / "figures" / "convergence.pdf").is_file()
    (database,) = tmp_path.glob("data/pvbench/*/mlflow.db")  # SQLite cannot open so long a path.
    assert_logged_once(client_of(database), results)


# A stage leaves so many kB free on a real file system, and keeps its messages and its results.
FILLING = """
mount -t tmpfs -o size=40m tmpfs disk || exit
stage() {
    rm -f disk/filler
    head -c "$(($(df -k --output=avail disk | tail -1) - $2))k" /dev/zero > disk/filler
    "$0" "${@:3}" small.yaml --workdir disk/results 2> "$1.txt"
    echo $? >> statuses
    cp -r disk/results "$1"
}
stage start 30000 run --workers 0 --no-report
stage journal 16 run --workers 0 --seeds 200
stage resumed 30000 run --workers 0 --seeds 200 --no-report --tracking-uri elsewhere.db
stage report 16 report
stage mlflow 16 sync
stage end 30000 run --seeds 200
"""


@pytest.mark.slow
def test_a_full_disk_is_a_clear_error_and_the_command_goes_on_once_there_is_room(folder):
    unshare = [require(shutil.which("unshare"), "unshare"), "--map-root-user", "--mount"]
    (folder / "disk").mkdir()
    script = [*unshare, "bash", "-c", FILLING, PVBENCH]
    subprocess.run(script, cwd=folder, stdout=subprocess.DEVNULL, timeout=900)
    require((folder / "statuses").exists(), "mount namespaces")
    said = {file.stem: file.read_text() for file in folder.glob("*.txt")}
    assert (folder / "statuses").read_text().split() == list("010110"), said
    for stage, place in (("journal", "runs"), ("report", "report")):
        assert re.search(f"error: cannot write .*small/{place}/.*: No space left", said[stage])
    assert "disk is full" in said["mlflow"]
    assert not any("Traceback" in messages for messages in said.values())
    kept = len(pd.read_parquet(folder / "journal" / "small" / "runs"))
    assert kept >= 3 and f"Finished {200 - kept} runs" in said["resumed"]
    assert_complete(folder / "end", 200)


IN_A_SESSION = """
import os, signal, ray, tracking
from orchestrator import run_study
from orchestrator.executors.ray.startup import disable_api_server

disable_api_server()  # Or this Ray would ask cloud metadata addresses where it is.
ray.init(address="local", num_cpus=2, include_dashboard=False, object_store_memory=10**8)
job, value = ray.get_runtime_context().get_job_id(), ray.put(7)
own = ray.remote(num_cpus=1)(type("Own", (), {"pid": lambda self: os.getpid()})).remote()
pid = ray.get(own.pid.remote())

def search(objective, lower, upper, rng):
    assert ray.get_runtime_context().get_job_id() == job
    objective(rng.uniform(lower, tracking.middle(lower, upper), (2000, 5)))

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return {k: v for k, v in os.environ.items() if k.startswith("RAY")}, handlers, os.getcwd()

before = state()
assert len(run_study("small.yaml", optimizers=["de", search], report=False)) == 6
assert state() == before and ray.get_runtime_context().get_job_id() == job
assert (ray.get(value), ray.get(own.pid.remote())) == (7, pid)
assert ray.get(ray.remote(num_cpus=1)(lambda: 8).remote(), timeout=120) == 8  # The CPU is free.
"""


@pytest.mark.slow
def test_run_study_uses_the_users_session_and_leaves_it_as_it_was(folder):
    (folder / "script.py").write_text(IN_A_SESSION)
    (folder / "tracking.py").write_text("def middle(a, b): return (a + b) / 2")
    with loopback_environment(), started([sys.executable, "script.py"], cwd=folder) as script:
        assert script.wait(600) == 0
    assert_complete(folder / "pvbench-results", 6)


def test_the_users_own_tracking_and_experiments_on_pythonpath(folder, pvbench):
    for name in ("tracking", "experiments"):
        (folder / f"{name}.py").write_text("OWN = True")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    pvbench("run", "small.yaml", "--workers", 0, "--no-report", cwd=folder, env=environment)
    assert_complete(folder / "pvbench-results", 3)
