"""Saved views of the experiments. Without one, MLflow's table shows no result at all."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from urllib.parse import urlencode

_VIEW_TAG = "mlflow.sharedViewState."
# It opens an experiment on the table of runs, and not on MLflow's pages for language models.
_KIND_TAG = {"mlflow.experimentKind": "custom_model_development"}
_SUMMARIES = "tags.kind = 'summary'"


def study_tags(losses: Collection[str] = ("rmse",)) -> dict[str, str]:
    """Return the tags of the experiment of a study with these losses."""
    minimized = sorted({"rmse" if loss == "rmse" else "value" for loss in losses})
    who = ["problem", "optimizer", "population", "space", *["loss"] * ("value" in minimized)]
    statistics = [f"{name}_{statistic}" for name in minimized for statistic in ("median", "min")]
    of_summaries = _columns(
        ["rank", *statistics, "success_rate", "ert_evaluations", "cpu_ms"], who, ["fidelity"]
    )
    of_seeds = _columns(
        [*sorted({"rmse", *minimized}), "cpu_seconds"], [*who, "seed"], ["fidelity"]
    )
    curves = [_line(name) for name in minimized]
    summaries = of_summaries | _charts("Convergence and cost", [*curves, _bars("cpu_ms")])
    seeds = of_seeds | _charts("Convergence", curves)
    return _tags(
        {
            "summaries": ("Summaries", {"searchFilter": _SUMMARIES} | summaries),
            "seeds": ("Seeds", {"searchFilter": "tags.kind = 'seed'"} | seeds),
            "all": ("All runs", {"searchFilter": ""} | seeds),
        }
    )


def trials_tags(settings: Iterable[str]) -> dict[str, str]:
    """Return the tags of a tuning's experiment. Its view has the least score, the best, first."""
    state = _columns(["score"], ["label", *settings], ["best", "state"])
    state |= {"searchFilter": "", "orderByKey": "metrics.`score`", "orderByAsc": True}
    return _tags({"trials": ("Trials, best first", state | _charts("Score", [_bars("score")]))})


def page(experiment_id: str, tags: Iterable[str], view: str) -> str:
    """Return the address of a view in the UI, or of the plain table if the experiment lacks it."""
    query = {"workflowType": "machine_learning"}
    if _VIEW_TAG + view in tags:
        query["viewStateShareKey"] = view
    elif view == "summaries":
        query["searchFilter"] = _SUMMARIES
    return f"/#/experiments/{experiment_id}/runs?{urlencode(query)}"


def _tags(views: Mapping[str, tuple[str, Mapping[str, Any]]]) -> dict[str, str]:
    return _KIND_TAG | {
        _VIEW_TAG + key: json.dumps({"name": name, "createdAt": 0, "state": json.dumps(state)})
        for key, (name, state) in views.items()
    }


def _columns(metrics: Iterable[str], params: Iterable[str], tags: Iterable[str]) -> dict[str, Any]:
    groups = {"metrics": metrics, "tags": tags, "params": params}
    columns = [f"{group}.`{name}`" for group, names in groups.items() for name in names]
    fixed = ["attributes.`Run Name`", "runDateAndNestInfo", "duration"]
    return {"selectedColumns": columns, "columnOrder": fixed + columns}


def _line(metric: str) -> dict[str, Any]:
    line = {"type": "LINE", "scaleType": "log", "xAxisKey": "step", "displayPoints": False}
    # Without a smoothness, the UI would draw a moving average.
    return line | {"metricKey": metric, "lineSmoothness": 0}


def _bars(metric: str) -> dict[str, Any]:
    return {"type": "BAR", "metricKey": metric}


def _charts(title: str, charts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return a section of charts, which stands above those that the UI adds itself."""
    section = {"uuid": "pvbench", "name": title, "display": True, "columns": 2, "cardHeight": 500}
    return {
        "compareRunCharts": [
            {"uuid": chart["metricKey"], "metricSectionId": "pvbench", "deleted": False, **chart}
            for chart in charts
        ],
        "compareRunSections": [section],
        "runsHiddenMode": "FIRST_20_RUNS",
    }
