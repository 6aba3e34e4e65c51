"""Runs the walkthrough of docs/cluster.md, in namespaces from which nothing can get out."""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.conftest import require
from tests.launcher.cloud import SSHD


@pytest.mark.slow
def test_the_documented_commands_launch_use_and_delete_a_cluster():
    require(sys.platform == "linux" and os.geteuid() == 0, "root on Linux")
    require(all(map(shutil.which, (SSHD, "ssh", "rsync", "ip"))), "OpenSSH, rsync and ip")
    require(find_spec("ensurepip"), "ensurepip")
    # The network has only loopback, and every process ends with the first.
    unshare = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "--kill-child"]
    require(subprocess.run([*unshare, "true"]).returncode == 0, "namespaces")
    # Sockets need a short path. The shell stays as process 1, to reap orphans.
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="cloud-") as folder:
        shell = ["bash", "-c", 'ip link set lo up && "$@"; exit $?', "bash"]
        walkthrough = [sys.executable, "-u", "-m", "tests.launcher.walkthrough", folder]
        checkout = Path(__file__).parents[2]
        subprocess.run([*unshare, *shell, *walkthrough], cwd=checkout, check=True, timeout=2400)
