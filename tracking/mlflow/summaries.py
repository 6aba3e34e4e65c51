"""The runs that make an experiment easy to browse: one per configuration, and one for the study."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.plan.plan import Configuration
from experiments.report.view import style
from experiments.statistics.descriptive import quantile
from experiments.statistics.results import Results
from experiments.statistics.runtime import rmse_at
from tracking.journal.folder import StudyFolder
from tracking.mlflow.records import MlflowRun, Points, curve_points, curve_steps, with_settings

# Columns of ``Results.summary``, and the metrics that they become.
_METRICS = {
    **{name: f"rmse_{name}" for name in ("min", "median", "mean", "max", "std")},
    **{name: name for name in ("rank", "runs", "successes", "success_rate", "cpu_seconds")},
    "ert": "ert_evaluations",
    "ert_seconds": "ert_seconds",
}


def overview_records(results: Results, folder: StudyFolder) -> list[MlflowRun]:
    """A summary for each configuration that has runs, and then the study's own run."""
    if results.runs.empty:
        return []
    # MLflow lists the latest first. These times put the study on top, then summaries by rank.
    latest = int(results.runs.finished_at.max().timestamp() * 1000) + len(results.summary) + 1
    return [*_summaries(results, latest - 1), _study(results, folder, latest)]


def _summaries(results: Results, latest: int) -> Iterator[MlflowRun]:
    configurations = {(c.problem.name, c.title): c for c in results.plan.configurations}
    titles = list(dict.fromkeys(title for _, title in configurations))
    for place, row in enumerate(results.summary.to_dict("records")):
        if row["runs"]:
            configuration = configurations[row["problem"], row["title"]]
            record = _summary(results, configuration, row, latest - place)
            colour = {"mlflow.runColor": style(titles.index(row["title"])).colour}
            yield _revised(replace(record, tags={**record.tags, **colour}))


def _summary(
    results: Results, configuration: Configuration, row: Mapping[Any, Any], time: int
) -> MlflowRun:
    described = {name: row[name] for name in ("problem", "optimizer", "label")}
    described |= {"population": configuration.population}
    params = described | {name: row[name] for name in ("objective", "evaluations")}
    metrics: dict[str, Points] = {"rmse": _median_curve(results, configuration, row["median"])}
    metrics["cpu_ms"] = [(0, row["cpu_seconds"] * 1000)]  # Charts label 4 ms as 0.00 seconds.
    for column, name in _METRICS.items():
        if math.isfinite(row[column]):  # MLflow would show 1.8e308.
            metrics[name] = [(0, float(row[column]))]
    return MlflowRun(
        # Not the configuration's id, so that the summary of edited settings replaces the old one.
        key=_digest(["summary", row["problem"], row["label"], configuration.population]),
        name=f"{configuration.title} on {row['problem']}",
        kind="summary",
        started=time,
        ended=time,
        params=with_settings(params, configuration.settings),
        metrics=metrics,
        tags={"fidelity": row["fidelity"], "data": "synthetic" if row["synthetic"] else "measured"},
    )


def _median_curve(results: Results, configuration: Configuration, median: float) -> Points:
    steps = curve_steps(configuration.evaluations)
    rows = results.curves(configuration)
    values = np.maximum(quantile(rmse_at(rows, steps), 0.5), median)
    values[-1] = median
    return curve_points(steps, values)


def _study(results: Results, folder: StudyFolder, time: int) -> MlflowRun:
    plan = results.plan
    artifacts: dict[str, Path | str] = {"study.yaml": plan.study_text} if plan.study_text else {}
    for file in sorted(folder.report.rglob("*")):
        name = file.relative_to(folder.path).as_posix()
        if file.is_file() and "/." not in name:
            artifacts[name] = file.absolute()
    tags = {"mlflow.note.content": plan.description, "command": plan.command}
    record = MlflowRun(
        key=_digest(["study"]),
        name=f"{plan.name}: report and study file",
        kind="study",
        started=time,
        ended=time,
        metrics={"runs": [(0, float(len(results.runs)))], "runs_planned": [(0, float(plan.runs))]},
        tags={name: text for name, text in tags.items() if text},
        artifacts=artifacts,
    )
    return _revised(record)


def _revised(record: MlflowRun) -> MlflowRun:
    """The record with a revision that changes when its content does."""
    artifacts = {
        name: hashlib.sha256(source.read_bytes()).hexdigest()
        if isinstance(source, Path)
        else source
        for name, source in record.artifacts.items()
    }
    params = sorted(record.stored_params().items())
    content = [record.name, params, record.metrics, record.tags, artifacts]
    return replace(record, revision=_digest(content))


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]
