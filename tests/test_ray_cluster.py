"""ray_cluster.yaml, apart from launching it, which is in tests/launcher."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

from tests.conftest import require
from tests.launcher.cloud import OFFLINE_PIP, with_installed_versions
from tests.orchestrator.executors.cluster import loopback_environment
from tests.orchestrator.executors.processes import isolated, started, wait_until

CHECKOUT = Path(__file__).parent.parent
FILE = CHECKOUT / "ray_cluster.yaml"
WRITTEN = yaml.safe_load(FILE.read_text())
BIN = Path(sys.executable).parent


@pytest.fixture
def config(monkeypatch):
    """The file with Ray's defaults filled in."""
    from ray.autoscaler._private.util import prepare_config

    monkeypatch.chdir(CHECKOUT)
    return prepare_config(yaml.safe_load(FILE.read_text()))


def pins():
    words = shlex.split(" ".join(WRITTEN["head_setup_commands"]))
    return dict(word.split("==") for word in words if "==" in word)


def test_it_passes_rays_validation_and_inherits_no_command(config):
    from ray.autoscaler._private.util import validate_config

    validate_config(config)
    for role in ("head", "worker"):
        setup = WRITTEN["setup_commands"] + WRITTEN[f"{role}_setup_commands"]
        assert config[f"{role}_setup_commands"] == setup
        assert config[f"{role}_start_ray_commands"] == WRITTEN[f"{role}_start_ray_commands"]
    assert config["initialization_commands"] == []


def test_it_ships_every_package_and_pins_versions_that_the_project_allows():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert set(packages) <= set(WRITTEN["file_mounts"].values())
    allowed = {r.name: r.specifier for r in map(Requirement, project["project"]["dependencies"])}
    assert set(pins()) == {"ray", "numba", "mlflow", "optuna"}
    assert all(pin in allowed[name] for name, pin in pins().items())
    assert "pvbench-source[aws]" in WRITTEN["head_setup_commands"][0]
    aws = project["project"]["optional-dependencies"]["aws"]
    assert "boto3" in [Requirement(text).name for text in aws]  # The autoscaler needs it.
    for name in ("mlflow", "optuna"):  # A newer one would write files that a laptop cannot open.
        (oldest,) = (rule.version for rule in allowed[name] if rule.operator == ">=")
        assert Version(pins()[name]) == Version(oldest)
    assert f"ray=={pins()['ray']}" in (CHECKOUT / "docs" / "cluster.md").read_text("utf-8")


def on_node(home, command):
    """Run a command as Ray's launcher does, on a node with a Python and no package index."""
    python = Path(sys.base_prefix) / "bin"
    environment = os.environ | OFFLINE_PIP
    environment |= {"HOME": str(home), "PATH": f"{python}:/usr/bin:/bin:/usr/sbin"}
    done = subprocess.run(
        ["bash", "-c", f"source ~/.bashrc; ({command})"],
        cwd=home,
        env={k: v for k, v in environment.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")},
        capture_output=True,
        text=True,
        timeout=1500,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    return done.stdout


def set_up(home, files, commands):
    for remote, local in files.items():
        target = home / remote.removeprefix("~/")
        target.parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if local.is_dir() else shutil.copy)(local, target)
    (home / ".bashrc").touch()
    for command in WRITTEN["setup_commands"]:
        on_node(home, command)
    # The new environment borrows the libraries of this one. Their .pth files are not read.
    (site,) = home.glob("pvbench-env/lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    for command in with_installed_versions(commands):
        on_node(home, command)


@pytest.mark.slow
def test_the_set_up_commands_give_head_and_worker_the_same_working_install(config, tmp_path):
    require(Path(sys.base_prefix, "bin", "python3").exists(), "a python3 outside this environment")
    require(find_spec("ensurepip"), "ensurepip")  # Or the commands would call apt-get.
    head, worker = tmp_path / "head", tmp_path / "worker"
    mounts = {remote: CHECKOUT / local for remote, local in config["file_mounts"].items()}
    set_up(head, mounts, config["head_setup_commands"])
    synced = [*mounts, *config["cluster_synced_files"]]
    from_head = {remote: head / remote.removeprefix("~/") for remote in synced}
    set_up(worker, from_head, config["worker_setup_commands"])

    identify = (
        "python -c 'from orchestrator.executors.worker import source_version as v; print(v())';"
        " python --version; pip list --format=freeze"
    )
    installed = on_node(head, identify).splitlines()
    assert installed == on_node(worker, identify).splitlines()
    listed = (worker / "pvbench-versions.txt").read_text().splitlines()
    assert {f"{name}=={version(name)}" for name in pins()} <= set(listed)
    assert on_node(worker, "which pvbench").startswith(str(worker))
    study = "pvbench run aplo --seeds 1 --optimizers de --workers 0 --no-report --json"
    printed = on_node(head, f"{shlex.join(isolated())} {study}")
    assert [row["runs"] for row in json.loads(printed)] == [1, 1, 1]


def free_ports(count):
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [server.getsockname()[1] for server in servers]
    for server in servers:
        server.close()
    return ports


@pytest.mark.slow
def test_a_ray_client_runs_on_a_head_with_the_files_options(tmp_path, monkeypatch):
    # With this file at home, the head does not ask cloud metadata addresses where it is.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\nmax_workers: 0")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    # Ray's server for ray:// forks for each client, and gRPC's fork handlers can abort the child.
    monkeypatch.setenv("GRPC_ENABLE_FORK_SUPPORT", "0")
    monkeypatch.chdir(tmp_path)
    port, dashboard, agent, client = free_ports(4)
    written = shlex.split(WRITTEN["head_start_ray_commands"][-1].partition(";")[2])
    start = [word for word in written if not word.startswith("--autoscaling-config")]
    start += [f"--port={port}", f"--dashboard-port={dashboard}", "--num-cpus=1", "--block"]
    start += [f"--dashboard-agent-listen-port={agent}", f"--ray-client-server-port={client}"]
    start += ["--min-worker-port=0", "--max-worker-port=0", "--object-store-memory=100000000"]
    study = ["pvbench", "run", "aplo", "--optimizers", "de", "--no-report"]
    log = tmp_path / "head.log"

    with loopback_environment(), log.open("w") as output, started(start, stdout=output) as head:
        wait_until(lambda: "--block" in log.read_text() or head.poll() is not None)
        assert head.poll() is None, log.read_text()
        address = f"--address=ray://127.0.0.1:{client}"
        subprocess.run([*study, "--seeds", "5", address], check=True, timeout=300)
        assert len(pd.read_parquet(tmp_path / "pvbench-results" / "aplo" / "runs")) == 15
