import json
import subprocess
import sys
from dataclasses import replace
from math import inf
from pathlib import Path
from types import SimpleNamespace

from experiments.plan.builder import make_plan
from experiments.statistics.results import Results
from experiments.study.study import load_study
from orchestrator import terminal
from orchestrator.cli.study_output import print_results
from tests.experiments.made_up import BEST, SDM, configuration, study

CONTRACT = {"problem", "optimizer", "label", "population", "runs", "successes", "cpu_seconds"}
CONTRACT |= {"min", "median", "mean", "max", "std"}


def test_json_is_strict_and_has_the_promised_fields(capsys):
    lone = configuration("lone", population=None)
    print_results(study({"a": [inf], lone: [BEST], "waiting": []}), as_json=True)
    output = capsys.readouterr()
    first, second, third = json.loads(output.out)
    assert set(first) >= CONTRACT
    assert (first["label"], first["population"], first["median"]) == ("lone", None, BEST)
    assert (second["population"], second["median"], third["runs"]) == (20, None, 0)
    assert "incomplete: 2 of 3 runs" in output.err


def test_the_table_is_ranked_and_names_the_objective(capsys):
    rough = configuration("[bold]ga", fidelity="approximate")
    print_results(study({rough: [2e-3], "a": [BEST], "b": [BEST]}), as_json=False)
    title, _, _, *rows = capsys.readouterr().out.splitlines()
    assert title.startswith("rtc-sdm: residual RMSE [A] after 1,000 evaluations")
    assert [row.split()[:3] for row in rows[:3]] == [
        ["=1", "a", "1"],
        ["=1", "b", "1"],
        ["3", "[bold]ga", "[approximate]"],
    ]


def test_rejected_points_are_reported(capsys):
    results = study({"wild": [2e-3, 2e-3]})
    print_results(Results(results.plan, results.runs.assign(rejected=600)), as_json=True)
    assert "wild (1,200)" in capsys.readouterr().err


def test_a_papers_study_shows_its_figures_and_claims(capsys):
    plan = make_plan(load_study("aplo"))
    print_results(study({c: [1.0] * 10 for c in plan.configurations}, paper="aplo"), as_json=False)
    output = capsys.readouterr().out
    assert "pwp201: published beside measured residual RMSE" in output
    assert "Not reproduced: APLO reaches the optimum" in output


def test_the_output_ends_with_the_findings(capsys):
    print_results(study({"second": [3e-3] * 10, "first": [2e-3] * 10}), as_json=False)
    ending = " ".join(capsys.readouterr().out.rpartition("Findings")[2].split())
    assert ending.index("first") < ending.index("second") and "significant" in ending


def test_a_large_study_is_summarized(capsys):
    problems = [replace(SDM, name=f"p{k}", temperature=k) for k in range(40)]
    runs = {configuration(n, p): [v] for p in problems for n, v in (("a", 3e-3), ("b", 2e-3))}
    print_results(study(runs), as_json=False)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "Leaderboard over 40 problems" and len(lines) < 20
    assert lines[3].split()[:3] == ["1", "b", "1.00"]


def test_the_ranked_table_loads_nothing_slow():
    script = (
        "import sys; from orchestrator.cli.study_output import print_results\n"
        "from tests.experiments.made_up import study\n"
        "print_results(study({'a': [2e-3]}), as_json=False)\n"
        "print({'matplotlib', 'pvlib', 'mlflow'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[3])
    assert output.split()[-1] == b"set()"


def test_the_time_left_leaves_out_the_start_up(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=iter([0, 30, 40, 41]).__next__))
    with terminal.progress(101, "runs") as advance:
        for count in (1, 50, 50):
            advance(count)
    lines = ["1/101 runs", "51/101 runs, about 0:00:10 left", "101/101 runs"]
    assert capsys.readouterr().err.splitlines() == lines
