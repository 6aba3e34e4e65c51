"""A real Ray cluster on loopback, each node in a session of processes of its own."""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.orchestrator.executors.processes import descendants, kill_session, started

DEMAND = """
import sys
from ray.autoscaler.v2.sdk import get_cluster_status
status = get_cluster_status(sys.argv[1])
waiting = [b for d in status.resource_demands.ray_task_actor_demand for b in d.bundles_by_count]
print(sum(b.count * b.bundle["CPU"] for b in waiting))
print(sum(u.used for u in status.cluster_resource_usage if u.resource_name == "CPU"))
"""


@contextmanager
def loopback_environment():
    """Keep every Ray that is started meanwhile on loopback. Yields a short temporary folder."""
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory(dir="/tmp") as folder:
        patch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
        patch.setenv("RAY_USAGE_STATS_ENABLED", "0")
        patch.setenv("RAY_AUTH_MODE", "token")
        patch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(16))
        patch.setenv("RAY_TMPDIR", folder)
        yield Path(folder)


class Cluster:
    """Its head has no CPU, as in ray_cluster.yaml."""

    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        self.nodes = []
        self.start_head()

    def start_head(self):
        self.head = self._start(0)

    def add_node(self, cpus=1, **environment):
        self.nodes.append(self._start(cpus, self.address, **environment))

    def remove_node(self):
        kill_session(self.nodes.pop(0).pid)

    def lose_head(self):
        kill_session(self.head.pid)

    def actors(self):
        return [actor for node in self.nodes for actor in descendants(node.pid, "ray::Pvbench")]

    def demand(self):
        """The CPUs that are waited for and those in use, as the autoscaler sees them."""
        lines = subprocess.check_output([sys.executable, "-c", DEMAND, self.address], timeout=120)
        return tuple(map(float, lines.split()))

    def _start(self, cpus, *head, **environment):
        command = [sys.executable, "-P", Path(__file__).with_name("node.py"), cpus, self._folder]
        node = self._stack.enter_context(
            started([*command, *head], stdout=subprocess.PIPE, env=os.environ | environment)
        )
        self.address = node.stdout.readline().strip()
        assert self.address.startswith("127.0.0.1:")
        return node


@contextmanager
def open_cluster():
    with loopback_environment() as folder, ExitStack() as stack:
        yield Cluster(stack, folder)
