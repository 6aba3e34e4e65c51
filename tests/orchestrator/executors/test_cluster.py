"""The pool on a cluster of several nodes. Faults during a study are in test_run_faults.py."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pvcore
from orchestrator.executors import open_pool
from orchestrator.executors.ray import backend
from orchestrator.executors.worker import source_version
from pvcore import InputError, PvbenchError
from tests.orchestrator.executors.cluster import loopback_environment, open_cluster
from tests.orchestrator.executors.jobs import Calling, Squares, collect, squares
from tests.orchestrator.executors.processes import wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster():
    with open_cluster() as cluster:
        yield cluster


def work_until(pool, condition):
    results = pool.results()
    wait_until(lambda: next(results) and condition())


def test_the_pool_asks_for_nodes_uses_them_as_they_join_and_lets_go(cluster):
    with open_pool(address=cluster.address) as pool:
        pool.submit(Squares(seconds=3), range(10**4))
        work_until(pool, lambda: cluster.demand()[0] >= 1)
        assert pool.workers == 0
        cluster.add_node()
        work_until(pool, lambda: pool.workers == 1 and cluster.demand()[0] > 100)
        cluster.add_node(cpus=2)
        work_until(pool, lambda: pool.workers == 3)
    wait_until(lambda: cluster.demand() == (0, 0))


def test_lost_nodes_are_not_blamed_on_the_run(cluster, tmp_path):
    """The one run loses more nodes than a crashing run gets attempts."""

    def run(item):
        (tmp_path / str(os.getpid())).touch()
        if len(list(tmp_path.iterdir())) <= 3:
            time.sleep(600)
        return "done"

    with open_pool(address=cluster.address) as pool:
        pool.submit(Calling(run), [0])
        for attempt in (1, 2, 3):
            cluster.add_node()
            work_until(pool, lambda count=attempt: len(list(tmp_path.iterdir())) == count)
            cluster.remove_node()
        cluster.add_node()
        assert collect(pool) == ({(None, 0): "done"}, {})


def test_a_node_with_other_sources_is_refused_by_name(cluster, tmp_path, capsys):
    shutil.copytree(Path(pvcore.__file__).parent, tmp_path / "pvcore")
    with (tmp_path / "pvcore" / "errors.py").open("a") as source:
        source.write("# An edit.\n")
    cluster.add_node(PYTHONPATH=str(tmp_path))
    with open_pool(address=cluster.address) as pool, pytest.raises(PvbenchError) as refusal:
        pool.submit(Squares(), range(5))
        collect(pool)
    assert socket.gethostname() in str(refusal.value)
    assert source_version() in str(refusal.value)
    assert str(refusal.value).count(f"pvbench {pvcore.__version__} (sources") == 2

    capsys.readouterr()
    cluster.add_node()
    with open_pool(address=cluster.address) as pool:
        pool.submit(Calling(lambda _: time.sleep(0.1) or sys.modules["pvcore"].__file__), range(80))
        assert set(collect(pool)[0].values()) == {pvcore.__file__}
    assert capsys.readouterr().err.count("refused the workers on") == 1


def test_a_wrong_token_is_a_clear_error(cluster, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "another")
    with open_pool(address=cluster.address) as pool, pytest.raises(InputError, match=r"(?i)token"):
        pool.submit(Squares(), [1])
        collect(pool)


def test_a_listener_that_is_not_ray_is_given_up_on(monkeypatch):
    monkeypatch.setattr(backend, "_CONNECT_TIMEOUT", 5)
    with loopback_environment(), socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with open_pool(address=address) as pool, pytest.raises(InputError, match="cannot join"):
            pool.submit(Squares(), [1])
            collect(pool)


def test_ray_address_names_the_cluster(cluster, monkeypatch):
    cluster.add_node()
    monkeypatch.setenv("RAY_ADDRESS", cluster.address)
    with open_pool() as pool:
        pool.submit(Squares(), range(5))
        assert collect(pool) == (squares(range(5)), {})
        assert cluster.actors()


def test_the_users_own_session_is_used_and_left_as_it_was(cluster):
    cluster.add_node()
    script = """
import psutil, ray, sys
from orchestrator.executors import open_pool

class Job:
    def warm(self): pass
    def run(self, item): return ray.get_runtime_context().get_job_id()

ray.init(address=sys.argv[1])
with open_pool() as pool:
    pool.submit(Job(), range(3))
    jobs = [job for batch in pool.results() for _, job in batch.finished]
    assert not psutil.Process().children()
assert jobs == 3 * [ray.get_runtime_context().get_job_id()]
# This needs the cluster's only CPU.
assert ray.get(ray.remote(num_cpus=1)(lambda: 7).remote(), timeout=120) == 7
"""
    subprocess.run([sys.executable, "-c", script, cluster.address], check=True, timeout=300)
