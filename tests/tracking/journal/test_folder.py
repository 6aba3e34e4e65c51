import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from pvcore import InputError, PvbenchError
from tests.experiments.made_up import configuration
from tests.tracking.made_up import DE, RANDOM, fill, plan, stored
from tracking.journal.folder import StudyFolder
from tracking.journal.parts import part_paths


@pytest.fixture
def folder(tmp_path):
    return StudyFolder(tmp_path, "demo")


def extent(folder):
    saved = folder.load_plan()
    return [c.label for c in saved.configurations], list(saved.seeds)


def test_a_second_process_is_told_until_the_first_is_killed(folder):
    script = (
        "import sys; from tracking.journal.folder import StudyFolder\n"
        "with StudyFolder(sys.argv[1], 'demo').lock(): print(flush=True); input()"
    )
    command = [sys.executable, "-c", script, folder.workdir]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(PvbenchError, match=r"another process .* demo"), folder.lock():
            pass
        with StudyFolder(folder.workdir, "other").lock():
            first.kill()
    with folder.lock():
        pass


def test_the_plan_keeps_all_that_was_asked_for(folder):
    whole = plan(30)
    folder.save_plan(plan(5, [RANDOM]), whole)
    assert extent(folder) == (["random"], [0, 1, 2, 3, 4])
    folder.save_plan(plan(2, [configuration("added")]), whole)
    folder.save_plan(plan(2, [DE]), whole)
    assert extent(folder) == (["de", "random", "added"], [0, 1, 2, 3, 4])
    assert folder.load_plan().command == "pvbench run demo --seeds 5 --optimizers de,random,added"


def test_the_plan_forgets_what_an_edit_removed_or_changed(folder):
    folder.save_plan(plan(5))
    folder.save_plan(plan(3, [DE], study_text="edited"))
    assert extent(folder) == (["de"], [0, 1, 2])
    longer = replace(DE, evaluations=2000)
    folder.save_plan(plan(2, [longer], study_text="edited"))
    assert [c.id for c in folder.load_plan().configurations] == [longer.id]
    assert extent(folder) == (["de"], [0, 1])


def test_listed_seeds_are_merged(folder):
    whole = replace(plan(), seeds=[7, 100])
    folder.save_plan(whole)
    folder.save_plan(plan(2), whole)
    assert extent(folder)[1] == [0, 1, 7, 100]


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff{", b'{"format": 1}', b'{"format": null}'])
def test_a_damaged_plan_is_named_and_then_written_again(folder, content, caplog):
    fill(folder, plan())
    folder.plan_file.write_bytes(content)
    with pytest.raises(InputError, match=r"plan\.json is damaged"):
        folder.results()
    assert fill(folder, plan()) == 0
    assert folder.results().complete and "plan.json was damaged" in caplog.text


def test_a_newer_plan_is_refused_and_not_overwritten(folder):
    folder.save_plan(plan())
    newer = json.dumps(json.loads(folder.plan_file.read_text()) | {"format": 3})
    folder.plan_file.write_text(newer)
    with pytest.raises(InputError, match=r"plan\.json has format version 3"):
        folder.save_plan(plan())
    assert folder.plan_file.read_text() == newer


def test_results_hold_the_plans_runs_once_even_in_a_merged_journal(tmp_path):
    here, there = stored(tmp_path / "a", 3), stored(tmp_path / "b", 4)
    for path in part_paths(there.runs):
        shutil.copy(path, here.runs)
    assert list(here.results().summary.runs) == [3, 3]
    assert list(here.results(plan(9, [DE])).runs.seed) == [0, 1, 2, 3]
    assert len(here.read_runs([RANDOM])) == 4


def test_results_open_before_any_run(folder):
    folder.save_plan(plan())
    assert list(folder.results().summary.runs) == [0, 0]


@pytest.mark.parametrize("name", ["", ".", "..", "a/b"])
def test_a_name_must_be_one_folder(tmp_path, name):
    with pytest.raises(InputError, match="cannot be a study's name"):
        StudyFolder(tmp_path, name)


def test_the_plan_forgets_a_tuned_optimizer_once_its_code_is_edited(folder):
    tuned = [replace(c, label=f"{c.label}-tuned", population=7) for c in (DE, RANDOM)]
    folder.save_plan(plan(2, [DE, RANDOM, *tuned]), plan(2))
    folder.save_plan(plan(2))
    assert extent(folder)[0] == ["de", "random", "de-tuned", "random-tuned"]
    edited = replace(DE, optimizer=replace(DE.optimizer, revision="edited"))
    folder.save_plan(plan(2, [edited, RANDOM]))
    assert extent(folder)[0] == ["de", "random", "random-tuned"]


def test_a_narrowed_command_keeps_all_of_the_study_that_has_runs(folder):
    fill(folder, plan(4))
    folder.save_plan(plan(2, [DE], study_text="without random"))
    renamed = replace(RANDOM, label="renamed", title="renamed")
    whole = plan(9, [DE, renamed, configuration("never run")], study_text="with it again")
    folder.save_plan(replace(whole, configurations=[DE], seeds=range(1)), whole)
    assert extent(folder) == (["de", "renamed"], [0, 1, 2, 3])


def test_object_storage_is_no_work_folder():
    with pytest.raises(InputError, match="Use --mirror"):
        StudyFolder(Path("s3://bucket/results"), "demo")
