import shutil

import pandas as pd
import pytest

from experiments.statistics.results import Results
from tests.experiments.made_up import configuration
from tests.experiments.report.reading import Read
from tests.tracking.made_up import DE, HOST, RANDOM, plan, result, stored
from tracking.journal import loading
from tracking.journal.journal import Journal
from tracking.journal.parts import part_paths
from tracking.mlflow.summaries import summary_records


@pytest.fixture
def both(tmp_path):
    """One journal opened both ways. Its seeds are out of order, in many files, and some twice."""
    folder = stored(tmp_path / "a", 3)
    for path in part_paths(stored(tmp_path / "b", 4).runs):
        shutil.copy(path, folder.runs)
    with Journal(folder) as journal:
        for seeds in ([9, 5], [8, 20, 4], [7, 6]):
            for one in (RANDOM, DE):
                journal.add(one, [(seed, result(seed)) for seed in seeds], HOST)
            journal.flush()
    asked = plan(10, [DE, configuration("never run"), RANDOM])
    return folder, folder.results(asked), loading.LargeResults(asked, folder.runs)


def test_large_results_equal_those_in_memory(both):
    _, small, large = both
    assert type(small) is Results and list(small.summary.runs) == [10, 10, 0]
    pd.testing.assert_frame_equal(large.summary, small.summary)
    for one in small.plan.configurations:
        ours, theirs = (r.of(one).reset_index(drop=True) for r in (large, small))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)
    assert [*summary_records(large)] == [*summary_records(small)]


def test_large_results_hold_no_curves_and_open_when_empty(tmp_path):
    folder = stored(tmp_path, 1000)
    results = folder.results(plan(10**6))
    assert len(results.runs) == 2000 and not results.complete
    assert results.runs.memory_usage(deep=True).sum() < 2000 * 80
    shutil.rmtree(folder.runs)
    assert list(folder.results(plan(10**6)).summary.runs) == [0, 0]


def test_a_report_loads_a_bounded_number_of_curves_at_once(both, monkeypatch):
    _, _, large = both
    for module in ("experiments.report.sections.findings", "experiments.statistics.results"):
        monkeypatch.setattr(f"{module}.MOST_CURVES", 4)
    loaded, load = [], large._load
    monkeypatch.setattr(large, "_load", lambda index: loaded.append(len(index)) or load(index))
    report = Read(large)
    assert max(loaded) == 4 and "the first 4 seeds" in report.findings
    assert report.column("leaderboard", "Runs") == ["10", "10"]


@pytest.mark.slow
def test_a_report_of_large_results(both):
    from experiments.report import write_report

    folder, _, large = both
    assert "Some CPU" in write_report(large, folder.report).read_text()
