"""The report of a study with many problems."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.report.charts import Line
from pvcore.proof import known
from pvcore.suites import suite
from tests.experiments.made_up import OPTIMUM, configuration, study
from tests.experiments.report.reading import Read, assert_legible

SIZE = 30


@pytest.fixture(scope="module")
def problems():
    return suite("modules")[:SIZE]


@pytest.fixture(scope="module")
def large(problems):
    """One optimizer always succeeds. The other does on thin films, and else has a gap of 1."""
    outcomes = {}
    for p in problems:
        gap = p.tags["technology"] != "Thin Film"
        outcomes[configuration("good", p, space="log")] = [(p.best_known, 100)] * 2
        outcomes[configuration("poor", p)] = [p.best_known * (1 + gap)] * 2
    return study(outcomes)


@pytest.fixture(scope="module")
def report(large):
    return Read(large)


def test_aggregates_lead_and_no_problem_has_files_of_its_own(report, problems):
    assert [s.title for s in report.sections if s.open and s.blocks] == ["Findings", "Overview"]
    assert not [name for name in [*report.tables, *report.charts] if "modules-" in name]
    assert report.column("winners", "Problem") == [f"{p.name} [synthetic]" for p in problems]
    assert len(report.tables["results"].rows) == 2 * SIZE
    assert f"better than all the rest (pairwise tests over {SIZE} problems" in report.findings


def test_a_problem_gets_its_own_figures_on_request(large, problems):
    name = problems[3].name
    report = Read(large, figures_for=[name])
    assert {f"rmse-{name}", f"errors-{name}"} <= report.tables.keys()
    assert [panel.title for panel in report.charts["convergence"].panels] == [f"{name} [synthetic]"]


def test_success_by_technology_and_the_map(report, problems):
    table = report.tables["success-by-technology"]
    rates = dict(zip(table.header[1:], table.rows[1][1:], strict=True))
    thin = sum(p.tags["technology"] == "Thin Film" for p in problems)
    assert rates.pop(f"Thin Film ({thin})") == "100.0"
    assert set(rates.values()) == {"0.0"}
    gaps = report.charts["problem-map"].panels[0].marks[0].values
    assert gaps == pytest.approx(np.array([[1e-6] * SIZE, [1e-6] * thin + [1] * (SIZE - thin)]))
    for name in ("problem-map", "success-by-noise"):
        assert_legible(report.charts[name])


def test_the_overall_ecdf_is_the_mean_of_the_problems_own(large, problems):
    report = Read(large, figures_for=[p.name for p in problems[:9]])
    few = Read(study({c: large.column(c, "value") for p in problems[:9] for c in large.on(p)}))

    def ends(panel):
        return [mark.y[-1] for mark in panel.marks if isinstance(mark, Line)]

    own = np.mean([ends(panel) for panel in report.charts["ecdf"].panels], axis=0)
    assert ends(few.charts["ecdf-overall"].panels[0]) == pytest.approx(own)
    assert own[0] == 1 > own[1] > 0


def test_recovery_is_the_median_relative_error(report, problems):
    errors = [abs(OPTIMUM[0] / p.true_parameters[0] - 1) for p in problems]
    assert report.column("recovery", "Iph [%]")[0].value == pytest.approx(100 * np.median(errors))


def test_the_report_proves_nothing_itself(problems, monkeypatch):
    monkeypatch.setattr(known.ProofJob, "run", lambda *_: pytest.fail("a proof was started"))
    unknown = replace(problems[0], current=problems[0].current * 1.0123)
    report = Read(study({configuration("a", unknown): [unknown.best_known]}))
    assert report.column("problems", "Optimum") == ["not proven"]
