import json
import resource
import shutil
import signal
import subprocess
import sys
import threading
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pvcore import InputError, PvbenchError
from tests.tracking.made_up import DE, HOST, RANDOM, fill, plan, result, stored, wait_until
from tracking.journal import journal as journal_module
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.journal.parts import SCHEMA, DamagedError, part_paths, read_part


@pytest.fixture
def folder(tmp_path):
    return StudyFolder(tmp_path / "50% of #1?", "demo")


def test_pandas_reads_back_every_column(folder):
    run = replace(
        result(3),
        rejected=2,
        diversity_evaluations=np.array([20, 40]),
        diversity=np.array([1, 0.5]),
    )
    with Journal(folder) as journal:
        journal.add(replace(DE, label="Δ<b>"), [(2**63 - 1, run)], HOST)
        journal.add(RANDOM, [(0, replace(result(0), rmse=np.inf))], HOST)
    first, second = pd.read_parquet(folder.runs).itertuples()
    assert (first.key, first.configuration) == (DE.key(2**63 - 1), DE.id)
    assert (first.problem, first.optimizer, first.label) == ("rtc-sdm", "de", "Δ<b>")
    assert (first.population, first.seed, first.objective) == (20, 2**63 - 1, "residual")
    for name in ("rmse", "evaluations", "cpu_seconds", "rejected", "diversity_evaluations"):
        assert np.array_equal(getattr(first, name), getattr(run, name))
    for name in ("curve_evaluations", "curve_rmse", "diversity"):
        assert np.array_equal(getattr(first, name), getattr(run, name))
    assert np.array_equal(first.parameters, run.x)
    assert (json.loads(first.settings), json.loads(first.versions)) == (DE.settings, HOST.versions)
    assert (first.host, first.processor) == ("node-1", "Some CPU")
    assert abs(pd.Timestamp.now("UTC") - first.finished_at) < pd.Timedelta(hours=1)
    assert pd.isna(second.population) and second.rmse == np.inf and not len(second.diversity)


def test_pandas_finds_the_columns_before_the_first_run(folder):
    for _ in range(2):
        with Journal(folder):
            runs = pd.read_parquet(folder.runs)
            assert runs.empty and list(runs.columns) == SCHEMA.names
    fill(folder, plan(configurations=[DE]))
    assert len(part_paths(folder.runs)) == 1


def test_pandas_reads_whole_runs_while_they_are_written(folder):
    def write():
        for seed in range(100):
            journal.add(DE, [(seed, result(seed))], HOST)
            journal.flush()

    with Journal(folder) as journal:
        writer = threading.Thread(target=write)
        writer.start()
        while writer.is_alive():
            runs = pd.read_parquet(folder.runs)
            assert runs.key.is_unique and runs.rmse.notna().all()
    assert sorted(pd.read_parquet(folder.runs).seed) == list(range(100))


def test_only_new_runs_remain_and_none_is_doubled(folder):
    assert fill(folder, plan(3, [DE])) == 3
    assert fill(folder, plan(5)) == 7
    with Journal(folder) as journal:
        journal.add(DE, [(seed, result(seed)) for seed in (4, 7, 7)], HOST)
        assert list(journal.remaining(DE, range(9))) == [5, 6, 8]
    assert len(pd.read_parquet(folder.runs)) == 11


def test_a_run_is_saved_though_no_other_follows(folder):
    saved = []
    with Journal(folder, on_saved=lambda path, count: saved.append((path, count))) as journal:
        journal.add(DE, [(0, result(0))], HOST)
        [(path, count)] = wait_until(lambda: saved)
        assert len(read_part(path)) == count == 1


def test_ctrl_c_just_after_a_write_doubles_nothing(folder, monkeypatch):
    def write_then_interrupt(path, rows):
        monkeypatch.undo()
        journal_module.write_part(path, rows)
        raise KeyboardInterrupt

    monkeypatch.setattr(journal_module, "_SHORTEST_WAIT", 1000)
    with pytest.raises(KeyboardInterrupt), Journal(folder) as journal:
        journal.add(DE, [(0, result(0)), (1, result(1))], HOST)
        monkeypatch.setattr(journal_module, "write_part", write_then_interrupt)
        journal.flush()
    assert list(pd.read_parquet(folder.runs).seed) == [0, 1]


def test_a_killed_writer_loses_no_saved_run(folder):
    script = """
import sys, numpy as np, pvcore
from experiments.plan.plan import Configuration
from pvcore.runtime.specification import Optimizer
from pvcore.runtime.host import Host
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
one = Configuration(problem=pvcore.problem("rtc-sdm"), optimizer=Optimizer(name="de", title=""),
                    label="de", title="de", population=None, settings={}, evaluations=1)
run = pvcore.Result(x=np.ones(5), rmse=1.0, evaluations=1, cpu_seconds=0.0,
                    curve_evaluations=np.array([1]), curve_rmse=np.ones(1))
tell = lambda path, count: print(count, flush=True)
with Journal(StudyFolder(sys.argv[1], "demo"), on_saved=tell) as journal:
    for seed in range(10**9):
        journal.add(one, [(seed, run)], Host("", "", {}))
"""
    command = [sys.executable, "-c", script, folder.workdir]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
        lines = [writer.stdout.readline() for _ in range(3)]
        writer.kill()
    seeds = sorted(pd.read_parquet(folder.runs).seed)
    assert seeds == list(range(len(seeds))) and len(seeds) >= sum(map(int, lines))
    (folder.runs / ".part-9.parquet.tmp").write_bytes(b"half")
    with Journal(folder):
        assert sorted(folder.runs.iterdir()) == part_paths(folder.runs)


def test_a_full_disk_is_a_clear_error_and_leaves_the_journal_readable(folder):
    fill(folder, plan(3))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        with (
            pytest.raises(PvbenchError, match=r"part-.*File too large"),
            Journal(folder) as journal,
        ):
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
            journal.add(DE, [(3, result(3))], HOST)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert len(pd.read_parquet(folder.runs)) == 6
    assert sorted(folder.runs.iterdir()) == part_paths(folder.runs)
    assert fill(folder, plan(4)) == 2


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :]


def foreign(_):
    return pd.DataFrame({"key": ["a"]}).to_parquet()


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: flipped(b, 60), foreign],
    ids=["emptied", "cut short", "one bit", "foreign"],
)
def test_a_damaged_file_is_named_and_set_aside_and_its_runs_are_done_again(folder, damage, caplog):
    fill(folder, plan(3))
    path = part_paths(folder.runs)[0]
    path.write_bytes(content := damage(path.read_bytes()))
    assert fill(folder, plan(3)) == 3
    assert f"{path} is damaged" in caplog.text
    assert [file.read_bytes() for file in (folder.path / "damaged").iterdir()] == [content]
    runs = pd.read_parquet(folder.runs)
    assert len(runs) == runs.key.nunique() == 6


def test_no_flipped_bit_changes_a_value_unnoticed(tmp_path):
    path = part_paths(stored(tmp_path).runs)[0]
    content, rows = path.read_bytes(), read_part(path)
    noticed = 0
    for place in range(0, len(content), 3):
        path.write_bytes(flipped(content, place))
        try:
            assert read_part(path).equals(rows), place
        except DamagedError:
            noticed += 1
    assert noticed > len(content) / 6


def test_a_newer_format_is_refused_by_name_and_left_alone(folder):
    fill(folder, plan(3))
    newer = folder.runs / "part-9.parquet"
    pq.write_table(pa.table({"new": [1]}, metadata={"pvbench.format": "3"}), newer)
    for opening in (Journal, StudyFolder.results):
        with pytest.raises(InputError, match=r"part-9\.parquet has format version 3"):
            opening(folder)
    assert newer.exists()


def test_a_run_that_always_improves_takes_under_5_kb(folder):
    always = [(seed, result(seed, 50_000, points=547)) for seed in range(10)]
    with Journal(folder) as journal:
        journal.add(DE, always, HOST)
    assert len(always[0][1].curve_rmse) > 390
    assert sum(path.stat().st_size for path in folder.runs.iterdir()) < 10 * 5000


def test_memory_is_flat_in_the_runs(folder):
    def held(seeds):
        journal.add(DE, ((seed, run) for seed in seeds), HOST)
        journal.flush()
        return tracemalloc.get_traced_memory()[0]

    run = result(0, points=2)
    with Journal(folder) as journal:
        tracemalloc.start()
        try:
            growth = -held(range(2000)) + held(range(2000, 12_000))
        finally:
            tracemalloc.stop()
    assert growth < 40_000  # Under 4 bytes a run.


def test_files_of_format_1_get_the_new_columns_and_stand_beside_new_ones(folder):
    shutil.copytree(Path(__file__).parents[2] / "stored/format-1/sample/runs", folder.runs)
    [old] = part_paths(folder.runs)
    content, rows = old.read_bytes(), read_part(old).to_pandas()
    assert set(rows.loss) == {"rmse"} and set(rows.space) == {"linear"}
    assert rows.value.equals(rows.rmse)
    last = {row.problem: row.parameter_names[-1] for row in rows.itertuples()}
    assert last == {"rtc-sdm": "ideality", "wide": "ideality_2"}

    fill(folder, plan(2, [DE]))
    runs = pd.read_parquet(folder.runs)
    assert list(runs.columns) == SCHEMA.names and old.read_bytes() == content
    assert runs.rmse.count() == len(rows) + 2 and runs.value.count() == 2
