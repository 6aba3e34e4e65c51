"""The journal's rows as MLflow's runs, under the names that the current plan gives them."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from tracking.mlflow.records import (
    MlflowRun,
    Points,
    best_so_far,
    curve_points,
    curve_steps,
    digest,
    legal,
    with_settings,
)

if TYPE_CHECKING:
    import pyarrow as pa

    from experiments.plan.plan import Configuration, Plan

# Each point of a curve is a row in MLflow's tables, so very many runs get fewer points each.
_POINTS, _POINTS_OF_MANY, _MANY = 50, 10, 2000
_MARKED_FIDELITIES = ("adjusted", "approximate", "external")
_OWN_METRICS = ("rmse", "value", "cpu_seconds", "rejected")
# Seeds and summaries need the same descriptions.
_DESCRIBED: "WeakKeyDictionary[Plan, dict[Configuration, Description]]" = WeakKeyDictionary()


class Description(NamedTuple):
    """What the runs of one configuration share in MLflow."""

    name: str
    params: Mapping[str, Any]
    tags: Mapping[str, str]
    parameter_metrics: Sequence[str]  # The metric of each fitted parameter.
    seeds: Container[int]
    points: int  # In a curve, at most.
    digest: str  # Of the name, params, tags and metrics.

    @property
    def curve_metric(self) -> str:
        """The metric that holds what was minimized. Only an RMSE is called one."""
        return "rmse" if self.params["loss"] == "rmse" else "value"

    def revision(self, finished_at: int) -> str:
        """Return a run's revision. It changes with a label, and when the run is done again."""
        return f"{self.digest}-{finished_at:x}"


def curve_length(runs: int) -> int:
    """Return how many points each curve gets when MLflow holds so many runs of one kind."""
    return _POINTS if runs <= _MANY else _POINTS_OF_MANY


def describe(plan: "Plan", configurations: Sequence["Configuration"]) -> list[Description]:
    """Return the description of each of these configurations of ``plan``."""
    points = curve_length(plan.runs)
    usual = _searchable(plan.seeds)
    known = _DESCRIBED.setdefault(plan, {})
    for c in configurations:
        if c not in known:
            known[c] = _describe(c, usual if c.seeds is None else _searchable(c.seeds), points)
    return [known[c] for c in configurations]


def seed_records(table: "pa.Table", descriptions: Mapping[str, Description]) -> Iterator[MlflowRun]:
    """Yield the record of each row of a journal's table."""
    from tracking.journal.parts import plain_columns

    columns = plain_columns(table)
    for values in zip(*columns.values(), strict=True):
        run = dict(zip(columns, values, strict=True))
        yield _seed_record(run, descriptions[run["configuration"]])


def _searchable(seeds: Sequence[int]) -> Container[int]:
    return seeds if isinstance(seeds, range) else frozenset(seeds)


def _describe(configuration: "Configuration", seeds: Container[int], points: int) -> Description:
    problem, optimizer, title = configuration.problem, configuration.optimizer, configuration.title
    fidelity = "external" if optimizer.language == "external" else optimizer.fidelity
    if fidelity in _MARKED_FIDELITIES and fidelity not in title:
        title = f"{title} [{fidelity}]"
    params = {
        "problem": problem.name,
        "optimizer": optimizer.name,
        "label": configuration.label,
        "population": configuration.population,
        "objective": problem.objective,
        "loss": problem.loss_name,
        "space": configuration.space,
        "evaluations": configuration.evaluations,
    }
    params = with_settings(params, dict(sorted(configuration.settings.items())))
    name, tags = f"{title} on {problem.name}", {"fidelity": fidelity}
    metrics = [
        f"parameter.{parameter}" if parameter in _OWN_METRICS else legal(parameter)
        for parameter in problem.parameter_names
    ]
    content = [name, {key: str(value) for key, value in params.items()}, tags, metrics]
    return Description(name, params, tags, metrics, seeds, points, digest(content)[:12])


def _seed_record(run: Mapping[str, Any], description: Description) -> MlflowRun:
    metrics: dict[str, Points] = {name: [(0, run[name])] for name in ("rmse", "value")}
    metrics[description.curve_metric] = _curve(run, description.points)
    fitted = zip(description.parameter_metrics, run["parameters"].tolist(), strict=True)
    metrics |= {name: [(0, value)] for name, value in fitted}
    if run["rejected"]:
        metrics["rejected"] = [(0, float(run["rejected"]))]
    started = ended = run["finished_at"] // 1000
    tags = dict(description.tags)
    if not math.isnan(run["cpu_seconds"]):  # Outside results have no CPU time and no host.
        metrics["cpu_seconds"] = [(0, run["cpu_seconds"])]
        started -= round(run["cpu_seconds"] * 1000)
        tags |= {name: run[name] for name in ("host", "processor", "versions")}
    return MlflowRun(
        key=run["key"],
        name=f"{description.name}, seed {run['seed']}",
        kind="seed",
        started=started,
        ended=ended,
        params={**description.params, "seed": run["seed"], "evaluations": run["evaluations"]},
        metrics=metrics,
        tags=tags,
        revision=description.revision(run["finished_at"]),
    )


def _curve(run: Mapping[str, Any], points: int) -> Points:
    """Return the best value so far. A run without a curve gets its last point only."""
    steps = curve_steps(run["evaluations"], points)
    values = best_so_far(run["curve_evaluations"], run["curve_rmse"], steps)
    values[-1] = run["value"]
    return curve_points(steps, values)
