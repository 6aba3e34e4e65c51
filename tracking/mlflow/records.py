"""A finished run as MLflow shows it, and the journal's rows in that form."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pvcore.problems.problem import PARAMETERS, Floats

if TYPE_CHECKING:
    import pyarrow as pa

KEY_TAG = "pvbench.key"
REVISION_TAG = "pvbench.revision"
CURVE_POINTS = 50

# MLflow's limits, in characters.
_LONGEST_NAME, _LONGEST_PARAM, _LONGEST_TAG = 250, 6000, 8000
_NOT_IN_NAMES = re.compile(r"[^\w\- .]|^\.|\.$")

Points = Sequence[tuple[int, float]]  # (step, value), by rising step.


@dataclass(frozen=True, kw_only=True)
class MlflowRun:
    """A finished run. An experiment holds one for each ``key``.

    Logging a key again changes nothing, unless with another ``revision``: that replaces the run.
    """

    key: str
    name: str
    kind: str  # The tag that tells seeds, summaries and so on apart.
    started: int  # [ms since 1970]
    ended: int  # [ms since 1970]
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Points] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    artifacts: Mapping[str, Path | str] = field(default_factory=dict)  # A file, or its text.
    revision: str = ""

    def stored_params(self) -> dict[str, str]:
        return {_legal(name): str(value)[:_LONGEST_PARAM] for name, value in self.params.items()}

    def stored_metrics(self) -> dict[str, Points]:
        return {_legal(name): points for name, points in self.metrics.items() if points}

    def stored_tags(self) -> dict[str, str]:
        tags = {_legal(name): value[:_LONGEST_TAG] for name, value in self.tags.items()}
        tags |= {KEY_TAG: self.key, "kind": self.kind, "mlflow.runName": self.name[:_LONGEST_NAME]}
        return tags | {REVISION_TAG: self.revision} if self.revision else tags


def with_settings(params: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Params and then an optimizer's settings, which get a prefix where the name is taken."""
    merged = dict(params)
    for setting, value in settings.items():
        name = _legal(setting)
        while name in merged or name == "seed":  # Only a seed's run has that param.
            name = f"setting.{name}"
        merged[name] = value
    return merged


def seed_records(table: "pa.Table", rows: Sequence[int]) -> Iterator[MlflowRun]:
    """The records of these rows of a journal file."""
    from tracking.journal.parts import plain_columns

    columns = plain_columns(table)
    for row in rows:
        yield _seed_record({name: values[row] for name, values in columns.items()})


@lru_cache
def curve_steps(evaluations: int) -> NDArray[np.int64]:
    """Where curves are sampled: alike for equal budgets, and densest where they fall fastest."""
    shares = (np.arange(1, CURVE_POINTS + 1) / CURVE_POINTS) ** 2
    return np.array(sorted({math.ceil(round(share * evaluations, 6)) for share in shares}))


def curve_points(steps: NDArray[np.int64], values: Floats) -> Points:
    """A curve without its infinite start, which MLflow would draw at 1.8e308."""
    shown = np.isfinite(values)
    shown[-1] = True
    return list(zip(steps[shown].tolist(), values[shown].tolist(), strict=True))


def _seed_record(run: Mapping[str, Any]) -> MlflowRun:
    described = ("problem", "optimizer", "label", "population", "seed", "objective", "evaluations")
    metrics = {"rmse": _rmse_curve(run), "cpu_seconds": [(0, run["cpu_seconds"])]}
    fitted = zip(PARAMETERS, run["parameters"], strict=False)
    metrics |= {name: [(0, value)] for name, value in fitted}
    if run["rejected"]:
        metrics["rejected"] = [(0, float(run["rejected"]))]
    ended = run["finished_at"] // 1000
    return MlflowRun(
        key=run["key"],
        name=f"{run['label']} on {run['problem']}, seed {run['seed']}",
        kind="seed",
        started=ended - round(run["cpu_seconds"] * 1000),
        ended=ended,
        params=with_settings({name: run[name] for name in described}, _parsed(run["settings"])),
        metrics=metrics,
        tags={name: run[name] for name in ("host", "processor", "versions")},
    )


def _rmse_curve(run: Mapping[str, Any]) -> Points:
    steps = curve_steps(run["evaluations"])
    best = np.concatenate(([np.inf], run["curve_rmse"]))
    values = best[np.searchsorted(run["curve_evaluations"], steps, side="right")]
    values[-1] = run["rmse"]
    return curve_points(steps, values)


_parsed = lru_cache(json.loads)


@lru_cache(maxsize=1024)
def _legal(name: str) -> str:
    """A name that MLflow accepts for a param, metric or tag on every system."""
    return _NOT_IN_NAMES.sub("_", name[:_LONGEST_NAME]) or "_"
