"""What the user is told when stored results are not what they may take them for."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from experiments.plan.builder import make_plan
from experiments.study.study import load_study
from orchestrator import notices
from orchestrator.stored import open_results
from tests.tracking.made_up import DE, RANDOM, fill, plan, stored
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal
from tracking.journal.parts import part_paths

STUDY = "{name: s, seeds: 2, evaluations: 1000, problems: [{file: iv.csv}], optimizers: [de]}"
CURVE = Path(__file__).parents[2] / "examples/curve.csv"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CURVE, "iv.csv")
    Path("a.yaml").write_text(STUDY)
    folder = StudyFolder("results", "s")
    fill(folder, make_plan(load_study("a.yaml")))
    return folder


def told(caplog, study):
    caplog.clear()
    open_results(study, "results")
    return caplog.text


def test_results_of_a_changed_file_or_curve_say_so(folder, caplog):
    assert told(caplog, "a.yaml") == told(caplog, "s") == ""
    Path("a.yaml").write_text(STUDY.replace("[de]", "[de, pso]"))
    assert "earlier state of a.yaml: since it was run, the file has" in told(caplog, "a.yaml")
    assert "a.yaml, which has changed" in told(caplog, "s")
    Path("a.yaml").write_text(STUDY)
    Path("iv.csv").write_text("\n".join(CURVE.read_text().splitlines()[:-1]))
    assert "since it was run, the problem's curve" in told(caplog, "a.yaml")
    Path("iv.csv").unlink()
    assert "may be of an earlier state of a.yaml" in told(caplog, "a.yaml")


def test_two_files_with_one_name_are_told_apart_from_a_file_that_moved(folder, caplog):
    Path("b.yaml").write_text(STUDY.replace("[de]", "[pso]"))
    other = make_plan(load_study("b.yaml"))
    assert "a.yaml, which has the same name, and not of b.yaml" in told(caplog, "b.yaml")
    notices.warn_of_takeover(folder, folder.load_plan(), other)
    assert "b.yaml both have the name s" in caplog.text

    Path("a.yaml").rename("moved.yaml")
    assert told(caplog, "moved.yaml") == ""
    notices.warn_of_takeover(folder, folder.load_plan(), other)
    assert not caplog.text


def test_merged_runs_outside_the_plan_are_counted(tmp_path, caplog):
    here = stored(tmp_path / "a", 3, configurations=[DE])
    for path in part_paths(stored(tmp_path / "b", 5).runs):
        shutil.copy(path, here.runs)
    open_results("demo", here.workdir)
    assert "7 runs outside the study's plan" in caplog.text
    assert "2 with other seeds" in caplog.text and "`pvbench run demo --seeds 5`" in caplog.text
    assert "5 with other optimizers or problems (random)" in caplog.text

    caplog.clear()
    assert fill(here, plan(5)) == 0
    assert len(open_results("demo", here.workdir)[1].runs) == 10 and not caplog.text


def test_runs_of_an_earlier_revision_are_counted_without_advice_to_add_them(tmp_path, caplog):
    folder = stored(tmp_path, 3)
    fill(folder, plan(3, [replace(DE, optimizer=replace(DE.optimizer, revision=99)), RANDOM]))
    open_results("demo", folder.workdir)
    assert "also keeps 3 runs of de with other code" in caplog.text
    assert "outside the study's plan" not in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"optimizer": replace(DE.optimizer, revision=99)}, "a new revision of the optimizer"),
        ({"optimizer": replace(DE.optimizer, revision="a1")}, "code or file changed"),
        ({"kernel_revisions": {"residual": 2}}, "the code that computes 'residual'"),
        ({"evaluations": 2000, "settings": {}}, "settings changed and the budget changed"),
    ],
)
def test_runs_that_are_done_again_are_named_with_the_cause(tmp_path, caplog, change, cause):
    folder = stored(tmp_path, 3)
    earlier = StudyFolder(tmp_path, "demo").load_plan()
    with Journal(folder) as journal:
        notices.note_repeated_runs(earlier, plan(5, [replace(DE, **change), RANDOM]), journal)
    [note] = caplog.messages
    assert "doing 3 runs again (de on rtc-sdm)" in note and cause in note
    assert folder.results(earlier).complete
