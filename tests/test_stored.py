"""Results that a release has stored must open, whole, in every later one.

Each folder in ``stored`` was written by ``pvbench tune sample.yaml --trials 3 --trial-seeds 2``,
and its ``summary.json`` by ``pvbench report sample --json``. Add folders; never change one.
"""

import json
import shutil
from pathlib import Path

import optuna
import pandas as pd
import pytest
from mlflow import MlflowClient

from experiments.plan.builder import make_plan
from experiments.study.study import load_study
from orchestrator import load_results
from tracking.journal.folder import StudyFolder


@pytest.fixture(params=sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda p: p.name)
def stored(request, tmp_path):
    shutil.copytree(request.param / "sample", tmp_path / "pvbench-results/sample")
    return request.param


def test_every_run_and_trial_opens(stored, tmp_path):
    folder = StudyFolder(tmp_path / "pvbench-results", "sample")
    runs = load_results("sample", workdir=folder.workdir)
    on_disk = pd.read_parquet(stored / "sample/runs").set_index("key")
    assert set(runs.key) == set(on_disk.index)
    problems = {problem.name: problem for problem in folder.load_plan().problems}
    for run in runs.itertuples():
        problem = problems[run.problem]
        assert (run.loss, tuple(run.parameter_names)) == (
            problem.loss_name,
            problem.parameter_names,
        )
        assert problem(run.parameters) == pytest.approx(run.value, rel=1e-12)
        assert problem.rmse(run.parameters) == pytest.approx(run.rmse, rel=1e-12)
        for column in ("curve_evaluations", "curve_rmse", "diversity"):
            assert list(getattr(run, column)) == list(on_disk[column][run.key])
    studies = optuna.get_all_study_summaries(f"sqlite:///{folder.path}/optuna.db")
    assert [study.n_trials for study in studies] == [3, 3]


def test_the_report_and_mlflow_are_rebuilt(stored, tmp_path, pvbench):
    rows = json.loads(pvbench("report", "sample", "--json").stdout)
    for row, then in zip(rows, json.loads((stored / "summary.json").read_text()), strict=True):
        for name, value in then.items():
            assert row[name] == (pytest.approx(value, rel=1e-9) if type(value) is float else value)
    assert (tmp_path / "pvbench-results/sample/report/figures/tuning-history.svg").is_file()

    pvbench("sync", "sample")
    client = MlflowClient(f"sqlite:///{tmp_path}/pvbench-results/mlflow.db")
    logged = client.search_runs([each.experiment_id for each in client.search_experiments()])
    kinds = [run.data.tags["kind"] for run in logged]
    assert kinds.count("seed") == len(pd.read_parquet(stored / "sample/runs"))
    assert kinds.count("trial") == 6


def test_no_run_is_done_again_unless_its_code_was_revised(stored, tmp_path, pvbench):
    then = StudyFolder(tmp_path / "pvbench-results", "sample").load_plan().configurations
    now = {
        (c.problem.name, c.title): c for c in make_plan(load_study(stored / "sample.yaml")).distinct
    }
    revised = sum(
        (old.optimizer.revision, old.identity().get("kernels"))
        != (new.optimizer.revision, new.identity().get("kernels"))
        for old in then
        if (new := now.get((old.problem.name, old.title)))
    )
    done = pvbench("run", stored / "sample.yaml", "--workers", 0, "--no-report")
    assert revised < len(now) and f"24 runs, {24 - 3 * revised} already done" in done.stderr
    assert ("has a new revision" in done.stderr) == bool(revised)
