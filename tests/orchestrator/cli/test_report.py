import json

import pytest

from experiments.plan.plan import Plan
from pvcore import minimize
from pvcore.runtime.host import describe
from tests.experiments.made_up import BUDGET, SDM, configuration
from tracking.journal.folder import StudyFolder
from tracking.journal.journal import Journal


def test_a_half_finished_study_is_reported_from_its_journal_while_it_runs(pvbench, tmp_path):
    started, waiting = configuration("de"), configuration("aplo")
    plan = Plan(name="half", configurations=[started, waiting], seeds=range(3))
    runs = [(seed, minimize(SDM, "de", evaluations=BUDGET, seed=seed)) for seed in range(2)]
    folder = StudyFolder(tmp_path / "pvbench-results", plan.name)
    with folder.lock():
        folder.save_plan(plan)
        with Journal(folder) as journal:
            journal.add(started, runs, describe())
        done = pvbench("report", "half", "--json")

    assert json.loads(done.stdout)[0]["min"] == min(result.rmse for _, result in runs)
    assert "pvbench-results/half/report/index.html" in done.stderr
    page = (folder.report / "index.html").read_text()
    assert "incomplete: 2 of 6 runs" in page
    assert describe().processor in page


def test_a_study_that_has_not_run_is_refused(pvbench, tmp_path):
    assert "no results of aplo" in pvbench("report", "aplo", status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_control_without_an_output_changes_the_study_s_own_report(pvbench, tmp_path):
    plan = Plan(name="two", configurations=[configuration("de"), configuration("pso")], seeds=[0])
    folder = StudyFolder(tmp_path / "pvbench-results", plan.name)
    folder.save_plan(plan)
    with Journal(folder) as journal:
        for c in plan.configurations:
            journal.add(c, [(0, minimize(SDM, c.label, evaluations=BUDGET))], describe())

    assert "two/report/index.html" in pvbench("report", "two", "--control", "pso").stderr
    assert "PSO, which was chosen as the control" in (folder.report / "index.html").read_text()
    pvbench("report", "two")
    assert "chosen as the control" not in (folder.report / "index.html").read_text()
