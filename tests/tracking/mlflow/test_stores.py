"""The two writers on real SQLite files, read back through MLflow's public client."""

import math
import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from pvcore.compiled.jit import cache_root
from tests.experiments.made_up import configuration
from tests.tracking.made_up import DE, RANDOM, client_of, result, runs_of, stored
from tracking.journal.parts import part_paths, read_part
from tracking.mlflow.location import locate
from tracking.mlflow.records import MlflowRun, seed_records
from tracking.mlflow.stores import database, open_store
from tracking.mlflow.stores.base import Experiment
from tracking.mlflow.stores.bulk import BulkStore
from tracking.mlflow.stores.client import ClientStore
from tracking.mlflow.views import study_tags

DEMO = Experiment("demo", study_tags())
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
    tables = map(read_part, part_paths(folder.runs))
    return [record for table in tables for record in seed_records(table, range(len(table)))]


def new_location(folder):
    location = locate(None, folder)
    database.create_if_absent(location.file, cache_root())
    return replace(location, uri=f"sqlite:///{location.file}")


def log(kind, location, records):
    with closing(kind(location, DEMO)) as store:
        store.log(records)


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
    assert database.has_tested_schema(bulk.file), "compare on this schema, then list its revision"
    log(BulkStore, bulk, [*records, EXTREMES])
    log(ClientStore, public, [*records, EXTREMES])
    assert everything(bulk) == everything(public)
    assert len(everything(bulk)) > 6 * 70
    for location in (bulk, public):
        [file] = location.workdir.glob("mlartifacts/demo/*/artifacts/a/b.txt")
        assert file.read_text() == "text"


def test_a_seeds_run_as_the_client_reads_it(tmp_path, records):
    location = new_location(tmp_path)
    log(BulkStore, location, records)
    client = client_of(location.file)
    runs = {run.data.tags["pvbench.key"]: run for run in runs_of(client, "seed")}
    run, truth = runs[DE.key(1)], result(1)
    assert run.info.run_name == "de on rtc-sdm, seed 1"
    assert run.data.params == {
        **{"problem": "rtc-sdm", "optimizer": "de", "label": "de", "population": "20"},
        **{"seed": "1", "objective": "residual", "evaluations": "1000"},
        **{"f": "0.5", "strategy": "rand1"},
    }
    names = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt")
    fitted = dict(zip((*names, "ideality"), truth.x, strict=True))
    assert run.data.metrics == {"rmse": truth.rmse, "cpu_seconds": truth.cpu_seconds, **fitted}
    assert run.data.tags["host"] == "node-1" and "0.68.1" in run.data.tags["versions"]
    curve = client.get_metric_history(run.info.run_id, "rmse")
    assert len(curve) == 50 and max(point.step for point in curve) == 1000
    for point in curve:
        assert point.value == truth.curve_rmse[truth.curve_evaluations <= point.step].min()
    odd = runs[ODD.key(0)].data.params
    assert (odd["seed"], odd["setting.seed"], odd["a_b_0_"], odd["σ"]) == ("0", "1", "None", "2")


@pytest.mark.parametrize("first", [BulkStore, ClientStore])
@pytest.mark.parametrize("second", [BulkStore, ClientStore])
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
    assert {(r.info.status, len(r.data.metrics)) for r in runs} == {("FINISHED", 7)}
    [trial] = runs_of(client, "trial")
    assert [point.value for point in client.get_metric_history(trial.info.run_id, "a")] == [3]
    assert len(client.search_runs(["1"])) == 6


@pytest.mark.parametrize("kind", [BulkStore, ClientStore])
def test_a_deleted_experiment_comes_back(tmp_path, records, kind):
    location = new_location(tmp_path)
    log(kind, location, records[:2])
    client_of(location.file).delete_experiment("1")
    log(kind, location, records[:3])
    assert len(runs_of(client_of(location.file), "seed")) == 3


def test_bulk_sees_what_another_process_has_logged_meanwhile(tmp_path, records):
    location = new_location(tmp_path)
    with closing(BulkStore(location, DEMO)) as store:
        log(BulkStore, location, [replace(record, ended=5) for record in records[:2]])
        store.log(records)
    assert len(runs_of(client_of(location.file), "seed")) == len(records)


def test_the_client_deletes_the_lesser_of_two_runs_with_one_key(tmp_path, records):
    location = new_location(tmp_path)
    log(ClientStore, location, records[:1])
    client = client_of(location.file)
    client.create_run("1", tags=records[0].stored_tags())
    log(ClientStore, location, records[:1])
    assert [run.info.status for run in runs_of(client, "seed")] == ["FINISHED"]


def test_an_untested_schema_gets_the_public_client(tmp_path, records, monkeypatch):
    location = locate(None, tmp_path / "50% of #1?")
    with closing(open_store(location, DEMO, cache_root())) as store:
        assert isinstance(store, BulkStore)
    monkeypatch.setattr(database, "TESTED_REVISIONS", ())
    with closing(open_store(location, DEMO, cache_root())) as store:
        assert isinstance(store, ClientStore)
        store.log([records[0], EXTREMES])
    with closing(BulkStore(location, DEMO)) as store:
        assert store.has(records[0].key)
    assert len(list(location.workdir.glob("mlartifacts/demo/*/artifacts/a/b.txt"))) == 1


@pytest.mark.slow
def test_a_damaged_copy_of_the_empty_database_is_made_again(tmp_path):
    database.create_if_absent(tmp_path / "first.db", tmp_path / "cache")
    [kept] = (tmp_path / "cache").glob("*.db")
    kept.write_bytes(kept.read_bytes()[:50_000])
    database.create_if_absent(tmp_path / "second.db", tmp_path / "cache")
    assert [e.name for e in client_of(tmp_path / "second.db").search_experiments()] == ["Default"]
