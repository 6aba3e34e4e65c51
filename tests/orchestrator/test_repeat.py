"""A repeated command makes no plan if it can tell without one that nothing has changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.study.study import load_study
from orchestrator.repeat import plan_inputs
from pvcore.runtime import registry

CURVE = Path(__file__).parents[2] / "examples/curve.csv"
STUDY = "{problems: [{file: iv.csv}, {files: more/*.csv}], optimizers: [de], seeds: 1}"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("more").mkdir()
    for name in ("iv.csv", "more/a.csv"):
        shutil.copy(CURVE, name)


def inputs(text=STUDY, added=()):
    Path("s.yaml").write_text(text)
    return plan_inputs(load_study("s.yaml"), added)


def test_the_inputs_change_with_the_study_and_each_of_its_files():
    seen = [inputs()]
    assert seen[0] is not None and inputs() == seen[0]
    seen.append(inputs(STUDY.replace("de", "pso")))
    for file in map(Path, ("iv.csv", "more/a.csv")):
        before = file.stat()
        while file.stat().st_ctime_ns == before.st_ctime_ns:  # Until the clock has ticked.
            file.write_bytes(CURVE.read_bytes().replace(b"1", b"2"))
            os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
        seen.append(inputs())
    shutil.copy(CURVE, "more/b.csv")
    seen.append(inputs())
    Path("iv.csv").unlink()
    seen.append(inputs())
    assert len(set(map(repr, seen))) == len(seen)


@pytest.mark.parametrize(
    ("problem", "optimizer", "added"),
    [
        ("rtc-sdm", "{source: 'mine.py:search'}", ()),
        ("rtc-sdm", "{source: mine.m}", ()),
        ("rtc-sdm", "installed", ()),
        ("rtc-sdm", "de", ["Installed"]),
        ("{name: rtc-sdm, model: 'mine.py:model'}", "de", ()),
        ("{name: rtc-sdm, loss: 'mine.py:loss'}", "de", ()),
        ("{module: Canadian_Solar_Inc__CS5P_220M}", "de", ()),
        ("{files: none/*.csv}", "de", ()),
    ],
)
def test_other_code_or_a_fault_needs_the_plan(problem, optimizer, added, monkeypatch):
    monkeypatch.setattr(registry, "_plugins", lambda: {"installed": None})
    Path("mine.py").touch()
    Path("mine.m").touch()
    assert inputs(f"{{problems: [{problem}], optimizers: [{optimizer}]}}", added) is None


@pytest.mark.slow
def test_a_repeat_gives_the_plan_s_notes_and_imports_neither_numba_nor_pandas():
    Path("s.yaml").write_text(
        "{problems: [rtc-sdm, {name: rtc-ddm, objective: current}], optimizers: [de], "
        "space: [linear, reduced], seeds: 1, evaluations: 100}"
    )
    command = ["-m", "pvbench", "run", "s.yaml", "--workers=0", "--no-report"]
    first, again = (
        subprocess.run(
            [sys.executable, *flag, *command], capture_output=True, text=True, check=True
        )
        for flag in ([], ["-X", "importtime"])
    )
    lines = again.stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in imported and not imported & {"numba", "pandas", "scipy"}
    said = [line for line in lines if not line.startswith("import time:")]
    assert said[0].startswith("note: the reduced space is left out on 1 problem.")
    assert said[1] == "s: 3 runs, 3 already done."
    assert again.stdout == first.stdout
