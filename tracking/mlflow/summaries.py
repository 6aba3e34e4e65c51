"""The runs that make an experiment easy to browse: one per configuration, and one for the study."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.report.styles import styles
from experiments.statistics.descriptive import quantile
from experiments.statistics.results import Results
from pvcore.problems.problem import Floats
from tracking.mlflow.records import (
    MlflowRun,
    Points,
    best_so_far,
    curve_points,
    curve_steps,
    digest,
)
from tracking.mlflow.seed_runs import curve_length, describe

_STATISTICS = ("min", "median", "mean", "max", "std")
# Further columns of ``Results.summary``, and the metrics that they become.
_METRICS = {
    **{name: name for name in ("rank", "runs", "successes", "success_rate", "cpu_seconds")},
    "ert": "ert_evaluations",
    "ert_seconds": "ert_seconds",
}


def summary_records(results: Results) -> Iterator[MlflowRun]:
    """Yield a summary for each configuration that has runs."""
    if results.runs.empty:
        return
    plan, latest = results.plan, _latest(results)
    rows = [row for row in results.summary_rows if row["runs"]]
    by_place = {(c.problem.name, c.title): c for c in plan.configurations}
    configurations = [by_place[row["problem"], row["title"]] for row in rows]
    colours = {title: style.colour for title, style in styles(plan).items()}
    curves = _median_curves(results, curve_length(len(rows)))
    described = zip(rows, configurations, describe(plan, configurations), strict=True)
    for place, (row, configuration, description) in enumerate(described, 1):
        time = latest - place
        tags = {
            "data": "synthetic" if row["synthetic"] else "measured",
            "mlflow.runColor": colours[row["title"]],
        }
        record = MlflowRun(
            # Not the configuration's id, so that the summary of edited settings replaces the old.
            key=digest(["summary", row["problem"], row["label"], configuration.population]),
            name=description.name,
            kind="summary",
            started=time,
            ended=time,
            params=description.params,
            metrics=_metrics(description.curve_metric, curves[configuration.id], row),
            tags={**description.tags, **tags},
        )
        yield record.with_revision()


def study_records(results: Results, report: Path | None) -> list[MlflowRun]:
    """Return the study's own run, which holds its file and the report in the folder ``report``."""
    if results.runs.empty:
        return []
    plan, time = results.plan, _latest(results)
    artifacts: dict[str, Path | str] = {"study.yaml": plan.study_text} if plan.study_text else {}
    if report is not None:
        for file in sorted(report.rglob("*")):
            name = f"report/{file.relative_to(report).as_posix()}"
            if file.is_file() and "/." not in name:
                artifacts[name] = file.absolute()
    record = MlflowRun(
        key=digest(["study"]),
        name=f"{plan.name}: report and study file",
        kind="study",
        started=time,
        ended=time,
        metrics={"runs": [(0, float(len(results.runs)))], "runs_planned": [(0, float(plan.runs))]},
        tags={"mlflow.note.content": plan.description, "command": plan.command},
        artifacts=artifacts,
    )
    return [record.with_revision()]


def _latest(results: Results) -> int:
    """Return the study's time [ms]. MLflow lists it first, and then the summaries by rank."""
    return int(results.runs.finished_at.max().timestamp() * 1000) + len(results.summary_rows) + 1


def _median_curves(results: Results, points: int) -> dict[str, tuple[NDArray[np.int64], Floats]]:
    """Return the steps and values of each configuration's median curve, in one pass."""
    steps = {c.id: curve_steps(c.evaluations, points) for c in results.plan.distinct}
    sampled = np.empty((len(results.runs), points))
    for positions, rows in results.batches():
        columns = (
            rows[name].tolist() for name in ("configuration", "curve_evaluations", "curve_rmse")
        )
        for position, configuration, spent, curve in zip(positions, *columns, strict=True):
            values = best_so_far(spent, curve, steps[configuration])
            sampled[position, : len(values)] = values
    return {
        c.id: (steps[c.id], quantile(runs[:, : len(steps[c.id])], 0.5))
        for c in results.plan.distinct
        if len(runs := sampled[results.span(c)])
    }


def _metrics(
    name: str, curve: tuple[NDArray[np.int64], Floats], row: Mapping[Any, Any]
) -> dict[str, Points]:
    """Return a summary's metrics. ``name`` is that of what was minimized."""
    values = {f"{name}_{statistic}": row[statistic] for statistic in _STATISTICS}
    values |= {metric: row[column] for column, metric in _METRICS.items()}
    values["cpu_ms"] = row["cpu_seconds"] * 1000  # Charts label 4 ms as 0.00 seconds.
    steps, medians = curve[0], np.maximum(curve[1], row["median"])
    medians[-1] = row["median"]
    metrics: dict[str, Points] = {name: curve_points(steps, medians)}
    # What is not known is left out, and so is infinity, which MLflow would show as 1.8e308.
    return metrics | {
        metric: [(0, float(value))] for metric, value in values.items() if math.isfinite(value)
    }
