"""Journals of made-up runs, which need no compiled code, and ways to look at MLflow."""

import time
from collections import Counter

import numpy as np
import psutil

from experiments.plan.plan import Plan
from orchestrator.sync import sync
from pvcore.runtime.host import Host
from pvcore.runtime.task import Result
from tests.experiments.made_up import BEST, OPTIMUM, configuration
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.mlflow.location import locate

HOST = Host("node-1", "Some CPU", {"pvbench": "0.1.0", "numba": "0.68.1"})
DE = configuration("de", settings={"f": 0.5, "strategy": "rand1"})
RANDOM = configuration("random", population=None)


def result(seed, evaluations=1000, points=40):
    """Even seeds reach the optimum, and odd ones end at (1 + seed) times it."""
    rng = np.random.default_rng(seed)
    rmse = BEST * (1 + seed % 2 * seed)
    steps = np.unique(np.geomspace(1, evaluations * 0.9, points).astype(np.int64))
    curve = rmse + np.append(np.sort(rng.random(len(steps) - 1))[::-1] ** 4, 0.0)
    return Result(
        x=np.array(OPTIMUM) * (1 + rng.random(5) / 100),
        rmse=rmse,
        evaluations=evaluations,
        cpu_seconds=0.002 + seed % 7 / 1000,
        curve_evaluations=steps,
        curve_rmse=curve,
    )


def plan(seeds=3, configurations=(DE, RANDOM), name="demo", **more):
    described = {"study_text": f"name: {name}\n", "command": f"pvbench run {name}"} | more
    return Plan(name=name, configurations=list(configurations), seeds=range(seeds), **described)


def fill(folder, asked, on_saved=None):
    """Do what `pvbench run` does to a study's folder, and count the runs that were new."""
    folder.save_plan(asked)
    new = 0
    with Journal(folder, on_saved=on_saved) as journal:
        for one in asked.distinct:
            seeds = journal.remaining(one, asked.seeds_of(one))
            journal.add(one, [(seed, result(seed, one.evaluations)) for seed in seeds], HOST)
            journal.flush()
            new += len(seeds)
    return new


def fill_and_log(folder, asked, logger):
    """Fill a study's folder while a logger follows its journal."""
    folder.save_plan(asked)
    logger.follow(asked)
    return fill(folder, asked, on_saved=lambda path, _: logger.saved(path))


def synced(folder, uri=None, track="all"):
    status = sync(folder, locate(uri, folder.workdir), track)
    assert status.complete, status.error
    return status


def stored(workdir, seeds=3, **more):
    asked = plan(seeds, **more)
    folder = StudyFolder(workdir, asked.name)
    fill(folder, asked)
    return folder


def client_of(uri):
    from mlflow import MlflowClient

    return MlflowClient(uri if isinstance(uri, str) else f"sqlite:///{uri}")


def runs_of(client, kind, experiment="demo", **options):
    found = client.get_experiment_by_name(experiment).experiment_id
    return client.search_runs([found], f"tags.kind = '{kind}'", max_results=50_000, **options)


def assert_logged_once(client, folder):
    """MLflow has each of the journal's runs once, finished and whole, even among the deleted."""
    from mlflow.entities import ViewType

    journal = folder.results().runs.set_index("key")
    runs = runs_of(client, "seed", folder.name, run_view_type=ViewType.ALL)
    assert Counter(run.data.tags["pvbench.key"] for run in runs) == Counter(journal.index)
    for run in runs:
        row = journal.loc[run.data.tags["pvbench.key"]]
        assert (run.info.status, run.info.lifecycle_stage) == ("FINISHED", "active")
        assert (run.data.metrics["rmse"], run.data.params["seed"]) == (row.rmse, str(row.seed))
    for run in runs[:20]:
        steps = [point.step for point in client.get_metric_history(run.info.run_id, "rmse")]
        assert len(steps) == len(set(steps)) == 50


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
