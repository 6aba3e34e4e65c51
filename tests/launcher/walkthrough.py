"""Follows docs/cluster.md on a mock AWS. ``test_launcher.py`` runs it, in namespaces of its own."""

import os
import subprocess
import sys
import threading
import urllib.request
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pvcore.compiled.jit import cache_root
from tests.launcher.cloud import REFUSAL, Cloud
from tests.launcher.laptop import LOCALHOST, TIMEOUT, Laptop
from tests.orchestrator.executors.processes import wait_until
from tests.orchestrator.test_run_faults import logged_keys, outcomes

STUDY = """
name: mine
evaluations: 200
seeds: 250
problems: [rtc-sdm]
optimizers: [de, {name: guess, source: "guess.py:search"}]
"""
RUNS = 500  # Enough to ask for two workers before any run has been timed.
# While the folder HOLD exists, a worker that meets one of these runs signs in there and waits.
OPTIMIZER = """
import os, pathlib, socket, time

def search(objective, lower, upper, rng):
    hold = pathlib.Path(os.environ["HOLD"])
    if rng.random() < 0.2 and hold.exists():
        (hold / socket.gethostname()).touch()
        while hold.exists():
            time.sleep(0.2)
    time.sleep(0.008)  # Or one worker would get all of these runs in one batch.
    objective(rng.uniform(lower, upper, (200, len(lower))))
"""


def main(folder):
    assert os.getppid() == 1, "the cluster's `ray stop` must not see other processes"
    # If the mock's thread fails, the launcher would wait for an instance until the time is up.
    threading.excepthook = lambda failure: (threading.__excepthook__(failure), os._exit(1))
    hold = folder / "shared" / "hold"
    hold.mkdir(parents=True)
    environment = {
        "HOLD": str(hold),
        "PVBENCH_CACHE_DIR": str(cache_root()),
        "AUTOSCALER_UPDATE_INTERVAL_S": "2",
        "AUTOSCALER_NODE_SSH_INTERVAL_S": "1",
    }
    cloud = Cloud(folder, [hold.parent, cache_root()], environment)
    laptop = Laptop(folder / "laptop", cloud.environment | {"PYTHONUNBUFFERED": "1"})
    (laptop.folder / "my-study").mkdir()
    (laptop.folder / "my-study" / "study.yaml").write_text(STUDY)
    (laptop.folder / "my-study" / "guess.py").write_text(OPTIMIZER)
    cloud.create_bucket("my-bucket")
    try:
        launch(laptop, cloud)
        with laptop.running("ray dashboard"):
            laptop.export("RAY_ADDRESS")
            wait_until(lambda: fetch(f"http://{LOCALHOST}:8265/api/gcs_healthz"), TIMEOUT)
            be_refused_workers(laptop, cloud)
            scale_up_lose_a_worker_and_scale_down(laptop, cloud, hold)
        browse_through_the_tunnel(laptop)
        fetch_and_tear_down(laptop, cloud)
    except BaseException:
        for log in (
            *folder.glob("i-*/console.log"),
            *folder.glob("i-*/tmp/ray/*_2*/logs/monitor*"),
        ):
            print(f"The end of {log}:\n{log.read_text(errors='replace')[-3000:]}")
        raise
    assert [command.split()[0] for command in laptop.unused] == ["pip"], laptop.unused


def launch(laptop, cloud):
    try:
        laptop.run("ray up")
    except subprocess.CalledProcessError as error:
        if "timed out during startup" not in error.output:  # As Ray does on a very busy machine.
            raise
        laptop.run("ray up")
    (head,) = cloud.running()
    assert head.lifecycle is None  # On demand.
    (group,) = head.security_groups
    outside = {(rule.from_port, rule.to_port) for rule in group.ingress_rules if rule.ip_range}
    assert outside == {(22, 22)}


def be_refused_workers(laptop, cloud):
    cloud.refusing = True
    laptop.run("ray job submit --no-wait --submission-id all")
    with laptop.running("ray monitor") as wait_for:
        wait_for(REFUSAL)
    assert "LaunchFailed" in laptop.run("ray exec ray_cluster.yaml 'ray status'")
    wait_until(lambda: "ray monitor" in laptop.shell("sleep 2; ray job logs all"), TIMEOUT)
    laptop.run("ray job stop")


def scale_up_lose_a_worker_and_scale_down(laptop, cloud, hold):
    def all_workers_hold_a_run():
        workers = [worker.id for worker in cloud.running("worker")]
        return len(workers) == 2 and all((hold / name).exists() for name in workers)

    laptop.run("ray job submit --no-wait --submission-id mine")
    with laptop.running("ray job logs") as wait_for:
        wait_for("Waiting for workers: asked for 2")
        cloud.refusing = False
        wait_until(all_workers_hold_a_run, TIMEOUT)
        assert cloud.launches[:2] == [1, 2]  # The head, and both workers at once.
        lost = cloud.running("worker")[0]
        assert lost.lifecycle == "spot"
        assert lost.security_groups == cloud.running("head")[0].security_groups
        (offer,) = cloud.ec2.describe_instance_types([lost.instance_type])
        assert offer["VCpuInfo"]["DefaultVCpus"] == laptop.worker_cpus
        cloud.interrupt(lost)
        wait_until(all_workers_hold_a_run, TIMEOUT)
        hold.rename(hold.with_name("released"))
        wait_for(f"Finished {RUNS} runs")
        wait_for("'mine' succeeded")
    wait_until(lambda: not cloud.running("worker"), TIMEOUT)


def browse_through_the_tunnel(laptop):
    with laptop.running("ray exec ray_cluster.yaml -p 5000") as wait_for:
        wait_for("Press Ctrl-C")
        assert_serves_the_study(f"http://{LOCALHOST}:5000")


def fetch_and_tear_down(laptop, cloud):
    laptop.run("ray rsync-down")
    with laptop.running("pvbench ui --workdir") as wait_for:
        assert_serves_the_study(wait_for(r"http://127\.0\.0\.1:\d+")[0])
    laptop.run("ray down")
    assert not cloud.running()

    results = laptop.folder / "cluster-results"
    assert (results / "all" / "plan.json").is_file()  # The default work folder is the one fetched.
    assert (results / "mine" / "report").is_dir()
    laptop.shell("pvbench run my-study/study.yaml --workers 0 --no-report")
    laptop.run("pvbench report")
    fetched = pd.read_parquet(results / "mine" / "runs")
    mirrored = pd.read_parquet(laptop.folder / "from-s3" / "mine" / "runs")
    local = pd.read_parquet(laptop.folder / "pvbench-results" / "mine" / "runs")
    assert len(fetched) == RUNS
    assert outcomes(fetched) == outcomes(mirrored) == outcomes(local)
    assert logged_keys(f"sqlite:///{results}/mlflow.db", "mine") == sorted(local["key"])


def assert_serves_the_study(server):
    path = "api/2.0/mlflow/experiments/get-by-name?experiment_name=mine"
    assert '"mine"' in wait_until(lambda: fetch(f"{server}/{path}"), 60)


def fetch(url):
    """The page at a URL, as a browser on the laptop would ask for it, or None."""
    host = url.split("/")[2].replace(LOCALHOST, "127.0.0.1")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(url, headers={"Host": host})
    with suppress(OSError), opener.open(request, timeout=30) as response:
        return response.read().decode()
    return None


if __name__ == "__main__":
    main(Path(sys.argv[1]))
