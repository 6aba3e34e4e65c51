"""What is particular to plain worker processes. Their contract is in test_contract.py."""

import os
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from orchestrator.executors import open_pool, pool
from orchestrator.executors.backlog import Backlog
from orchestrator.executors.precompiling import Precompiler
from orchestrator.executors.ray.backend import LocalRayError, RayBackend
from pvcore import InputError, PvbenchError
from pvcore.compiled import jit
from pvcore.processes import usable_cpus
from tests.orchestrator.executors.jobs import Squares, collect, squares
from tests.orchestrator.executors.processes import has_ended, wait_until

WITHOUT_POSIX = """
import os, signal, sys
sys.modules["fcntl"] = None
for name in ("fork", "setsid", "getsid", "killpg", "getuid", "sched_getaffinity"):
    vars(os).pop(name, None)
vars(signal).pop("setitimer", None)
"""
# It has no main guard. Each worker starts a subprocess, and then holds the interpreter's lock.
SCRIPT = """
import os, pathlib, sys
from orchestrator.executors import open_pool
from pvcore.processes import ChildProcess

class Job:
    def warm(self): pass
    def run(self, item):
        child = ChildProcess([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        pathlib.Path(f"{os.getpid()} {child.pid}.pids").touch()
        sum(range(10**15))

print("started", flush=True)
with open_pool(workers=2) as pool:
    pool.submit(Job(), [0])
    pool.submit(Job(), [0])
    list(pool.results())
"""


def test_without_posix_a_script_gets_processes_and_none_outlives_its_kill(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(WITHOUT_POSIX)
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    monkeypatch.delenv("PVBENCH_EXECUTOR", raising=False)
    with ExitStack() as stack:
        script = subprocess.Popen(
            [sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
        )
        stack.callback(script.kill)
        wait_until(lambda: script.poll() is not None or len(list(tmp_path.glob("*.pids"))) == 2)
        pids = [int(pid) for file in tmp_path.glob("*.pids") for pid in file.stem.split()]
        started = psutil.Process(script.pid).children(recursive=True)
    assert len(pids) == 4 and set(pids) <= {process.pid for process in started}
    wait_until(lambda: all(map(has_ended, started)), 60)
    assert script.communicate()[0] == "started\n"


def test_by_default_each_cpu_gets_a_worker_and_closing_ends_them_all(monkeypatch):
    monkeypatch.setenv("PVBENCH_EXECUTOR", "Processes")
    before = psutil.Process().children()
    with open_pool() as workers:
        workers.submit(Squares(seconds=0.05), range(10**6))
        results = workers.results()
        wait_until(lambda: next(results) and workers.workers == usable_cpus())
    assert psutil.Process().children() == before


def test_an_unknown_executor_is_refused(monkeypatch):
    monkeypatch.setenv("PVBENCH_EXECUTOR", "dask")
    with pytest.raises(InputError, match="ray or processes, not 'dask'"), open_pool():
        pass


def test_workers_that_cannot_start_are_an_error_with_the_cause(tmp_path, monkeypatch):
    (tmp_path / "cloudpickle.py").write_text("raise SystemExit('a broken installation')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PVBENCH_EXECUTOR", "processes")
    with open_pool(workers=1) as workers, pytest.raises(PvbenchError, match="broken installation"):
        workers.submit(Squares(), [1])
        collect(workers)


class FailingRay(RayBackend):
    def receive(self, timeout):
        raise LocalRayError("cannot start Ray: timed out.")


def test_processes_take_over_when_a_local_ray_fails_to_start(monkeypatch, capsys):
    monkeypatch.delenv("PVBENCH_EXECUTOR", raising=False)
    monkeypatch.setattr(pool, "_can_supervise_ray", lambda: True)
    monkeypatch.setattr(RayBackend, "start_local", lambda cpus: FailingRay("Ray", local=True))
    with open_pool(workers=1) as workers:
        workers.submit(Squares(), range(5))
        assert collect(workers) == (squares(range(5)), {})
    assert "timed out. Using plain processes" in capsys.readouterr().err


def test_only_code_that_is_new_to_the_cache_is_compiled_ahead(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_root", lambda: tmp_path)

    def precompile(*codes):
        backlog = Backlog()
        for code in codes:
            backlog.add(Squares({"warm": (tmp_path / f"{code}.warm").touch}, code=code), [1], None)
        before = psutil.Process().children()
        precompiler = Precompiler(backlog, 1)
        wait_until(
            lambda: precompiler.poll(start_more=True) or psutil.Process().children() == before
        )
        precompiler.close()
        assert backlog.waiting == len(codes)
        return [group.code for group in backlog.groups if group.compiled]

    assert precompile("a", "b") == ["a", "b"]
    assert precompile("a", "b", "c") == ["c"]
    assert sorted(file.stem for file in tmp_path.glob("*.warm")) == ["a", "b", "c"]
