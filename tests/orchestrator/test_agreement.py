"""Whatever is edited, narrowed or deleted, the terminal, report, Python and MLflow agree."""

import json
import random
import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

from orchestrator import load_results
from orchestrator.cli.main import app
from tests.tracking.made_up import client_of, runs_of

CURVE = (Path(__file__).parents[2] / "examples/curve.csv").read_text().splitlines()
NAMES = ("de", "pso", "jaya", "lshade")
RESULTS = Path("pvbench-results")


def pvbench(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done


def run(*options):
    return pvbench("run", "s.yaml", "--workers", 0, "--json", *options)


class Study:
    """A study file, and the things that may happen to it. Each ends with a command."""

    def __init__(self, rng):
        self.rng, self.labels = rng, {name: name for name in NAMES[:3]}
        self.keys = {"name": "s", "seeds": 2, "evaluations": 300}
        Path("iv.csv").write_text("\n".join(CURVE))
        self.write()

    def write(self):
        entries = [{"name": name, "label": label} for name, label in self.labels.items()]
        content = self.keys | {
            "problems": [{"file": "iv.csv", "label": "iv"}],
            "optimizers": entries,
        }
        Path("s.yaml").write_text(yaml.safe_dump(content))
        run("--no-report")

    def swap_optimizers(self):
        self.labels = {name: self.labels.get(name, name) for name in self.rng.sample(NAMES, 2)}
        self.write()

    def relabel(self):
        name = self.rng.choice(list(self.labels))
        self.labels[name] = name if self.labels[name] != name else f"my-{name}"
        self.write()

    def change_budget_and_seeds(self):
        self.keys |= {
            "evaluations": 700 - self.keys["evaluations"],
            "seeds": self.rng.randint(1, 3),
        }
        self.write()

    def change_curve(self):
        Path("iv.csv").write_text("\n".join(CURVE[: -self.rng.randint(1, 3)]))
        run("--no-report")

    def narrow(self):
        before = set(load_results("s").key)
        names = [self.rng.choice(NAMES)]
        run("--no-report", "--seeds", self.rng.randint(1, 4), "--optimizers", *names)
        assert before <= set(load_results("s").key)

    def delete_journal_file(self):
        run("--no-report", "--seeds", 5)
        self.rng.choice(sorted(RESULTS.glob("s/runs/*.parquet"))).unlink()
        run("--no-report", "--seeds", 1)

    def delete_from_mlflow(self):
        client = client_of(RESULTS.absolute() / "mlflow.db")
        for kind in ("seed", "summary"):
            client.delete_run(self.rng.choice(runs_of(client, kind, "s")).info.run_id)
        shutil.rmtree(RESULTS / "mlartifacts")
        pvbench("sync", "s")


def assert_agreement(*, with_report):
    runs = load_results("s.yaml")
    medians = {label: rows.rmse.median() for label, rows in runs.groupby("label")}
    if with_report:
        shown = json.loads(pvbench("report", "s.yaml", "--json").stdout)
        table = pd.read_csv(RESULTS / "s/report/tables/rmse-iv.csv").query("Runs > 0")
        assert {row["label"]: row["median"] for row in shown if row["runs"]} == pytest.approx(
            medians
        )
        assert dict(zip(table.Optimizer, table.Median, strict=True)) == pytest.approx(medians)

    client = client_of(RESULTS.absolute() / "mlflow.db")
    seeds = [run.data for run in runs_of(client, "seed", "s")]
    assert Counter(
        (r.params["label"], int(r.params["seed"]), r.metrics["rmse"], r.metrics["cpu_seconds"])
        for r in seeds
    ) == Counter(zip(runs.label, runs.seed, runs.rmse, runs.cpu_seconds, strict=True))
    summaries = [run.data for run in runs_of(client, "summary", "s")]
    assert sorted(r.metrics["rank"] for r in summaries) == list(range(1, len(medians) + 1))
    assert {r.params["label"]: r.metrics["rmse_median"] for r in summaries} == pytest.approx(
        medians
    )
    [study] = runs_of(client, "study", "s")
    assert study.data.metrics["runs"] == len(runs)
    copy = Path(client.download_artifacts(study.info.run_id, ""))
    assert (copy / "study.yaml").read_text() == Path("s.yaml").read_text()
    if with_report or (copy / "report").exists():
        table = pd.read_csv(copy / "report/tables/rmse-iv.csv").query("Runs > 0")
        assert dict(zip(table.Optimizer, table.Median, strict=True)) == pytest.approx(medians)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_all_views_agree_after_random_edits_narrowed_runs_and_deletions():
    rng = random.Random(16)
    study = Study(rng)
    events = 2 * [study.swap_optimizers, study.relabel, study.narrow, study.change_budget_and_seeds]
    events += [study.change_curve, study.delete_journal_file, study.delete_from_mlflow]
    rng.shuffle(events)
    for step, event in enumerate(events):
        event()
        assert_agreement(with_report=step % 8 == 2)


@pytest.mark.slow
def test_a_narrowed_run_leaves_the_report_and_a_repeat_prints_the_same():
    Study(random.Random(0))
    first, page = run(), RESULTS / "s/report/index.html"
    whole, database = page.read_bytes(), (RESULTS / "mlflow.db").read_bytes()
    again = run()
    assert (again.stdout, again.stderr) == (first.stdout, first.stderr)
    assert "report-selection" in run("--seeds", 1, "--optimizers", "de").stderr
    pvbench("report", "s", "--control", "jaya", "--output", "elsewhere")
    assert "jaya" in pd.read_csv("elsewhere/tables/pairwise.csv").to_string()
    assert page.read_bytes() == whole != Path("elsewhere/index.html").read_bytes()
    assert (RESULTS / "mlflow.db").read_bytes() == database

    for damage in (page.unlink, lambda: shutil.rmtree(RESULTS / "mlartifacts")):
        run()
        damage()
        run()
        assert [file.read_bytes() for file in RESULTS.rglob("report/index.html")] == [whole] * 2
