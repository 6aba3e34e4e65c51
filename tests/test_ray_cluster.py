"""ray_cluster.yaml, as far as it can be tried without a cloud."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement

from tests.conftest import require
from tests.orchestrator.executors.cluster import loopback_environment
from tests.orchestrator.executors.processes import isolated, started, wait_until
from tests.orchestrator.test_run_faults import write_study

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
    assert set(pins()) == {"ray", "numba"}
    assert all(version in allowed[name] for name, version in pins().items())


@pytest.mark.slow
def test_rays_aws_bootstrap_launches_what_the_file_promises(config, tmp_path, monkeypatch):
    import boto3
    from moto import mock_aws
    from ray.autoscaler._private.aws import config as aws
    from ray.autoscaler._private.aws.node_provider import AWSNodeProvider
    from ray.autoscaler._private.commands import _bootstrap_config

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("HOME", str(tmp_path))  # It writes a key to ~/.ssh.
    monkeypatch.setattr(aws.time, "sleep", lambda _: None)  # For IAM to settle.
    with mock_aws(config={"iam": {"load_aws_managed_policies": True}}):
        config = _bootstrap_config(yaml.safe_load(FILE.read_text()), no_config_cache=True)
        provider = AWSNodeProvider(config["provider"], config["cluster_name"])
        types = config["available_node_types"]
        for name, node_type in types.items():
            provider.create_node(node_type["node_config"], {"role": name}, 1)
        ec2 = boto3.resource("ec2", region_name=config["provider"]["region"])
        nodes = {node.instance_type: node for node in ec2.instances.all()}
        head, worker = (nodes[types[role]["node_config"]["InstanceType"]] for role in types)
        assert (head.instance_lifecycle, worker.instance_lifecycle) == (None, "spot")
        assert head.security_groups == worker.security_groups
        (group,) = head.security_groups
        rules = ec2.SecurityGroup(group["GroupId"]).ip_permissions
        outside = [rule for rule in rules if rule["IpRanges"] or rule["Ipv6Ranges"]]
        assert [(rule["FromPort"], rule["ToPort"]) for rule in outside] == [(22, 22)]
        (offer,) = ec2.meta.client.describe_instance_types(InstanceTypes=[worker.instance_type])[
            "InstanceTypes"
        ]
    assert types["worker"]["resources"]["CPU"] == offer["VCpuInfo"]["DefaultVCpus"]
    assert (types["head"]["resources"]["CPU"], types["worker"]["min_workers"]) == (0, 0)


def on_node(home, command):
    """Run a command as Ray's launcher does, on a node that has only a Python."""
    python = Path(sys.base_prefix) / "bin"
    environment = os.environ | {"HOME": str(home), "PATH": f"{python}:/usr/bin:/bin:/usr/sbin"}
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
    for command in commands:
        on_node(home, command)


@pytest.mark.slow
def test_the_set_up_commands_give_head_and_worker_the_same_working_install(
    config, tmp_path, monkeypatch
):
    require(Path(sys.base_prefix, "bin", "python3").exists(), "a python3 outside this environment")
    # Only to save time: one download for both nodes, and no byte-compiling.
    monkeypatch.setenv("PIP_CACHE_DIR", str(tmp_path / "downloads"))
    monkeypatch.setenv("PIP_NO_COMPILE", "0")  # pip reads this as the value of --compile.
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
    assert {f"{name}=={version}" for name, version in pins().items()} <= set(installed)
    assert any(line.startswith("boto3==") for line in installed)  # The autoscaler needs it.
    assert on_node(worker, "which ray").startswith(str(worker))
    study = "pvbench run aplo --seeds 1 --optimizers de --workers 0 --no-report --json"
    printed = on_node(head, f"{shlex.join(isolated())} {study}")
    assert [row["runs"] for row in json.loads(printed)] == [1, 1, 1]
    shutil.rmtree(tmp_path)  # Two gigabytes.


def free_ports(count):
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [server.getsockname()[1] for server in servers]
    for server in servers:
        server.close()
    return ports


@pytest.mark.slow
def test_a_submitted_job_and_a_ray_client_run_on_a_real_head(tmp_path, monkeypatch):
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

    def ray_job(*arguments):
        command = ["ray", "job", arguments[0], f"--address=http://127.0.0.1:{dashboard}"]
        return subprocess.check_output([*command, *arguments[1:]], text=True, timeout=300)

    with loopback_environment(), log.open("w") as output, started(start, stdout=output) as head:
        wait_until(lambda: "--block" in log.read_text() or head.poll() is not None)
        assert head.poll() is None, log.read_text()
        ray_job("submit", "--no-wait", "--submission-id=study", "--", *study, "--seeds", "3")
        logs = ray_job("logs", "--follow", "study")
        assert "succeeded" in ray_job("status", "study").lower(), logs
        assert f"Using the Ray cluster at 127.0.0.1:{port}" in logs
        # The documented place, from which the results are fetched.
        assert len(pd.read_parquet(tmp_path / "pvbench-results" / "aplo" / "runs")) == 9

        # A folder that goes with the job. Its copy is temporary, so results go elsewhere.
        (tmp_path / "mine").mkdir()
        write_study(tmp_path / "mine")
        own = ["pvbench", "run", "study.yaml", "--seeds=2", f"--workdir={tmp_path / 'kept'}"]
        logs = ray_job("submit", "--working-dir=mine", "--", *own, "--no-report")
        assert len(pd.read_parquet(tmp_path / "kept" / "faults" / "runs")) == 8, logs

        address = f"--address=ray://127.0.0.1:{client}"
        subprocess.run([*study, "--seeds", "5", address], check=True, timeout=300)
        assert len(pd.read_parquet(tmp_path / "pvbench-results" / "aplo" / "runs")) == 15
