import json
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from experiments.plan.builder import make_plan
from experiments.study.study import load_study

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY = """
name: own
evaluations: 300
seeds: 4
problems: [rtc-sdm, stm6]
optimizers: [de, {name: mine, source: "mine.py:search"}]
"""
MINE = """
import helper

def search(objective, lower, upper, rng):
    print("noise on standard output")
    objective(upper * 2)
    helper.step(objective, lower, upper, rng)
"""
GOOD = "def step(objective, lower, upper, rng):\n    objective(rng.uniform(lower, upper))\n"
BAD = "def step(objective, lower, upper, rng):\n    raise KeyError(rng.random())\n"


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_a_failure_is_shown_once_and_an_edit_redoes_only_its_runs(tmp_path, pvbench, workers):
    for name, text in {"own.yaml": STUDY, "mine.py": MINE, "helper.py": BAD}.items():
        (tmp_path / name).write_text(text)
    command = ("run", "own.yaml", "--workers", workers, "--no-report", "--json")
    journal = tmp_path / "pvbench-results" / "own" / "runs"

    failed = pvbench(*command, status=1)
    assert failed.stderr.count("Traceback") == 1
    assert f'{tmp_path / "helper.py"}", line 2, in step' in failed.stderr
    assert "pvcore" not in failed.stderr
    before = pd.read_parquet(journal)
    assert before.optimizer.tolist() == ["de"] * 8

    (tmp_path / "helper.py").write_text(GOOD)
    done = pvbench(*command)
    assert "16 runs, 8 already done" in done.stderr
    assert "outside the bounds" in done.stderr
    assert [row["runs"] for row in json.loads(done.stdout)] == [4] * 4


def test_a_wrong_signature_is_caught_before_anything_is_stored(tmp_path, pvbench):
    (tmp_path / "own.yaml").write_text(STUDY)
    (tmp_path / "mine.py").write_text("def search(objective, bounds): pass")
    for command in ("check", "run"):
        assert "own.yaml" in (message := pvbench(command, "own.yaml", status=2).stderr)
        assert "(objective, lower, upper, rng, **settings)" in message
    assert not (tmp_path / "pvbench-results").exists()


@pytest.mark.slow
def test_the_examples_run_as_a_study(pvbench):
    done = pvbench("run", EXAMPLES / "own-optimizers.yaml", "--seeds", 2, "--json", "--no-report")
    rows = json.loads(done.stdout)
    assert {row["label"] for row in rows} == {"de", "numpy", "compiled", "scipy-de", "pycma"}
    assert all(row["runs"] == 2 and row["max"] < 1.1e-3 for row in rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("library", "others"),
    [("mealpy", ["OriginalHHO"]), ("pygmo", ["pso"]), ("nevergrad", ["OnePlusOne"])],
)
def test_a_librarys_wrapper_is_seeded_and_spends_the_whole_budget(library, others):
    if library == "pygmo" and sys.platform != "linux":
        pytest.skip("pygmo has wheels for Linux only")
    plan = make_plan(load_study(EXAMPLES / "libraries.yaml"))
    (configuration,) = (c for c in plan.configurations if c.label.startswith(library))
    for changes in [{}, *({"algorithm": name} for name in others)]:
        task = replace(configuration, evaluations=607, settings=configuration.settings | changes)
        first, other, again = (task.run(seed) for seed in (0, 1, 0))
        assert (first.evaluations, other.evaluations, first.rejected) == (607, 607, 0)
        assert first.x.tolist() == again.x.tolist() != other.x.tolist()
        assert first.curve_rmse.tolist() == again.curve_rmse.tolist()
        assert first.rmse < first.curve_rmse[0]
