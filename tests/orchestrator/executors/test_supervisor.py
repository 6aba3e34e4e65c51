"""A local Ray leaves nothing behind, and leaves its caller as it was."""

import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from pathlib import Path

import pytest

from orchestrator.executors import open_pool
from orchestrator.executors.ray import temp_folder
from pvcore import PvbenchError
from tests.orchestrator.executors.jobs import Squares, collect
from tests.orchestrator.executors.processes import (
    descendants,
    members,
    signal_and_wait,
    started,
    wait_until,
)

JOB = """
import os, signal, sys, time
from orchestrator.executors import open_pool

class Job:
    def warm(self): pass
    def run(self, seconds): return time.sleep(seconds) or sys.path

def use(seconds):
    with open_pool(workers=1) as pool:
        pool.submit(Job(), [seconds])
        return [result for batch in pool.results() for _, result in batch.finished]
"""


@pytest.fixture(autouse=True)
def _use_ray(monkeypatch):
    monkeypatch.setenv("PVBENCH_EXECUTOR", "ray")


@pytest.fixture
def ray_files(monkeypatch):
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="") as folder:
        monkeypatch.setenv("RAY_TMPDIR", folder)
        yield Path(folder)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("number", "moment"),
    [
        (signal.SIGKILL, "gcs_server"),
        slow(signal.SIGKILL, ""),
        slow(signal.SIGKILL, "ray::Pvbench"),
        slow(signal.SIGINT, "ray::Pvbench"),
        slow(signal.SIGTERM, "gcs_server"),
        slow(signal.SIGHUP, "raylet"),
    ],
)
def test_nothing_outlives_a_driver_that_is_stopped(ray_files, number, moment):
    with started([sys.executable, "-c", JOB + "use(600)"], stderr=subprocess.DEVNULL) as driver:
        wait_until(lambda: descendants(driver.pid, moment))
        signal_and_wait(driver, number)
    assert not list(ray_files.iterdir())


@pytest.mark.slow
def test_ray_ends_even_if_the_supervisor_is_killed_too(ray_files):
    with started([sys.executable, "-c", JOB + "use(600)"]) as driver:
        wait_until(lambda: descendants(driver.pid, "ray::Pvbench"))
        supervisor_process = descendants(driver.pid)[0]
        supervisor_process.kill()
        driver.kill()
        wait_until(lambda: not members(supervisor_process.pid), 90)


def test_only_abandoned_folders_are_swept(ray_files):
    in_use = temp_folder.create()
    abandoned, foreign = ray_files / f"{temp_folder.PREFIX}12345678", ray_files / "ray"
    for folder in (in_use, abandoned, foreign):
        (folder / "logs").mkdir(parents=True)
        os.utime(folder, (time.time() - 60,) * 2)
    newest = temp_folder.create()
    assert set(ray_files.iterdir()) == {in_use, foreign, newest}


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["gcs_server", "raylet"])
def test_the_death_of_ray_itself_is_an_error_and_not_a_wait(victim):
    def kill(batch):
        for process in descendants(os.getpid(), victim) if batch.finished else ():
            process.kill()

    with open_pool(workers=1) as pool, pytest.raises(PvbenchError, match="lost the local Ray"):
        pool.submit(Squares(seconds=0.01), range(10**6))
        collect(pool, kill)


@pytest.mark.slow
def test_it_works_in_awkward_places_in_silence_and_leaves_the_caller_alone(tmp_path):
    folder = tmp_path / "my studies" / ("long" * 50)
    python = folder / "an environment"
    venv.create(python, symlinks=True)
    packages = sysconfig.get_path("purelib", vars={"base": python})
    Path(packages, "outer.pth").write_text(
        f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    )
    for name in ("tracking", "experiments", "orchestrator", "pvcore", "ray", "numpy", "random"):
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    script = f"""{JOB}
state = lambda: (dict(os.environ), signal.getsignal(signal.SIGTERM), sys.excepthook, os.getcwd())
before = state()
(path,) = use(0)
assert state() == before and "ray" not in sys.modules
assert not {{"", ".", os.getcwd()}} & set(path)
"""
    done = subprocess.run(
        [python / "bin" / "python", "-P", "-c", script],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), "RAY_TMPDIR": str(folder), "HOME": str(folder)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not (folder / ".ray").exists()
