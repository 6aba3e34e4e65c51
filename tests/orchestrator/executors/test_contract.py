"""What holds for every pool: in this process, and on one private Ray that all tests share."""

import os
import sys
import threading
import time

import psutil
import pytest

import pvcore
from orchestrator.executors import open_pool
from pvcore.runtime.host import describe
from pvcore.runtime.registry import optimizer
from pvcore.runtime.task import Task
from tests.orchestrator.executors import jobs
from tests.orchestrator.executors.jobs import Calling, Squares, collect, squares

TIME_LIMIT = 2


@pytest.fixture(scope="module")
def on_ray():
    with open_pool(workers=2, time_limit=TIME_LIMIT) as pool:
        yield pool


@pytest.fixture(params=["in process", "on Ray"])
def pool(request):
    if request.param == "on Ray":
        yield request.getfixturevalue("on_ray")
    else:
        with open_pool(workers=0, time_limit=TIME_LIMIT) as pool:
            yield pool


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
    result = collect(pool)[0][None, 4]
    expected = pvcore.minimize(problem, "de", population=20, evaluations=500, seed=4)
    assert (result.rmse, list(result.x)) == (expected.rmse, list(expected.x))


def test_an_exception_or_a_python_loop_fails_only_its_item(pool):
    faults = {1: jobs.refuse, 2: jobs.divide, 3: jobs.leave, 4: jobs.spin}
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


def test_slow_warming_is_neither_late_nor_busy_and_the_wait_has_ticks(on_ray):
    before, ticks = on_ray.busy_seconds, []
    on_ray.submit(Squares({"warm": lambda: time.sleep(TIME_LIMIT + 4)}, seconds=0.1), [3])
    assert collect(on_ray, ticks.append) == (squares([3]), {})
    assert 0.1 <= on_ray.busy_seconds - before < TIME_LIMIT
    assert len(ticks) >= 2 * (TIME_LIMIT + 4)


def test_a_result_that_cannot_be_pickled_fails_only_its_item(on_ray):
    on_ray.submit(Calling(lambda item: item or threading.Lock()), range(3))
    finished, failed = collect(on_ray)
    assert finished == {(None, 1): 1, (None, 2): 2}
    assert "cannot be sent back" in failed[None, 0]


def test_workers_get_the_users_modules_without_their_folder(on_ray, tmp_path, monkeypatch):
    (tmp_path / "my_helpers.py").write_text("def triple(x): return 3 * x")
    (tmp_path / "my_search.py").write_text(
        "import my_helpers\ndef f(x): return my_helpers.triple(x)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    on_ray.submit(Calling(__import__("my_search").f), [5])
    assert collect(on_ray) == ({(None, 5): 15}, {})


def test_workers_import_little_and_work_in_the_users_folder(on_ray):
    on_ray.submit(Calling(lambda _: (os.getcwd(), set(sys.modules))), [0])  # noqa: PTH109
    folder, modules = collect(on_ray)[0][None, 0]
    assert folder == os.getcwd()  # noqa: PTH109
    assert not modules & {"experiments", "tracking", "mlflow", "pandas", "pyarrow", "typer"}


def test_ray_is_trimmed_to_its_core_and_listens_on_loopback_only(on_ray):
    """Pins the private API in ``trimming``: each process that it leaves out would show here."""
    on_ray.submit(Squares(), [1])
    collect(on_ray)
    (keeper,) = (
        c
        for c in psutil.Process().children()
        if "orchestrator.executors.ray.supervisor" in c.cmdline()
    )
    processes = keeper.children(recursive=True)
    helpers = [p.name() for p in processes[1:] if not p.name().startswith("ray::Pvbench")]
    assert sorted(name for name in helpers if not name.startswith(("ray::IDLE", "python"))) == [
        "gcs_server",
        "raylet",
        "sh",
        "sh",
    ]
    assert not [p for p in processes if any(part.endswith(".py") for part in p.cmdline()[:3])]
    addresses = {c.laddr.ip for p in processes for c in p.net_connections("inet")}
    assert addresses
    assert addresses <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


def test_a_crash_is_isolated(on_ray):
    on_ray.submit(Squares({17: jobs.crash}), range(40))
    finished, failed = collect(on_ray)
    assert finished == squares(set(range(40)) - {17})
    assert "crashed" in failed[None, 17]


@pytest.mark.slow
def test_a_hang_in_compiled_code_is_isolated(on_ray):
    on_ray.submit(Squares({17: jobs.hang_natively}), range(40))
    finished, failed = collect(on_ray)
    assert finished == squares(set(range(40)) - {17})
    assert "time limit of 2 s" in failed[None, 17]
    assert "killed" in failed[None, 17]
