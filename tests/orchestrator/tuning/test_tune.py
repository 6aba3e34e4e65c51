"""``pvbench tune`` from end to end."""

import json
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from mlflow import MlflowClient

from orchestrator import Study, tune_study
from pvcore import InputError, PvbenchError
from pvcore.compiled.jit import cache_root
from pvcore.runtime import registry
from tests.conftest import PVBENCH, run_pvbench

OWN = """
def search(objective, lower, upper, rng, step=0.5):
    x = rng.uniform(lower, upper)
    best = objective(x)
    while True:
        y = (x + step * (upper - lower) * rng.normal(size=(20, len(x)))).clip(lower, upper)
        values = objective(y)
        if values.min() < best:
            x, best = y[values.argmin()], values.min()
"""
STUDY = """
name: s
evaluations: 2000
seeds: 6
problems: [rtc-sdm]
optimizers:
  - de
  - random
  - {name: mine, source: "mine.py:search", tune: {step: {low: 0.001, high: 1, log: true}}}
"""
STORED = Path(__file__).parents[2] / "stored"
TUNE = ("tune", "s.yaml", "--trials", 22, "--trial-seeds", 5)


def prepared(folder):
    (folder / "mine.py").write_text(OWN)
    (folder / "s.yaml").write_text(STUDY)
    return folder


def trials(folder):
    stored = json.loads((folder / "pvbench-results/s/tuning.json").read_text())
    return [(h["label"], t["point"], t["score"]) for h in stored["histories"] for t in h["trials"]]


def logged(database, experiment):
    client = MlflowClient(f"sqlite:///{database}")
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = prepared(tmp_path_factory.mktemp("tuned"))
    return folder, run_pvbench(*TUNE, "--workers", 0, cwd=folder)


def test_the_output_and_the_report_compare_default_and_tuned(tuned):
    folder, done = tuned
    assert "random has nothing to tune" in done.stderr
    assert "Tuning de helped on rtc-sdm." in done.stdout
    report = folder / "pvbench-results/s/report"
    page = (report / "index.html").read_bytes()
    for name in ("tuning-history", "tuning-importance", "tuning-population"):
        assert (report / f"figures/{name}.pdf").is_file()
    table = pd.read_csv(report / "tables/default-against-tuned.csv")
    assert table.Optimizer.tolist() == ["de", "mine"]
    (report / "index.html").unlink()
    run_pvbench("report", "s", cwd=folder)
    assert (report / "index.html").read_bytes() == page


def test_trials_are_in_mlflow_apart_from_the_studys_runs(tuned):
    folder, _ = tuned
    run_pvbench("sync", "s", "--tracking-uri", "sqlite:///other.db", cwd=folder)
    for database in (folder / "pvbench-results/mlflow.db", folder / "other.db"):
        runs = logged(database, "s/tuning")
        assert sorted(r.data.metrics["score"] for r in runs) == sorted(t[2] for t in trials(folder))
        assert all(r.data.metrics["cpu_seconds"] > 0 and "seed" not in r.data.params for r in runs)
        assert sum("step" in r.data.params for r in runs) == 22
        assert sum("seed" in r.data.params for r in logged(database, "s")) == 5 * 6
    assert set(pd.read_parquet(folder / "pvbench-results/s/runs").seed) == set(range(6))


def test_the_tuned_study_runs_from_any_folder_and_repeats_the_comparison(tuned, pvbench):
    folder, _ = tuned
    quick = ("--workers", 0, "--no-report", "--json")
    again = run_pvbench(*TUNE, *quick, cwd=folder)
    assert "44 trials, 44 already done" in again.stderr
    rows = json.loads(pvbench("run", folder / "pvbench-results/s/tuned.yaml", *quick).stdout)
    assert {row["label"]: row["optimizer"] for row in rows} == {
        "de": "de",
        "de-tuned": "de",
        "random": "random",
        "mine": "mine",
        "mine-tuned": "mine",
    }
    medians = {row["label"]: row["median"] for row in rows}
    for row in json.loads(again.stdout):
        assert row["default_median"] == medians[row["label"]]
        assert row["tuned_median"] == medians[f"{row['label']}-tuned"]


@pytest.mark.slow
def test_an_edit_of_the_code_takes_only_its_tuning_out_of_the_report(tuned, tmp_path, pvbench):
    shutil.copytree(tuned[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine.py").write_text(OWN.replace("20", "10"))
    pvbench("run", "s.yaml", "--workers", 0)
    table = pd.read_csv(tmp_path / "pvbench-results/s/report/tables/default-against-tuned.csv")
    assert table.Optimizer.tolist() == ["de"]


def test_python_may_pass_a_lone_function_numpys_integers_and_a_tilde(tmp_path, monkeypatch, capsys):
    def lone(objective, lower, upper, rng, population=9):
        objective(rng.uniform(lower, upper, (population, len(lower))))

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PVBENCH_CACHE_DIR", str(cache_root()))
    one = np.int64(1)
    rows = tune_study(
        Study(name="s", problems=["rtc-sdm"], optimizers=["de"], seeds=2),
        optimizers=lone,
        **dict.fromkeys(("trials", "trial_seeds", "tuning_seed"), one),
        workdir="~/results",
        workers=0,
        report=False,
    )
    assert rows.label.tolist() == ["lone"]
    assert (tmp_path / "results/s/tuned.yaml").is_file()
    assert "lone was given as a function" in capsys.readouterr().err


def test_a_new_revision_tunes_that_optimizer_again_and_says_so(tmp_path, monkeypatch, capsys):
    study = Study(
        name="s", problems=["rtc-sdm"], optimizers=["de", "pso"], evaluations=300, seeds=2
    )
    quick = {"trials": 3, "trial_seeds": 1, "workdir": tmp_path, "workers": 0, "report": False}
    tune_study(study, **quick)
    assert "again" not in capsys.readouterr().err
    de, find = registry.optimizer("de"), registry.optimizer
    revised = replace(de, revision=de.revision + 1)
    monkeypatch.setattr(registry, "optimizer", lambda name: revised if name == "de" else find(name))
    assert tune_study(study, **quick).label.tolist() == ["de", "pso"]
    said = capsys.readouterr().err
    assert "tuning de again, because pvbench has a new revision of the optimizer" in said
    assert "6 trials, 3 already done" in said
    assert stored_trials(tmp_path / "s/optuna.db") == 9


@pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_tuning_that_a_release_stored_goes_on(stored, tmp_path, capsys):
    folder = shutil.copytree(stored / "sample", tmp_path / "sample")
    then = json.loads((folder / "tuning.json").read_text())
    quick = {"workdir": tmp_path, "workers": 0, "report": False}
    tune_study(stored / "sample.yaml", trials=5, trial_seeds=len(then["seeds"]), **quick)
    notes = [line for line in capsys.readouterr().err.splitlines() if "note: tuning" in line]
    now = json.loads((folder / "tuning.json").read_text())
    for old, new in zip(then["histories"], now["histories"], strict=True):
        revised = any(old["label"] in note and "a new revision" in note for note in notes)
        assert (new["trials"][:3] == old["trials"]) != revised
        database = f"sqlite:///{folder}/optuna.db"
        trials = optuna.load_study(study_name=old["name"], storage=database).trials
        assert [t.number for t in trials] == list(range(3 if revised else 5))


def test_a_users_file_is_run_once(tmp_path, monkeypatch):
    monkeypatch.chdir(prepared(tmp_path))
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'count')!r}, 'a').write('x')\n{OWN}")
    tune_study("s.yaml", optimizers=["mine"], trials=2, trial_seeds=1, workers=0, report=False)
    assert (tmp_path / "count").read_text() == "x"


def stored_trials(database):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM trials").fetchone()[0]
    return 0


def test_a_killed_tuning_on_two_workers_ends_with_the_same_trials(tuned, tmp_path):
    prepared(tmp_path)
    command = [PVBENCH, *map(str, TUNE), "--workers", "2", "--no-report", "--trials", "5000"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while (
            process.poll() is None and stored_trials(tmp_path / "pvbench-results/s/optuna.db") < 4
        ):
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    done = run_pvbench(*TUNE, "--workers", 2, "--no-report", cwd=tmp_path)
    assert "trials, 0 already done" not in done.stderr
    assert trials(tmp_path) == trials(tuned[0])
    keys = [
        r.data.tags["pvbench.key"]
        for r in logged(tmp_path / "pvbench-results/mlflow.db", "s/tuning")
    ]
    assert len(keys) == len(set(keys)) >= 44


def test_tuning_that_does_not_help_says_so(tmp_path, pvbench):
    prepared(tmp_path)
    done = pvbench(*TUNE, "--trials", 1, "--optimizers", "de", "--workers", 0, "--no-report")
    assert "Tuning de did not help: no trial beat its defaults." in done.stdout


def test_failing_trials_are_shown_once_and_the_rest_goes_on(tmp_path, capsys):
    def fussy(objective, lower, upper, rng, share=0.5):
        if share > 0.6:
            raise ValueError(f"{share} is too much")
        objective(lower + share * (upper - lower))

    def tune(**entry):
        optimizers = [{"source": fussy, "tune": {"share": [0, 1]}} | entry]
        study = Study(name="s", problems=["rtc-sdm"], optimizers=optimizers, seeds=2)
        return tune_study(study, trials=12, workdir=tmp_path, workers=0, report=False)

    with pytest.raises(PvbenchError, match=r"of fussy.*is not repeated"):
        tune()
    assert capsys.readouterr().err.count("is too much\n") == 1
    assert tune().settings[0]["share"] <= 0.6
    with pytest.raises(PvbenchError, match="default settings fail"):
        tune(settings={"share": 0.9})
    with pytest.raises(InputError, match="trials must be a whole number from 1"):
        tune_study("aplo", trials=0, workdir=tmp_path)


@pytest.mark.slow
def test_tuning_halves_des_cost_and_lowers_the_rmse_of_pso_and_ga(tmp_path):
    study = Study(name="s", problems=["rtc-sdm"], optimizers=["de", "pso", "ga"])
    rows = tune_study(study, workdir=tmp_path, report=False).set_index("label")
    assert rows.tuned_ert["de"] <= rows.default_ert["de"] / 2
    assert (rows.tuned_median < rows.default_median)[["pso", "ga"]].all()
