"""Saved views of a study's experiment. Without one, MLflow's table shows no result at all."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

# It opens an experiment on the table of runs, and not on MLflow's pages for language models.
PLAIN_TAGS = {"mlflow.experimentKind": "custom_model_development"}

_VIEW_TAG = "mlflow.sharedViewState."
_SUMMARIES = "tags.kind = 'summary'"


def study_tags() -> dict[str, str]:
    """The tags of a new study's experiment. The UI lists its views under "Views"."""
    statistics = ("rank", "rmse_median", "rmse_min", "success_rate", "ert_evaluations", "cpu_ms")
    who = ("problem", "optimizer", "population")
    of_seeds = _columns(("rmse", "cpu_seconds"), (*who, "seed")) | _charts("cpu_seconds")
    views = {
        "all": ("All runs", "", of_seeds),
        "summaries": ("Summaries", _SUMMARIES, _columns(statistics, who) | _charts("cpu_ms")),
        "seeds": ("Seeds", "tags.kind = 'seed'", of_seeds),
    }
    tags = {}
    for key, (name, search, layout) in views.items():
        state = {"searchFilter": search} | layout
        tags[_VIEW_TAG + key] = json.dumps(
            {"name": name, "createdAt": 0, "state": json.dumps(state)}
        )
    return PLAIN_TAGS | tags


def page(experiment_id: str, tags: Iterable[str], view: str) -> str:
    """The address of a view within the UI, or of the plain table if the experiment lacks it."""
    query = {"workflowType": "machine_learning"}
    if _VIEW_TAG + view in tags:
        query["viewStateShareKey"] = view
    elif view == "summaries":
        query["searchFilter"] = _SUMMARIES
    return f"/#/experiments/{experiment_id}/runs?{urlencode(query)}"


def _columns(metrics: Iterable[str], params: Iterable[str]) -> dict[str, Any]:
    columns = [*(f"metrics.`{name}`" for name in metrics), *(f"params.`{name}`" for name in params)]
    fixed = ["attributes.`Run Name`", "runDateAndNestInfo", "duration"]
    return {"selectedColumns": columns, "columnOrder": fixed + columns}


def _charts(cpu_metric: str) -> dict[str, Any]:
    """Convergence on a log scale and CPU time, above the charts that the UI adds itself."""
    line = {"type": "LINE", "scaleType": "log", "xAxisKey": "step", "displayPoints": False}
    line["lineSmoothness"] = 0  # Left out, the UI would draw a moving average.
    charts = [
        {"uuid": metric, "metricKey": metric, "metricSectionId": "pvbench", "deleted": False} | kind
        for metric, kind in (("rmse", line), (cpu_metric, {"type": "BAR"}))
    ]
    section = {"uuid": "pvbench", "name": "Convergence and cost", "display": True, "columns": 2}
    return {
        "compareRunCharts": charts,
        "compareRunSections": [section | {"cardHeight": 500}],
        "runsHiddenMode": "FIRST_20_RUNS",
    }
