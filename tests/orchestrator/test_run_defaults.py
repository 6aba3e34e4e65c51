"""``run``, ``tune``, ``fit`` and ``ui`` work with their defaults, on every platform."""

import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import pytest

from pvcore.processes import ChildProcess

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-P", "-m", "orchestrator"]
STUDY = "{name: small, evaluations: 2000, seeds: 3, problems: [rtc-sdm], optimizers: [de]}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("PVBENCH_EXECUTOR", raising=False)
    folder = tmp_path / "my études"
    folder.mkdir()
    (folder / "small.yaml").write_text(STUDY)
    return folder


def pvbench(folder, *arguments):
    done = subprocess.run(
        [*COMMAND, *arguments], cwd=folder, capture_output=True, encoding="utf-8", timeout=900
    )
    assert done.returncode == 0, done.stderr
    return done


def test_run_and_ui(folder):
    assert "MLflow:" in pvbench(folder, "run", "small.yaml").stderr
    results = folder / "pvbench-results" / "small"
    assert len(pd.read_parquet(results / "runs")) == 3
    assert (results / "report" / "figures" / "convergence.pdf").is_file()
    with ChildProcess([*COMMAND, "ui"], cwd=folder, stdout=subprocess.PIPE, text=True) as ui:
        try:
            server = next(filter(None, (re.search(r"http://[\d.:]+", line) for line in ui.stdout)))
            url = f"{server[0]}/api/2.0/mlflow/experiments/get-by-name?experiment_name=small"
            with build_opener(ProxyHandler({})).open(url, timeout=120) as reply:
                assert json.load(reply)["experiment"]["name"] == "small"
        finally:
            ui.kill()


def test_tune(folder):
    pvbench(folder, "tune", "small.yaml", "--trials", "2", "--no-report")
    assert list(folder.glob("pvbench-results/**/optuna.db"))


def test_fit(folder):
    curve = Path(__file__).parents[2] / "examples" / "curve.csv"
    assert "RMSE" in pvbench(folder, "fit", str(curve)).stdout
