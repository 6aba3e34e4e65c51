import json
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvbench as api
from experiments.plan.builder import make_plan
from experiments.study.study import load_study
from orchestrator.export import export_study
from orchestrator.export_sources import save_sources
from pvcore.runtime.host import describe
from tests.conftest import require, run_pvbench
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal

CURVE = (Path(__file__).parents[2] / "examples" / "curve.csv").read_text()
OPTIMIZER = """
from helpers import step

def search(objective, lower, upper, rng):
    while True:
        step(objective, lower, upper, rng)
"""
STEP = "def step(objective, lower, upper, rng):\n    objective(rng.uniform(lower, upper))\n"
MODEL = """
import pvbench

@pvbench.model(bounds={"a": (0, 1), "b": (-2, 2)})
def line(v, i, vt, a, b):
    return a + b * v - i

def largest(errors, measured):
    return abs(errors).max()
"""
STUDY = """
# A comment
evaluations: 200
seeds: 2
problems:
  - rtc-sdm
  - {files: "my curves/*.csv", temperature: 25}
optimizers: [de, {name: mine, source: "code/mine.py:search"}]
"""
FILES = {"code/mine.py": OPTIMIZER, "code/helpers.py": STEP, "my curves/a.csv": CURVE}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def saved(file, results):
    """The keys of a study's configurations, after its files have been copied to ``results``."""
    study = load_study(file)
    save_sources(results, study, plan := make_plan(study))
    return {(c.problem.name, c.title): c.id for c in plan.configurations}


def names_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("pattern", "curve"),
    [("*.txt", "home/a.txt"), ("../data", "data/a.csv"), ("../data/*/*.csv", "data/may/a.csv")],
)
def test_a_pattern_matches_the_same_curves_in_the_copy(tmp_path, pattern, curve):
    text = f'problems: [{{files: "{pattern}", temperature: 25}}]\noptimizers: [de]'
    write(tmp_path / "user", {"home/s.yaml": text, curve: CURVE})
    keys = saved(tmp_path / "user/home/s.yaml", tmp_path)
    shutil.rmtree(tmp_path / "user")
    assert saved(tmp_path / "source/s.yaml", tmp_path) == keys


def test_the_copy_follows_the_study_and_keeps_its_text(tmp_path):
    home = write(tmp_path / "home", FILES | {"s.yaml": STUDY, "private.txt": "", "code/x.py": ""})
    keys, copy = saved(home / "s.yaml", tmp_path), tmp_path / "source"
    assert names_in(copy) == {"s.yaml", "copied-files.txt", *FILES}
    assert (copy / "s.yaml").read_text() == STUDY
    assert saved(copy / "s.yaml", tmp_path) == keys

    write(home, {"s.yaml": "problems: [rtc-sdm]\noptimizers: ['code/mine.py:search']"})
    write(home, {"code/helpers.py": STEP + "# Edited"})
    saved(home / "s.yaml", tmp_path)
    assert sorted(path.name for path in copy.iterdir()) == ["code", "copied-files.txt", "s.yaml"]
    assert (copy / "code" / "helpers.py").read_text().endswith("Edited")


def test_files_that_are_not_copies_are_never_touched(tmp_path, caplog):
    home = write(tmp_path / "home", FILES | {"s.yaml": STUDY})
    theirs = write(tmp_path / "theirs" / "source", {"code/mine.py": "Their own"})
    saved(home / "s.yaml", theirs.parent)
    assert (theirs / "code" / "mine.py").read_text() == "Their own"
    assert "no copy of the study's files" in caplog.text

    saved(home / "s.yaml", tmp_path)
    write(tmp_path / "source", {"my curves/notes.txt": "Added later"})
    saved(write(home, {"s.yaml": "problems: [stm6]\noptimizers: [de]"}) / "s.yaml", tmp_path)
    assert names_in(tmp_path / "source") == {"s.yaml", "copied-files.txt", "my curves/notes.txt"}


@pytest.mark.parametrize(
    ("study", "source", "curves", "more"),
    [
        ("studies/s.yaml", "../code/mine.py", "../my curves/*.csv", {}),
        ("s.yaml", "{home}/code/mine.py", "my curves", {}),
        ("code/s.yaml", "mine.py", "a.csv", {"code/__init__.py": "", "code/a.csv": CURVE}),
    ],
    ids=["above", "absolute", "package"],
)
def test_the_copy_gives_the_same_keys_wherever_the_files_were(
    tmp_path, study, source, curves, more
):
    home = tmp_path / "home [1]"
    text = STUDY.replace("code/mine.py", source.format(home=home.as_posix()))
    write(home, FILES | more | {study: text.replace("my curves/*.csv", curves)})
    keys = saved(home / study, tmp_path / "results")
    shutil.rmtree(home)
    moved = (tmp_path / "results").rename(tmp_path / "moved")
    assert saved(moved / "source" / "s.yaml", moved) == keys


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A study whose results were stored without a copy of its files."""
    monkeypatch.chdir(write(tmp_path, FILES | {"s.yaml": STUDY}))
    monkeypatch.setattr("orchestrator.export.update_report", lambda results, folder: None)
    folder, plan = StudyFolder("pvbench-results", "s"), make_plan(load_study("s.yaml"))
    folder.save_plan(plan)
    with Journal(folder) as journal:
        for c in plan.configurations:
            journal.add(c, [(seed, c.run(seed)) for seed in plan.seeds], describe())
    return folder.results()


def test_results_without_a_copy_get_one_only_from_the_files_that_gave_them(stored, tmp_path):
    with zipfile.ZipFile(export_study("s.yaml")) as archive:
        assert archive.read("pvbench-results/s/source/code/helpers.py").decode() == STEP
    before = (tmp_path / "s.zip").read_bytes()
    write(tmp_path, {"code/helpers.py": STEP + "# Edited"})
    with pytest.raises(api.InputError, match="no study file that gives these runs"):
        export_study("s")
    assert (tmp_path / "s.zip").read_bytes() == before
    assert not list(tmp_path.glob(".pvbench*"))


def test_iohanalyzers_files_hold_every_curve(stored):
    with zipfile.ZipFile(export_study("s", format="IOHanalyzer")) as archive:
        assert len(archive.namelist()) == 2 * len(stored.plan.configurations)
        index = json.loads(archive.read("2_mine/IOHprofiler_f1_rtc-sdm.json"))
        (scenario,) = index["scenarios"]
        first, *blocks = (
            archive.read(f"2_mine/{scenario['path']}").decode().split("evaluations raw_y\n")
        )
    assert (first, index["maximization"], scenario["dimension"]) == ("", False, 5)
    runs = stored.of(stored.plan.configurations[1]).itertuples()
    for listed, block, run in zip(scenario["runs"], blocks, runs, strict=True):
        used, best = np.loadtxt(block.splitlines(), unpack=True)
        assert (used[0], used[-1], listed["evals"]) == (1, 200, 200)
        assert best.tolist() == list(run.curve_rmse)
        assert api.problem("rtc-sdm")(listed["best"]["x"]) == listed["best"]["y"] == best[-1]
        assert listed["best"]["evals"] == used[best.argmin()]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"output": "s.yaml"}, "must end in .zip"),
        ({"output": "code"}, "is a folder"),
        ({"output": "pvbench-results/s/a.zip"}, "inside the results"),
        ({"format": "coco"}, "unknown format"),
        ({"workdir": "elsewhere"}, "has no results of s"),
    ],
)
def test_bad_requests_are_refused(stored, options, cause):
    with pytest.raises(api.InputError, match=cause):
        export_study("s.yaml", **options)


@pytest.mark.slow
def test_another_machine_rebuilds_the_tables_and_repeats_the_runs(tmp_path):
    require(shutil.which("octave"), "octave")
    study = STUDY.replace(
        "optimizers: [",
        "  - {name: rtc-sdm, label: line, model: 'own.py:line', loss: 'own.py:largest'}\n"
        "optimizers: [{source: m/DRAW.m, population: 10}, {name: theirs, results: runs.csv}, ",
    )
    others = {
        "own.py": MODEL,
        "m/DRAW.m": "function best = DRAW(N, Max_iter, lb, ub, dim, fobj)\n"
        "for k = 1:N*Max_iter\n  best = fobj(point(lb, ub));\nend\nend\n",
        "m/point.m": "function x = point(lb, ub)\nx = lb + rand(size(lb)) .* (ub - lb);\nend\n",
        "runs.csv": f"problem,seed,evaluations,{','.join(api.problem('rtc-sdm').parameter_names)}\n"
        "rtc-sdm,0,200,0.76,3e-7,0.036,50,1.48\nrtc-sdm,1,200,0.76,3e-7,0.036,60,1.48\n",
    }
    home = write(tmp_path / "author", FILES | others | {"s.yaml": study})
    run_pvbench("run", "s.yaml", "--workers", 0, "--no-report", cwd=home)
    run_pvbench("export", "s.yaml", "--output", tmp_path / "s.zip", cwd=home)
    shutil.rmtree(home)
    shutil.unpack_archive(tmp_path / "s.zip", there := tmp_path / "reviewer")

    readme = (there / "README.txt").read_text().splitlines()
    rebuild, repeat = (shlex.split(line)[1:] for line in readme if line.startswith("    pvbench"))
    run_pvbench(*rebuild, cwd=there)
    tables = sorted((there / "pvbench-results" / "s" / "report" / "tables").iterdir())
    assert len(tables) > 5
    for table in tables:
        assert (there / "rebuilt" / "tables" / table.name).read_text() == table.read_text()

    run_pvbench(*repeat, "--workers", 0, "--no-report", cwd=there)
    first, second = (
        pd.read_parquet(there / workdir / "s" / "runs").set_index("key").value.to_dict()
        for workdir in ("pvbench-results", "repeat")
    )
    assert first == second and len(first) == 3 * 3 * 2 + 2
    assert f"numpy=={np.__version__}" in (there / "requirements.txt").read_text().split()
