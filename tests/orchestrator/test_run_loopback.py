"""A local run contacts nothing outside the machine, and listens on loopback only."""

import ipaddress
import os
import re
import shutil
import subprocess

import pytest

from tests.conftest import PVBENCH, require
from tests.orchestrator.executors.processes import isolated

ADDRESS = re.compile(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"')


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.slow
def test_every_address_of_a_local_run_is_loopback(tmp_path):
    require(shutil.which("strace"), "strace")
    # A user's environment: MLflow keeps quiet by itself under pytest and CI.
    kept = ("PATH", "PYTHONPATH", "PVBENCH_CACHE_DIR")
    environment = {name: os.environ[name] for name in kept if name in os.environ}
    trace = ["strace", "-f", "--seccomp-bpf", "-o", "calls", "-s", "0"]
    trace += ["-e", "trace=connect,bind,sendto,sendmsg,sendmmsg"]
    study = [PVBENCH, "run", "aplo", "--seeds", "2", "--optimizers", "de", "--workers", "2"]
    done = subprocess.run(
        [*isolated(), *trace, *study],
        cwd=tmp_path,
        env=environment | {"HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    assert "MLflow:" in done.stderr
    calls = (tmp_path / "calls").read_text().splitlines()
    addressed = [(call, "".join(found)) for call in calls for found in ADDRESS.findall(call)]
    assert any("connect(" in call for call, _ in addressed)
    assert any("bind(" in call for call, _ in addressed)
    assert [call for call, address in addressed if not is_loopback(address)] == []
