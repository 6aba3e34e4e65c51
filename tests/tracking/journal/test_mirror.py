"""The mirror, on a folder and on moto's S3 that comes and goes."""

import io
import json
import shutil
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import pytest

from orchestrator.stored import open_results
from pvcore import InputError
from tests.conftest import PVBENCH, run_pvbench
from tests.tracking.made_up import fill, plan, stored, wait_until
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.journal.mirror import Mirror, Uploader
from tracking.journal.parts import count_rows, part_paths
from tracking.mlflow.server import free_port
from tracking.mlflow.trials import load_tuning

STUDY = """
name: s
evaluations: 10
seeds: 40
problems: [rtc-sdm]
optimizers: [{name: mine, source: "mine.py:search"}]
"""
# Each run takes one of the file `permits`' characters, and waits while there is none.
GATED = """
import os, time

def search(objective, lower, upper, rng):
    while not (left := os.path.getsize("permits")):
        time.sleep(0.02)
    os.truncate("permits", left - 1)
    time.sleep(0.3 * (left == 1))
    objective(rng.uniform(lower, upper, (10, 5)))
"""


def upload(mirror, folder):
    with Uploader(mirror, folder) as uploader:
        pass
    assert not uploader.error


def test_another_machine_follows_a_growing_study(tmp_path):
    head, mirror = stored(tmp_path / "head", 2), Mirror(str(tmp_path / "a mirror"))
    for seeds in (2, 5):
        fill(head, plan(seeds))
        upload(mirror, head)
        folder, results = open_results("demo", tmp_path / "laptop", mirror=mirror.uri)
        assert results.complete and len(results.runs) == 2 * seeds
    assert pd.read_parquet(folder.runs).key.equals(pd.read_parquet(head.runs).key)
    with pytest.raises(InputError, match="Did you mean 'demo'"):
        open_results("dmeo", tmp_path / "nothing", mirror=mirror.uri)


def test_damage_spreads_in_neither_direction_and_is_mended(tmp_path, caplog):
    head, mirror = stored(tmp_path / "head"), Mirror(str(tmp_path / "mirror"))
    upload(mirror, head)
    first, second = part_paths(head.runs)
    sound = first.read_bytes()
    first.write_bytes(sound[:100])
    (tmp_path / "mirror/demo/runs" / second.name).write_bytes(b"damaged")
    other = StudyFolder(tmp_path / "other", "demo")
    assert mirror.fetch(other) == 3 and f"{second.name} in {mirror} is damaged" in caplog.text
    assert [path.read_bytes() for path in part_paths(other.runs)] == [sound]
    upload(mirror, head)
    assert mirror.fetch(StudyFolder(tmp_path / "third", "demo")) == 6
    assert mirror.fetch(head) == 3 and first.read_bytes() == sound


def test_a_journal_file_is_not_copied_before_it_has_its_runs(tmp_path):
    folder, mirror = StudyFolder(tmp_path / "head", "demo"), Mirror(str(tmp_path / "mirror"))
    with Journal(folder):
        upload(mirror, folder)
    fill(folder, plan())
    upload(mirror, folder)
    assert len(pd.read_parquet(tmp_path / "mirror/demo/runs")) == 6


def test_runs_replace_the_empty_file_wherever_it_was_copied(tmp_path):
    head, laptop = (StudyFolder(tmp_path / name, "demo") for name in ("head", "laptop"))
    running, by_hand = (Mirror(str(tmp_path / name)) for name in ("running", "by hand"))
    head.save_plan(plan())
    with Journal(head):
        for copy in (laptop.path, tmp_path / "by hand/demo"):
            shutil.copytree(head.path, copy)
    with Uploader(running, head):
        wait_until(running.studies)
        fill(head, plan())
    upload(by_hand, head)
    assert by_hand.fetch(laptop) == 6 == count_rows(tmp_path / "running/demo/runs")


def test_a_tuning_goes_along(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "stored/format-1", tmp_path / "head")
    mirror, other = Mirror(str(tmp_path / "mirror")), StudyFolder(tmp_path / "other", "sample")
    upload(mirror, StudyFolder(tmp_path / "head", "sample"))
    mirror.fetch(other)
    assert len(load_tuning(other).histories) == 2 and (other.path / "tuned.yaml").exists()
    with closing(sqlite3.connect(other.path / "optuna.db")) as trials:
        assert trials.execute("SELECT count(*) FROM trials").fetchone() == (6,)


@pytest.mark.parametrize(
    "uri", ["s3://key:secret@bucket", "s3://", "s3://bucket?secret_key=secret"]
)
def test_a_uri_with_a_key_or_without_a_bucket_is_refused(uri):
    with pytest.raises(InputError, match="--mirror takes") as refusal:
        Mirror(uri)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("uri", ["s3:/b/a", "s3://b//a", "s3://b/../a", "s3://b:1/a", "s3://[b"])
def test_a_mistyped_bucket_is_not_taken_for_a_folder_or_a_prefix(uri):
    with pytest.raises(InputError, match="--mirror takes a bucket's name"):
        Mirror(uri)


@pytest.mark.parametrize("uri", ["s3://b", "s3://b.c/.a/my lab/", "gs://b_c/a?scheme=http"])
def test_the_usual_forms_of_a_bucket_are_accepted(uri):
    assert Mirror(uri).uri == uri


def test_a_download_that_fails_once_is_repeated(tmp_path, monkeypatch):
    mirror, asked = Mirror(str(tmp_path / "mirror")), set()
    upload(mirror, stored(tmp_path / "head"))

    def busy_at_first(path, read=mirror.read):
        if path not in asked:
            asked.add(path)
            raise OSError("AWS Error SLOW_DOWN during GetObject operation")
        return read(path)

    monkeypatch.setattr(mirror, "read", busy_at_first)
    assert mirror.fetch(StudyFolder(tmp_path / "other", "demo")) == 6


@contextmanager
def s3(port):
    """Serve moto's S3. All servers of a process have the same buckets, which outlast them."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    try:
        yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    finally:
        server.stop()


@pytest.fixture
def storage(monkeypatch):
    """Yield the port at which pvbench looks for S3, and a client that can always reach it."""
    import boto3

    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "testing")
    with s3(0) as url:
        port = free_port(0)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
        client = boto3.client("s3", endpoint_url=url, region_name="us-east-1")
        client.create_bucket(Bucket="results")
        yield port, client


@pytest.mark.slow
def test_results_outlive_a_killed_driver_and_a_storage_that_is_away(tmp_path, storage):
    port, client = storage
    mirror = ("--mirror", "s3://results/my lab")
    command = ("run", "s.yaml", "--workers", "0", "--no-report", *mirror)
    head, new_head, laptop = (tmp_path / name for name in ("head", "new head", "laptop"))
    for machine, permits in ((head, 5), (new_head, 40), (laptop, 0)):
        machine.mkdir()
        for name, text in {"s.yaml": STUDY, "mine.py": GATED, "permits": "x" * permits}.items():
            (machine / name).write_text(text)

    def in_journal():
        return count_rows(head / "pvbench-results/s/runs")

    def in_storage():
        found = client.list_objects_v2(Bucket="results", Prefix="my lab/s/runs/")
        files = (
            client.get_object(Bucket="results", Key=o["Key"]) for o in found.get("Contents", ())
        )
        return sum(len(pd.read_parquet(io.BytesIO(file["Body"].read()))) for file in files)

    messages = tmp_path / "messages"
    with (
        messages.open("w") as log,
        subprocess.Popen([PVBENCH, *command], cwd=head, stderr=log) as driver,
    ):
        try:
            wait_until(lambda: in_journal() == 5 and "cannot write" in messages.read_text())
            assert "cannot read the mirror" in messages.read_text()
            with s3(port):
                wait_until(lambda: in_storage() == 5)
            (head / "permits").write_text("x" * 5)
            wait_until(lambda: in_journal() == 10)
            assert in_storage() == 5
            with s3(port):
                wait_until(lambda: in_storage() == 10)
        finally:
            driver.kill()
    shutil.rmtree(head, ignore_errors=True)

    with s3(port):
        resumed = run_pvbench(*command, cwd=new_head).stderr
        assert "40 runs, 10 already done" in resumed and in_storage() == 40
        [row] = json.loads(run_pvbench("report", "s", "--json", *mirror, cwd=laptop).stdout)
    assert row["runs"] == 40 and pd.read_parquet(laptop / "pvbench-results/s/runs").key.is_unique
    away = run_pvbench("report", "s", *mirror, cwd=laptop, status=1).stderr
    assert "cannot read the mirror s3://results/my lab" in away
