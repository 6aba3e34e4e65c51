"""The logger and its process, on MLflow's SQLite file."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from orchestrator.stored import finish_logging, sync
from tests.tracking.made_up import (
    DE,
    assert_logged_once,
    client_of,
    fill,
    has_ended,
    plan,
    result,
    runs_of,
    stored,
    wait_until,
)
from tracking.journal.folder import StudyFolder
from tracking.mlflow.location import locate
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.records import MlflowRun


def count_runs(file):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def synced(folder):
    location = locate(None, folder.workdir)
    status = sync(folder, location)
    assert status.complete, status.error
    return status.sent


def test_mlflow_keeps_pace_with_the_journal_beside_a_users_own_modules(tmp_path, monkeypatch):
    for name in ("tracking.py", "experiments.py", "numpy.py"):
        (tmp_path / name).write_text("raise SystemExit('a module of the user was imported')")
    monkeypatch.chdir(tmp_path)
    folder, location = StudyFolder("results", "demo"), locate(None, "results")
    with folder.lock(), MlflowLogger(folder, location) as logger:
        fill(folder, plan(3), on_saved=lambda path, _: logger.saved(path))
        wait_until(lambda: count_runs(location.file) == 6 or logger.status.ended)
        assert logger.finish().complete
    assert_logged_once(client_of(location.file), folder)


def test_summaries_and_artifacts_follow_a_growing_study(tmp_path):
    folder = stored(tmp_path, 2)
    assert synced(folder) == 4 + 2 + 1
    assert synced(folder) == 0
    fill(folder, plan(5))
    (folder.report / "figures").mkdir(parents=True)
    for name in ("index.html", "figures/a.svg", ".cache"):
        (folder.report / name).write_text(name)
    with MlflowLogger(folder, locate(None, tmp_path)) as logger:  # As after `run --seeds 1`.
        assert finish_logging(logger, folder.results(plan(1))).sent == 6 + 2 + 1
    client = client_of(tmp_path / "mlflow.db")
    assert_logged_once(client, folder)
    summaries = {run.data.params["label"]: run for run in runs_of(client, "summary")}
    assert len(runs_of(client, "summary")) == len(summaries) == 2
    summary, truth = summaries["de"], [result(seed) for seed in range(5)]
    assert "seed" not in summary.data.params and summary.data.params["f"] == "0.5"
    assert (summary.data.metrics["runs"], summary.data.metrics["success_rate"]) == (5, 0.6)
    assert summary.data.metrics["rmse_max"] == max(run.rmse for run in truth)
    curve = client.get_metric_history(summary.info.run_id, "rmse")
    assert len(curve) == 50
    for point in curve:
        best = [run.curve_rmse[run.curve_evaluations <= point.step][-1] for run in truth]
        assert point.value == np.median(best)
    [study] = runs_of(client, "study")
    copy = Path(client.download_artifacts(study.info.run_id, ""))
    files = {f.relative_to(copy).as_posix(): f.read_text() for f in copy.rglob("*.*")}
    assert files == {
        "study.yaml": "name: demo\n",
        "report/index.html": "index.html",
        "report/figures/a.svg": "figures/a.svg",
    }


def test_edited_settings_replace_their_summary(tmp_path):
    synced(stored(tmp_path, configurations=[DE]))
    synced(stored(tmp_path, configurations=[replace(DE, settings={"f": 0.9})]))
    [summary] = runs_of(client_of(tmp_path / "mlflow.db"), "summary")
    assert summary.data.params["f"] == "0.9" and "strategy" not in summary.data.params


def test_a_database_deleted_between_or_during_runs_is_rebuilt(tmp_path):
    folder, location = stored(tmp_path), locate(None, tmp_path)
    synced(folder)
    location.file.unlink()
    with MlflowLogger(folder, location) as logger:
        wait_until(lambda: count_runs(location.file) == 6)
        location.file.unlink()
        fill(folder, plan(4), on_saved=lambda path, _: logger.saved(path))
        assert logger.finish().complete
    assert_logged_once(client_of(location.file), folder)


def test_a_moved_work_folder_keeps_its_artifacts(tmp_path):
    synced(stored(tmp_path / "50% of #1?"))
    shutil.move(tmp_path / "50% of #1?", tmp_path / "new place")
    assert synced(StudyFolder(tmp_path / "new place", "demo")) == 0
    client = client_of(tmp_path / "new place" / "mlflow.db")
    [study] = runs_of(client, "study")
    assert [file.path for file in client.list_artifacts(study.info.run_id)] == ["study.yaml"]


def test_a_path_too_long_for_sqlite_gets_a_database_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    folder = stored(tmp_path.joinpath(*["long " * 40 + "name"] * 4))
    synced(folder)
    assert_logged_once(client_of(locate(None, folder.workdir).file), folder)


def test_two_studies_create_and_share_one_database(tmp_path):
    first, second = stored(tmp_path, 300), stored(tmp_path, 300, name="other")
    location = locate(None, tmp_path)
    with MlflowLogger(first, location) as one, MlflowLogger(second, location) as two:
        assert one.finish().complete and two.finish().complete
    for folder in (first, second):
        assert_logged_once(client_of(location.file), folder)


def test_other_runs_are_logged_once_by_key(tmp_path):
    folder, location = StudyFolder(tmp_path, "demo"), locate(None, tmp_path)
    folder.save_plan(plan())
    trials = [
        MlflowRun(key=f"t{n}", name=f"trial {n}", kind="trial", started=n, ended=n, params={"n": n})
        for n in range(1, 4)
    ]
    for count in (2, 3):
        with MlflowLogger(folder, location) as logger:
            logger.log(trials[:count] * 2, experiment="demo-tuning")
            assert logger.finish().complete
    runs = runs_of(client_of(location.file), "trial", "demo-tuning")
    assert sorted(run.data.params["n"] for run in runs) == ["1", "2", "3"]
    assert count_runs(location.file) == 3


def test_a_damaged_database_is_named_once_and_left_alone(tmp_path, caplog, capsys):
    folder, location = stored(tmp_path), locate(None, tmp_path)
    location.file.write_text("not a database, but maybe something that the user needs" * 9)
    assert not sync(folder, location).complete
    [warning] = caplog.messages
    assert f"{location.file}: file is not a database" in warning
    assert f"pvbench sync demo --workdir {tmp_path}" in capsys.readouterr().err
    assert location.file.read_text().startswith("not a database")


def test_a_dead_logging_process_is_reported_and_stops_nothing(tmp_path):
    folder = stored(tmp_path)
    before = set(psutil.Process().children())
    with MlflowLogger(folder, locate(None, tmp_path)) as logger:
        [logging_process] = set(psutil.Process().children()) - before
        logging_process.kill()
        assert fill(folder, plan(4), on_saved=lambda path, _: logger.saved(path)) == 2
        assert "has ended" in logger.finish().error


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_the_logging_process_ends_with_its_driver_and_doubles_nothing(tmp_path, how):
    script = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tracking.journal import folder; from tracking.mlflow import logger, location\n"
        "here = folder.StudyFolder(sys.argv[1], 'demo')\n"
        "with logger.MlflowLogger(here, location.locate(None, sys.argv[1])): input()"
    )
    folder = stored(tmp_path, 600)
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path],
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as driver:
        wait_until(lambda: count_runs(tmp_path / "mlflow.db"))
        [logging_process] = psutil.Process(driver.pid).children()
        os.killpg(driver.pid, how)
    synced(folder)
    wait_until(lambda: has_ended(logging_process))
    assert_logged_once(client_of(tmp_path / "mlflow.db"), folder)
