"""What holds for every pool: in this process, in plain processes, and on a local Ray."""

import os
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import pvcore
from orchestrator.executors import open_pool
from orchestrator.executors.guard import can_interrupt
from orchestrator.executors.output import MAX_LINES
from orchestrator.executors.serial import SerialPool
from pvcore.runtime.host import describe
from pvcore.runtime.registry import optimizer
from pvcore.runtime.task import Task
from tests.orchestrator.executors import jobs
from tests.orchestrator.executors.jobs import Calling, Squares, collect, squares
from tests.orchestrator.executors.processes import (
    descendants,
    has_ended,
    members,
    posix_only,
    wait_until,
)

TIME_LIMIT = 2
ON_RAY = pytest.param("ray", marks=posix_only)


@pytest.fixture(scope="module")
def pools():
    """Starting workers takes seconds, so all tests share these."""
    with (
        pytest.MonkeyPatch.context() as patch,
        ExitStack() as stack,
    ):
        patch.delenv("PVBENCH_EXECUTOR", raising=False)
        yield {
            name: stack.enter_context(open_pool(time_limit=TIME_LIMIT, **options))
            for name, options in (
                ("serial", {"workers": 0}),
                ("processes", {"workers": 2, "executor": "processes"}),
                ("ray", {"workers": 2, "executor": "ray"}),
            )
        }


@pytest.fixture(params=["serial", "processes", ON_RAY])
def pool(request, pools):
    return pools[request.param]


@pytest.fixture(params=["processes", ON_RAY])
def workers(request, pools):
    return pools[request.param]


def test_every_item_comes_once_with_its_tag_and_host(pool):
    pool.submit(Squares(), range(1500), "range")
    pool.submit(Squares(), [], "none")
    pool.submit(Squares(), [7, 3], "list")
    hosts = []
    finished, failed = collect(pool, lambda batch: hosts.append(batch.host))
    assert finished == squares(range(1500), "range") | squares([7, 3], "list")
    assert not failed
    assert all(host == describe() for host in hosts)
    assert pool.workers >= 1


def test_more_can_be_submitted_while_results_come(pool):
    def follow_up(batch):
        if batch.finished and batch.tag < 5:
            pool.submit(Squares(), [2], batch.tag + 1)

    pool.submit(Squares(), [2], 0)
    assert collect(pool, follow_up)[0] == {(tag, 2): 4 for tag in range(6)}


def test_a_run_is_the_same_as_minimize_gives(pool):
    problem, de = pvcore.problem("rtc-sdm"), optimizer("de")
    settings = de.checked_settings({})
    pool.submit(
        Task(problem=problem, optimizer=de, population=20, settings=settings, evaluations=500), [4]
    )
    finished, failed = collect(pool)
    assert not failed
    result = finished[None, 4]
    expected = pvcore.minimize(problem, "de", population=20, evaluations=500, seed=4)
    assert (result.rmse, list(result.x)) == (expected.rmse, list(expected.x))


def test_an_exception_or_a_python_loop_fails_only_its_item(pool):
    faults = {1: jobs.refuse, 2: jobs.divide, 3: jobs.leave}
    faults[4] = jobs.spin if can_interrupt() else lambda: time.sleep(TIME_LIMIT + 0.1)
    pool.submit(Squares(faults), range(9))
    finished, failed = collect(pool)
    assert finished == squares([0, 5, 6, 7, 8])
    assert failed[None, 1] == "said plainly"
    assert "in divide" in failed[None, 2]
    assert failed[None, 2].endswith("ZeroDivisionError: division by zero")
    assert failed[None, 3].endswith("SystemExit: 3")
    assert failed[None, 4] == "the run passed the time limit of 2 s"


def test_a_failure_to_warm_fails_only_that_job(pool):
    pool.submit(Squares({"warm": jobs.leave}), range(1200), "bad")
    pool.submit(Squares(), range(5), "good")
    finished, failed = collect(pool)
    assert finished == squares(range(5), "good")
    assert len(failed) == 1200
    assert failed["bad", 1199].endswith("SystemExit: 3")


@pytest.mark.slow
def test_slow_warming_is_neither_late_nor_busy_and_the_wait_has_ticks(workers):
    before, ticks = workers.busy_seconds, []
    workers.submit(Squares({"warm": lambda: time.sleep(TIME_LIMIT + 4)}, seconds=0.1), [3])
    assert collect(workers, ticks.append) == (squares([3]), {})
    assert 0.1 <= workers.busy_seconds - before < TIME_LIMIT
    assert len(ticks) >= 2 * (TIME_LIMIT + 4)


def test_a_result_that_cannot_be_pickled_fails_only_its_item(workers):
    workers.submit(Calling(lambda item: item or threading.Lock()), range(3))
    finished, failed = collect(workers)
    assert finished == {(None, 1): 1, (None, 2): 2}
    assert "cannot be sent back" in failed[None, 0]


def test_workers_get_the_users_modules_without_their_folder(workers, tmp_path, monkeypatch):
    (tmp_path / "my_helpers.py").write_text("def triple(x): return 3 * x")
    (tmp_path / "my_search.py").write_text(
        "import my_helpers\ndef f(x): return my_helpers.triple(x)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    workers.submit(Calling(__import__("my_search").f), [5])
    assert collect(workers) == ({(None, 5): 15}, {})


def test_workers_import_little_and_work_in_the_users_folder(workers):
    workers.submit(Calling(lambda _: (os.getcwd(), set(sys.modules))), [0])  # noqa: PTH109
    folder, modules = collect(workers)[0][None, 0]
    assert folder == os.getcwd()  # noqa: PTH109
    assert not modules & {"experiments", "tracking", "mlflow", "matplotlib", "typer"}


def test_a_crash_is_isolated(workers):
    workers.submit(Squares({17: jobs.crash}), range(40))
    finished, failed = collect(workers)
    assert finished == squares(set(range(40)) - {17})
    assert "crashed" in failed[None, 17]


@pytest.mark.slow
@posix_only
def test_a_hang_in_compiled_code_is_isolated(workers):
    workers.submit(Squares({17: jobs.hang_natively}), range(40))
    finished, failed = collect(workers)
    assert finished == squares(set(range(40)) - {17})
    assert "time limit of 2 s" in failed[None, 17]
    assert "killed" in failed[None, 17]


def test_many_small_jobs_with_bad_ones_among_them(pool):
    bad = {
        150: Squares({"warm": jobs.refuse}),
        160: Squares({"unpicklable": threading.Lock()}),
        170: Squares({"unloadable": jobs.Unloadable()}),
    }
    for tag in range(200):
        pool.submit(bad.get(tag, Squares()), [2, 3], tag)
    finished, failed = collect(pool)
    expected = {150} if isinstance(pool, SerialPool) else set(bad)
    assert set(failed) == {(tag, item) for tag in expected for item in (2, 3)}
    assert len(finished) == 400 - len(failed)


def test_a_run_cannot_change_the_folder_of_later_ones(pool, tmp_path):
    here = Path.cwd()
    pool.submit(Calling(lambda _: (Path.cwd(), os.chdir(tmp_path))[0]), range(5))
    assert set(collect(pool)[0].values()) == {here}
    assert Path.cwd() == here


def test_what_runs_print_is_shown_up_to_a_limit(workers, capsys):
    def talk():
        print("Ω from Python", flush=True)
        os.write(2, b"from C\n" + b"x" * 1000 + b"\n" + b"and on\n" * 10**5)

    workers.submit(Squares(dict.fromkeys(range(9), talk), code="talker"), range(9))
    assert len(collect(workers)[0]) == 9
    printed, lines = (captured.splitlines() for captured in capsys.readouterr())
    assert not printed
    assert lines[:3] == ["[talker] Ω from Python", "[talker] from C", f"[talker] {'x' * 500}..."]
    assert len(lines) == MAX_LINES + 1 and "--workers 0" in lines[-1]


def test_a_workers_subprocess_ends_with_that_worker(workers):
    workers.submit(Calling(jobs.start_subprocess), [0])
    worker, child = map(psutil.Process, collect(workers)[0][None, 0])
    worker.kill()
    wait_until(lambda: has_ended(child))


def test_workers_can_import_pvbench(workers):
    workers.submit(Squares({"warm": lambda: __import__("pvbench.kit")}), [2])
    assert collect(workers) == (squares([2]), {})


@posix_only
def test_ray_has_no_api_server_and_is_closed_to_other_machines_and_users(pools):
    """The API server would ask cloud metadata addresses, and is disabled through a private API."""
    pools["ray"].submit(Squares(), [1])
    collect(pools["ray"])
    (raylet,) = descendants(os.getpid(), "raylet")
    processes = members(os.getsid(raylet.pid))
    assert not [p for p in processes if any(w.endswith("/dashboard.py") for w in p.cmdline()[:4])]
    addresses = {c.laddr.ip for p in processes for c in p.net_connections("inet")}
    assert addresses
    assert addresses <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    (socket_flag,) = (word for word in raylet.cmdline() if word.startswith("--raylet_socket_name"))
    private = Path(socket_flag.partition("=")[2]).parents[3]
    assert private.name.startswith("pvbench-ray-")
    assert private.stat().st_mode & 0o777 == 0o700
