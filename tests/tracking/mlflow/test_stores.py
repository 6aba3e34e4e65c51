"""The two writers on real SQLite files, read back through MLflow's public client."""

import math
import os
import sqlite3
from contextlib import closing, nullcontext
from dataclasses import replace

import pytest

import pvbench
from pvcore.compiled.cache import cache_root
from tests.experiments.made_up import configuration
from tests.tracking.made_up import DE, HOST, RANDOM, client_of, plan, result, runs_of, stored
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.journal.parts import part_paths, read_part
from tracking.mlflow.location import locate
from tracking.mlflow.records import MlflowRun
from tracking.mlflow.seed_runs import describe, seed_records
from tracking.mlflow.stores import database, open_store
from tracking.mlflow.stores.base import BulkError
from tracking.mlflow.stores.bulk import BulkStore
from tracking.mlflow.summaries import summary_records
from tracking.mlflow.views import study_tags

BULK, CLIENT = True, False
ODD = configuration(
    "o'dd\"; --", settings={"seed": 1, "a=b[0]": None, "..": "x" * 7000, "problem": [1], "σ": 2}
)
EXTREMES = MlflowRun(
    key="it's odd",
    name="n" * 300,
    kind="trial",
    started=1,
    ended=2,
    metrics={"a": [(0, math.inf), (1, 0.5), (2, math.nan)], "b%": [(0, -math.inf)], "none": []},
    tags={"long": "t" * 9000},
    artifacts={"a/b.txt": "text"},
    revision="1",
)


@pytest.fixture(autouse=True)
def _keep_the_process_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())


@pytest.fixture
def records(tmp_path):
    folder = stored(tmp_path, 2, configurations=[DE, RANDOM, ODD])
    return records_of(folder)


def records_of(folder):
    asked = folder.load_plan()
    ids = [one.id for one in asked.distinct]
    descriptions = dict(zip(ids, describe(asked, asked.distinct), strict=True))
    tables = map(read_part, part_paths(folder.runs))
    return [record for table in tables for record in seed_records(table, descriptions)]


def new_location(folder):
    location = locate(None, folder)
    database.prepare(location, cache_root())
    return replace(location, uri=f"sqlite:///{location.file}")


def log(bulk, location, records):
    """Make these records the experiment's active runs."""
    with closing(open_store(location, "demo", cache_root(), bulk=bulk)) as store:
        assert isinstance(store, BulkStore) == bulk
        store.set_tags(study_tags())
        for record in records:
            store.inventory.want(record.key, record.revision)
        if lacking := [record for record in records if not store.holds(record)]:
            store.log(lacking)
        store.delete(store.inventory.surplus(None))


def everything(location):
    """Every row of every table, with keys for run ids and without the folder and the clock."""
    with closing(sqlite3.connect(location.file)) as connection:
        connection.execute("UPDATE experiments SET creation_time = 0, last_update_time = 0")
        lines = "\n".join(line for line in connection.iterdump() if line.startswith("INSERT"))
        keys = connection.execute("SELECT run_uuid, value FROM tags WHERE key = 'pvbench.key'")
        for run_id, key in keys.fetchall():
            lines = lines.replace(run_id, key)
        assert not connection.execute("PRAGMA foreign_key_check").fetchall()
    return sorted(lines.replace(location.workdir.as_uri(), "").splitlines())


def test_bulk_inserts_equal_the_public_clients_field_for_field(tmp_path, records):
    bulk, public = new_location(tmp_path / "bulk"), new_location(tmp_path / "public")
    log(BULK, bulk, [*records, EXTREMES])
    log(CLIENT, public, [*records, EXTREMES])
    assert everything(bulk) == everything(public)
    assert len(everything(bulk)) > 6 * 70
    for location in (bulk, public):
        [file] = location.workdir.glob("mlartifacts/demo/*/artifacts/a/b.txt")
        assert file.read_text() == "text"


def test_a_seeds_run_as_the_client_reads_it(tmp_path, records):
    location = new_location(tmp_path)
    log(BULK, location, records)
    client = client_of(location.file)
    runs = {run.data.tags["pvbench.key"]: run for run in runs_of(client, "seed")}
    run, truth = runs[DE.key(1)], result(1)
    assert run.info.run_name == "de on rtc-sdm, seed 1"
    assert run.data.params == {
        **{"problem": "rtc-sdm", "optimizer": "de", "label": "de", "population": "20"},
        **{"seed": "1", "objective": "residual", "evaluations": "1000"},
        **{"loss": "rmse", "space": "linear", "f": "0.5", "strategy": "rand1"},
    }
    names = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt")
    fitted = dict(zip((*names, "ideality"), truth.x, strict=True))
    assert run.data.metrics == fitted | {
        "rmse": truth.rmse,
        "value": truth.rmse,
        "cpu_seconds": truth.cpu_seconds,
    }
    assert run.data.tags["host"] == "node-1" and "0.68.1" in run.data.tags["versions"]
    curve = client.get_metric_history(run.info.run_id, "rmse")
    assert len(curve) == 50 and max(point.step for point in curve) == 1000
    for point in curve:
        assert point.value == truth.curve_rmse[truth.curve_evaluations <= point.step].min()
    odd = runs[ODD.key(0)].data.params
    assert (odd["seed"], odd["setting.seed"], odd["a_b_0_"], odd["σ"]) == ("0", "1", "None", "2")


@pytest.mark.parametrize("first", [BULK, CLIENT])
@pytest.mark.parametrize("second", [BULK, CLIENT])
def test_either_writer_completes_restores_and_revises_without_doubling(
    tmp_path, records, first, second
):
    location = new_location(tmp_path)
    log(first, location, [*records[:2], EXTREMES])
    client = client_of(location.file)
    client.delete_run(runs_of(client, "seed")[0].info.run_id)
    client.create_run("1", records[2].started, records[2].stored_tags())  # Half written.
    client.create_run("1", tags={"kind": "the user's own"})
    log(second, location, [*records[:4], replace(EXTREMES, revision="2", metrics={"a": [(0, 3)]})])
    runs = runs_of(client, "seed")
    assert sorted(r.data.tags["pvbench.key"] for r in runs) == sorted(r.key for r in records[:4])
    assert {(r.info.status, len(r.data.metrics)) for r in runs} == {("FINISHED", 8)}
    [trial] = runs_of(client, "trial")
    assert [point.value for point in client.get_metric_history(trial.info.run_id, "a")] == [3]
    assert len(client.search_runs(["1"])) == 6


@pytest.mark.parametrize("kind", [BULK, CLIENT])
def test_a_deleted_experiment_comes_back(tmp_path, records, kind):
    location = new_location(tmp_path)
    log(kind, location, records[:2])
    client_of(location.file).delete_experiment("1")
    log(kind, location, records[:3])
    assert len(runs_of(client_of(location.file), "seed")) == 3


@pytest.mark.parametrize("bulk", [BULK, CLIENT])
def test_runs_that_leave_are_marked_deleted_and_come_back_as_they_were(tmp_path, records, bulk):
    def active():
        return {run.info.run_name: run.info.run_id for run in runs_of(client, "seed")}

    location = new_location(tmp_path)
    client = client_of(location.file)
    log(bulk, location, records[:2])
    before = active()
    client.create_run("1", tags=records[0].stored_tags())  # As after a reply that was lost.
    log(bulk, location, [replace(records[0], name="renamed", revision="2")])
    assert list(active()) == ["renamed"]
    assert client.get_run(before[records[1].name]).info.lifecycle_stage == "deleted"
    log(bulk, location, records[:2])
    assert active()[records[1].name] == before[records[1].name]
    assert active().keys() == before.keys() and len(runs_of(client, "seed")) == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("ALTER TABLE runs ADD COLUMN colour TEXT", None),
        ("ALTER TABLE metrics ADD COLUMN unit TEXT NOT NULL DEFAULT ''", None),
        ("CREATE TABLE novelty (id INTEGER NOT NULL)", None),
        ("ALTER TABLE runs RENAME COLUMN user_id TO owner", "runs has no column user_id"),
        ("ALTER TABLE tags ADD COLUMN owner TEXT NOT NULL", "tags has the new column owner"),
        (
            "CREATE TRIGGER t AFTER INSERT ON metrics BEGIN DELETE FROM metrics WHERE step=4; END",
            "reads back other metrics",
        ),
        (
            "CREATE TRIGGER t AFTER INSERT ON runs BEGIN UPDATE runs SET user_id = NULL; END",
            "cannot read the runs",
        ),
    ],
)
def test_the_columns_and_a_first_batch_decide_on_the_bulk_write(tmp_path, records, change, cause):
    location = new_location(tmp_path)
    with closing(sqlite3.connect(location.file)) as connection:
        connection.execute(change)
    with pytest.raises(BulkError, match=cause) if cause else nullcontext():
        log(BULK, location, records[:1])
    with closing(sqlite3.connect(location.file)) as connection:
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (0 if cause else 1,)


def test_another_loss_and_a_users_parameters_keep_their_names(tmp_path):
    @pvbench.model(bounds=dict.fromkeys(("a", "b", "c", "d", "rmse"), (0, 100)))
    def mine(v, i, vt, a, b, c, d, rmse):
        return a + b + c + d + rmse - i

    problem = replace(DE.problem.with_model(mine), loss="mae")
    folder = StudyFolder(tmp_path, "demo")
    folder.save_plan(plan(1, [one := replace(DE, problem=problem)]))
    with Journal(folder) as journal:
        journal.add(one, [(0, run := replace(result(0), rmse=0.5))], HOST)
    assert list(folder.results().runs.parameter_names[0]) == ["a", "b", "c", "d", "rmse"]
    [seed], [summary] = records_of(folder), summary_records(folder.results())
    assert seed.params["loss"] == summary.params["loss"] == "mae"
    assert (seed.metrics["a"], seed.metrics["parameter.rmse"]) == ([(0, run.x[0])], [(0, run.x[4])])
    assert seed.metrics["rmse"] == [(0, 0.5)] and seed.metrics["value"][-1] == (1000, run.value)
    assert summary.metrics["value_median"] == [(0, run.value)]
    assert not [name for name in summary.metrics if "rmse" in name]


@pytest.mark.slow
def test_a_damaged_copy_of_the_empty_database_is_made_again(tmp_path):
    database.prepare(locate("first.db", tmp_path), tmp_path / "cache")
    [kept] = (tmp_path / "cache").glob("*.db")
    kept.write_bytes(kept.read_bytes()[:50_000])
    database.prepare(locate("second.db", tmp_path), tmp_path / "cache")
    assert [e.name for e in client_of(tmp_path / "second.db").search_experiments()] == ["Default"]
