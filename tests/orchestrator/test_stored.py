import pytest

from orchestrator.stored import open_results
from pvcore import InputError
from tests.tracking.made_up import stored


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return stored(tmp_path / "pvbench-results", 4).workdir


@pytest.mark.parametrize("study", ["demo", "DEMO", "demo.yaml", "renamed.yaml"])
def test_results_open_by_name_or_file_without_the_studys_data(workdir, tmp_path, study):
    text = "name: demo\nproblems: [rtc-sdm]\noptimizers: [{name: mine, source: 'gone.py:search'}]"
    (tmp_path / "renamed.yaml").write_text(text)
    folder, results = open_results(study, workdir)
    assert folder.name == "demo" and results.complete and len(results.runs) == 8


def test_a_part_of_the_results(workdir):
    _, results = open_results("demo", workdir, seeds=2, optimizers=["de"])
    assert list(results.runs.key) == [results.plan.configurations[0].key(s) for s in (0, 1)]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("dmeo", "Did you mean 'demo'"),
        ("aplo", "no results of aplo. Run `pvbench run aplo`"),
        ("x" * 5000, "Choose from: demo"),
    ],
    ids=["misspelt", "not run", "too long"],
)
def test_a_study_without_results_is_explained(workdir, study, message):
    with pytest.raises(InputError, match=message):
        open_results(study, workdir)


def test_sync_sends_what_is_missing_and_then_nothing(workdir, pvbench):
    assert "Sent 11 runs" in pvbench("sync", "demo").stderr
    assert "Nothing to send" in pvbench("sync", "demo").stderr
    assert "no results of aplo" in pvbench("sync", "aplo", "--workdir", "none", status=2).stderr
    assert not (workdir.parent / "none").exists()
