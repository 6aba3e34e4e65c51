import json
from dataclasses import replace

import pytest

import pvcore
from pvcore.models.revisions import KERNEL_REVISIONS
from pvcore.runtime import registry
from pvcore.runtime.task import Task
from tests.pvcore.models.recorded import COMMAND, FILE, changed, fingerprints

RECORDED = json.loads(FILE.read_text())


@pytest.mark.parametrize("kernel", KERNEL_REVISIONS)
def test_a_kernel_changes_only_with_its_revision(kernel):
    now, then = fingerprints(kernel), RECORDED[kernel]
    assert now["revision"] == then["revision"], f"run {COMMAND}"
    assert changed(now, then) == [], f"raise the revision of {kernel!r}, then run {COMMAND}"


def test_a_raised_revision_changes_the_keys_of_the_runs_that_use_the_kernel(monkeypatch):
    def task(objective):
        problem, de = pvcore.problem("rtc-sdm", objective=objective), registry.optimizer("de")
        return Task(problem=problem, optimizer=de, population=6, settings={}, evaluations=10)

    residual, current = task("residual"), task("current")
    monkeypatch.setitem(KERNEL_REVISIONS, "current", KERNEL_REVISIONS["current"] + 1)
    assert task("residual").identity() == residual.identity()
    assert task("current").identity() != current.identity()
    stored = replace(task("current"), kernel_revisions=current.kernel_revisions)
    assert stored.identity() == current.identity()


def test_the_revision_of_the_kit_is_in_the_keys_of_users_compiled_optimizers_alone():
    de, problem = registry.optimizer("de"), pvcore.problem("rtc-sdm")
    own = replace(de, revision="a hash")
    for optimizer, revised in [(de, False), (own, True), (replace(own, language="python"), False)]:
        task = Task(problem=problem, optimizer=optimizer, population=6, settings={}, evaluations=9)
        assert (task.identity() != replace(task, kernel_revisions={}).identity()) == revised
