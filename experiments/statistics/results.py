"""A plan joined to its finished runs, and ranked."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from experiments.plan.plan import Configuration, Plan
from experiments.statistics.descriptive import describe, merge_ties, places
from experiments.statistics.runtime import expected_cost, expected_cost_interval, first_reached
from experiments.statistics.success import rounding, success_target
from pvcore.problems.problem import Floats, Problem

MOST_CURVES = 10_000

_NUMBERS = ("seed", "value", "rmse", "evaluations", "cpu_seconds", "rejected")
# A best known value is recorded to 12 digits. A run must be lower by more than that to beat it.
_RECORDED_PRECISION = 1e-11


class Results:
    """The runs of a plan that have finished. Every statistic is of ``value``, the loss.

    ``runs`` holds journal rows. They join the plan on ``configuration`` and ``seed``, so equal
    entries share rows, and rows outside the plan are ignored.
    """

    def __init__(self, plan: Plan, runs: pd.DataFrame) -> None:
        self.plan = plan
        self.runs = _planned(plan, runs)
        self._spans = _spans(self.runs.configuration)
        self._numbers = {name: self.runs[name].to_numpy() for name in _NUMBERS}
        self._configurations: dict[str, list[Configuration]] = {}
        for configuration in plan.configurations:
            self._configurations.setdefault(configuration.problem.name, []).append(configuration)
        self._started = {
            name: [c for c in own if c.id in self._spans]
            for name, own in self._configurations.items()
        }
        self._best = {problem.name: self._best_value(problem) for problem in plan.problems}
        self._targets = {
            p.name: success_target(p, self._best[p.name], plan.tolerance) for p in plan.problems
        }

    @property
    def complete(self) -> bool:
        return len(self.runs) == self.plan.runs

    def of(self, configuration: Configuration, part: slice = slice(None)) -> pd.DataFrame:
        """The rows of a configuration by seed, or a ``part`` of them."""
        return self.runs.iloc[self.span(configuration)].iloc[part]

    def batches(self) -> Iterator[tuple[NDArray[np.intp], pd.DataFrame]]:
        """Every run once, with its curve and parameters: positions in ``runs``, and their rows."""
        yield np.arange(len(self.runs)), self.runs

    def curves(self, configuration: Configuration) -> pd.DataFrame:
        """The rows that a configuration's curves are drawn from. More would only cost memory."""
        return self.of(configuration, slice(MOST_CURVES))

    def span(self, configuration: Configuration) -> slice:
        """The positions of a configuration's rows in ``runs``."""
        return self._spans.get(configuration.id, slice(0, 0))

    def column(self, configuration: Configuration, name: str) -> NDArray[Any]:
        """A numeric column of those rows, without the cost of a DataFrame."""
        return self._numbers[name][self.span(configuration)]

    def paired_seeds(self, configuration: Configuration) -> NDArray[np.int64]:
        """The seeds by which these runs are paired with those of others.

        The seeds of outside runs mean nothing here, so they take the study's, in order.
        """
        seeds = self.column(configuration, "seed")
        if configuration.seeds is None or all(seed in self.plan.seeds for seed in seeds.tolist()):
            return seeds
        taken = sorted(self.plan.seeds[: len(seeds)])
        return np.r_[taken, taken[-1] + 1 + np.arange(len(seeds) - len(taken))]

    def on(self, problem: Problem) -> list[Configuration]:
        """The configurations of a problem that have runs, in the study's order."""
        return list(self._started[problem.name])

    def best(self, problem: Problem) -> float:
        """The best known value, or the least that the study found if that is lower."""
        return self._best[problem.name]

    def target(self, problem: Problem) -> float:
        """The value at or below which a run succeeds."""
        return self._targets[problem.name]

    def merge_ties(self, problem: Problem, values: ArrayLike) -> Floats:
        """Values on a problem, with those that tie made equal."""
        best, given = self.best(problem), np.asarray(values, dtype=np.float64)
        near = np.abs(given - best) <= rounding(problem)
        return merge_ties(np.where(near, best, given), self.plan.tolerance, best)

    def evaluations_to_success(self, configuration: Configuration) -> Floats:
        """For each row, the evaluations after which it had succeeded.

        It is inf for a run that never did, and NaN for an outside run that did but has no curve.
        """
        return self._progress[0][self.span(configuration)]

    def has_curves(self, configuration: Configuration) -> bool:
        """False for outside runs of which only the final points are known."""
        return bool(self._progress[1][self.span(configuration)].all())

    def ranks_speed(self, problem: Problem) -> bool:
        """Whether evaluations to success break ties here, which needs a curve from everyone."""
        return all(self.has_curves(c) for c in self.on(problem) if c.seeds is not None)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per configuration, by problem and then by rank.

        Rank goes by the median, where values within the study's tolerance tie, then by ``ert``,
        the expected evaluations to success, then by the mean. ``tied`` says that a rank is
        shared. ``cpu_seconds`` and ``spent``, the evaluations made, are the means of a run. A
        configuration without runs comes last, with no rank and no statistics.
        """
        return pd.DataFrame(self.summary_rows).astype({"population": "Int64", "rank": "Int64"})

    @cached_property
    def summary_rows(self) -> list[dict[str, Any]]:
        """The rows of ``summary``, without the cost of a DataFrame. They must not be changed."""
        return [row for problem in self.plan.problems for row in self._ranked(problem)]

    @cached_property
    def _progress(self) -> tuple[Floats, NDArray[np.bool_]]:
        """For each run, its evaluations to success and whether it has a curve."""
        targets = np.empty(len(self.runs))
        for configuration in self.plan.distinct:
            targets[self.span(configuration)] = self.target(configuration.problem)
        needed, recorded = np.empty(len(targets)), np.empty(len(targets), dtype=bool)
        for positions, rows in self.batches():
            needed[positions] = first_reached(rows, targets[positions])
            recorded[positions] = list(map(len, rows.curve_rmse))
        needed[~recorded & (self._numbers["value"] <= targets)] = np.nan
        return needed, recorded

    def _best_value(self, problem: Problem) -> float:
        found = min((self.column(c, "value").min() for c in self.on(problem)), default=math.inf)
        if (known := problem.best_known) is None:
            return float(found) if found < math.inf else 0.0
        margin = max(abs(known) * _RECORDED_PRECISION, rounding(problem))
        return float(found) if found < known - margin else known

    def _ranked(self, problem: Problem) -> list[dict[str, Any]]:
        rows = [self._summarize(c) for c in self._configurations[problem.name]]
        started = [row for row in rows if row["runs"]]
        median, mean = (
            self.merge_ties(problem, [row[name] for row in started]) for name in ("median", "mean")
        )
        speed = "ert" if self.ranks_speed(problem) else "success_rate"
        sign = 1 if speed == "ert" else -1
        ranks = places(median, [sign * row[speed] for row in started], mean)
        sharing = np.bincount(ranks)
        for row, rank in zip(started, ranks, strict=True):
            row.update(rank=int(rank), tied=bool(sharing[rank] > 1))
        return sorted(rows, key=lambda row: row["rank"] or math.inf)

    def _summarize(self, configuration: Configuration) -> dict[str, Any]:
        problem = configuration.problem
        span = self.span(configuration)
        values, spent, seconds, rejected = [
            self._numbers[name][span]
            for name in ("value", "evaluations", "cpu_seconds", "rejected")
        ]
        needed = self._progress[0][span]
        runs, successes = len(values), int(np.count_nonzero(needed != np.inf))
        ert_low, ert_high = expected_cost_interval(needed, spent)
        return {
            "problem": problem.name,
            "optimizer": configuration.optimizer.name,
            "label": configuration.label,
            "population": configuration.population,
            "runs": runs,
            "successes": successes,
            **describe(values),
            "cpu_seconds": float(seconds.sum()) / runs if runs else math.nan,
            "title": configuration.title,
            "configuration": configuration.id,
            "objective": problem.objective,
            "loss": problem.loss_name,
            "space": configuration.space,
            "evaluations": configuration.evaluations,
            "spent": float(spent.sum()) / runs if runs else math.nan,
            "stopped_early": int(np.count_nonzero(spent < configuration.evaluations)),
            "rank": None,
            "tied": False,
            "success_rate": successes / runs if runs else math.nan,
            "ert": expected_cost(needed, spent),
            "ert_low": ert_low,
            "ert_high": ert_high,
            "ert_seconds": expected_cost(needed, spent, seconds / np.maximum(spent, 1)),
            "best_known": None if problem.best_known is None else self.best(problem),
            "fidelity": configuration.optimizer.fidelity,
            "language": configuration.optimizer.language,
            "synthetic": problem.synthetic,
            "rejected": int(rejected.sum()),
        }


def _spans(configurations: "pd.Series[str]") -> dict[str, slice]:
    """The positions of each configuration's rows, which are adjacent."""
    codes, ids = configurations.factorize()
    edges = [0, *np.cumsum(np.bincount(codes)).tolist()]
    return dict(zip(ids.tolist(), map(slice, edges, edges[1:]), strict=True))


def _planned(plan: Plan, runs: pd.DataFrame) -> pd.DataFrame:
    """The plan's rows, each once, sorted so that a configuration's rows are adjacent."""
    if runs.empty:
        needed = ("configuration", *_NUMBERS, "curve_evaluations", "curve_rmse", "parameters")
        return runs.reindex(columns=list(dict.fromkeys([*runs.columns, *needed])))
    seeds = plan.seeds if isinstance(plan.seeds, range) else set(plan.seeds)
    seeded = {c.id for c in plan.configurations if c.seeds is None}
    outside = {c.id for c in plan.configurations if c.seeds is not None}
    codes, ids = runs.configuration.factorize()
    is_seeded, is_outside = np.array([(i in seeded, i in outside) for i in ids.tolist()])[codes].T
    rows = runs[is_outside | (is_seeded & np.array([seed in seeds for seed in runs.seed.tolist()]))]
    order = ["configuration", "seed"]
    return rows.drop_duplicates(order).sort_values(order, ignore_index=True)
