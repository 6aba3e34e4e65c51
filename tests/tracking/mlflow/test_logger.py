"""The logger and its process, on MLflow's SQLite file."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from orchestrator.sync import sync
from pvcore.compiled.cache import cache_root
from tests.tracking.made_up import (
    DE,
    HOST,
    assert_logged_once,
    client_of,
    fill,
    fill_and_log,
    has_ended,
    plan,
    result,
    runs_of,
    stored,
    synced,
    wait_until,
)
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.mlflow.location import locate
from tracking.mlflow.logger import MlflowLogger
from tracking.mlflow.records import MlflowRun
from tracking.mlflow.stores.database import prepare


def count_runs(file):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def test_mlflow_keeps_pace_with_the_journal_beside_a_users_own_modules(tmp_path, monkeypatch):
    for name in ("tracking.py", "experiments.py", "numpy.py"):
        (tmp_path / name).write_text("raise SystemExit('a module of the user was imported')")
    monkeypatch.chdir(tmp_path)
    folder, location = StudyFolder("results", "demo"), locate(None, "results")
    with folder.lock(), MlflowLogger(folder, location) as logger:
        fill_and_log(folder, plan(3), logger)
        wait_until(lambda: count_runs(location.file) == 6 or logger.status.ended)
        assert logger.finish().complete
    assert_logged_once(client_of(location.file), folder)


def test_summaries_and_artifacts_follow_a_growing_study(tmp_path):
    folder = stored(tmp_path, 2)
    assert synced(folder, track="summaries").sent == 2 + 1
    assert synced(folder).sent == 4
    fill(folder, plan(5))
    (folder.report / "figures").mkdir(parents=True)
    for name in ("index.html", "figures/a.svg", ".cache"):
        (folder.report / name).write_text(name)
    assert synced(folder).sent == 6 + 2 + 1
    shutil.rmtree(tmp_path / "mlartifacts")
    assert synced(folder).sent == 1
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


def test_a_database_deleted_between_or_during_runs_is_rebuilt(tmp_path):
    folder, location = stored(tmp_path), locate(None, tmp_path)
    with MlflowLogger(folder, location) as logger:
        logger.follow(plan(4))
        wait_until(lambda: count_runs(location.file) == 6)
        location.file.unlink()
        fill_and_log(folder, plan(4), logger)
        assert logger.finish().complete
    assert_logged_once(client_of(location.file), folder)


def test_the_first_runs_are_logged_though_their_file_was_seen_empty(tmp_path):
    folder, location = StudyFolder(tmp_path, "demo"), locate(None, tmp_path)
    folder.save_plan(asked := plan(1, [DE]))
    with MlflowLogger(folder, location) as logger:
        with Journal(folder, on_saved=lambda path, _: logger.saved(path)) as journal:
            logger.follow(asked)
            logger.log([MlflowRun(key="k", name="n", kind="study", started=1, ended=1)])
            wait_until(lambda: logger.status.sent)  # So the empty file has been read.
            journal.add(DE, [(0, result(0))], HOST)
        assert logger.finish().sent == 2


def test_outside_results_are_marked_and_nothing_is_invented_for_them(tmp_path):
    optimizer = replace(DE.optimizer, name="theirs", language="external")
    theirs = replace(DE, optimizer=optimizer, label="theirs", title="theirs", seeds=[7])
    none = np.empty(0, np.int64)
    run = replace(result(7), cpu_seconds=np.nan, curve_evaluations=none, curve_rmse=none * 1.0)
    folder = StudyFolder(tmp_path, "demo")
    folder.save_plan(plan(2, [theirs]))
    with Journal(folder) as journal:
        journal.add(theirs, [(7, run)], HOST)
    synced(folder)
    client = client_of(tmp_path / "mlflow.db")
    for [logged] in (runs_of(client, "seed"), runs_of(client, "summary")):
        assert logged.info.run_name.startswith("theirs [external] on rtc-sdm")
        assert logged.data.tags["fidelity"] == "external" and "host" not in logged.data.tags
        assert not [name for name in logged.data.metrics if "cpu" in name or "ert" in name]
        [point] = client.get_metric_history(logged.info.run_id, "rmse")
        assert (point.step, point.value) == (1000, run.rmse)


def test_a_moved_work_folder_keeps_its_artifacts(tmp_path):
    synced(stored(tmp_path / "50% of #1?"))
    shutil.move(tmp_path / "50% of #1?", tmp_path / "new place")
    assert synced(StudyFolder(tmp_path / "new place", "demo")).sent == 0
    client = client_of(tmp_path / "new place" / "mlflow.db")
    [study] = runs_of(client, "study")
    assert [file.path for file in client.list_artifacts(study.info.run_id)] == ["study.yaml"]


def test_a_path_too_long_for_sqlite_gets_a_database_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    folder = stored(tmp_path.joinpath(*["long " * 40 + "name"] * 4))
    synced(folder)
    assert_logged_once(client_of(locate(None, folder.workdir).file), folder)


def test_two_studies_and_two_copies_of_one_share_a_database(tmp_path):
    folders = [stored(tmp_path / "a", 300), stored(tmp_path / "a", 300, name="other")]
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    folders.append(StudyFolder(tmp_path / "b", "demo"))
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda folder: synced(folder, str(tmp_path / "shared.db")), folders))
    for folder in folders:
        assert_logged_once(client_of(tmp_path / "shared.db"), folder)


def test_a_default_store_of_another_version_is_kept_aside_and_rebuilt(tmp_path, caplog):
    first, second = stored(tmp_path), stored(tmp_path, name="other")
    prepare(locate(None, tmp_path), cache_root())
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'of-the-future'")
    foreign = (tmp_path / "mlflow.db").read_bytes()
    (tmp_path / "named.db").write_bytes(foreign)

    synced(first)
    assert "kept as mlflow-other-version-1.db" in caplog.text
    assert (tmp_path / "mlflow-other-version-1.db").read_bytes() == foreign
    for folder in (first, second):
        assert_logged_once(client_of(tmp_path / "mlflow.db"), folder)

    refused = sync(first, locate(str(tmp_path / "named.db"), tmp_path))
    assert "another version of MLflow" in refused.error
    assert (tmp_path / "named.db").read_bytes() == foreign


@pytest.mark.slow
def test_the_user_is_told_when_the_client_takes_over(tmp_path, caplog):
    folder = stored(tmp_path, 1)
    prepare(locate(None, tmp_path), cache_root())
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database:
        database.execute(
            "CREATE TRIGGER t AFTER INSERT ON runs WHEN "
            "NEW.status = 'FINISHED' BEGIN UPDATE runs SET status = 'FAILED'; END"
        )
    assert synced(folder).sent == 5
    [warning] = caplog.messages
    assert "cannot be written in bulk, since its client reads back other attributes" in warning
    assert_logged_once(client_of(tmp_path / "mlflow.db"), folder)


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
        assert fill_and_log(folder, plan(4), logger) == 2
        assert "has ended" in logger.finish().error


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_the_logging_process_ends_with_its_driver_and_doubles_nothing(tmp_path, how):
    script = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tracking.journal import folder; from tracking.mlflow import logger, location\n"
        "here = folder.StudyFolder(sys.argv[1], 'demo')\n"
        "with logger.MlflowLogger(here, location.locate(None, sys.argv[1])) as log:\n"
        "    log.follow(here.load_plan()); input()"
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
