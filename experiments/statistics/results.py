"""A plan joined to its finished runs, and ranked."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from experiments.plan.plan import Configuration, Plan
from experiments.statistics.descriptive import describe, merge_ties, places
from experiments.statistics.runtime import evaluations_to, expected_cost
from experiments.statistics.success import rounding, success_target
from pvcore.problems.problem import Floats, Problem

MOST_CURVES = 10_000
_NUMBERS = ("seed", "rmse", "evaluations", "cpu_seconds", "rejected")


class Results:
    """The runs of a plan that have finished.

    ``runs`` holds journal rows. They join the plan on ``configuration`` and ``seed``, so twins
    share rows, and rows outside the plan are ignored.
    """

    def __init__(self, plan: Plan, runs: pd.DataFrame) -> None:
        self.plan = plan
        self.runs = _planned(plan, runs)
        self._positions = self.runs.groupby("configuration", observed=True).indices
        self._numbers = {name: self.runs[name].to_numpy() for name in _NUMBERS}
        self._configurations: dict[str, list[Configuration]] = {}
        for configuration in plan.configurations:
            self._configurations.setdefault(configuration.problem.name, []).append(configuration)
        self._best = {problem.name: self._best_value(problem) for problem in plan.problems}
        self._needed: dict[tuple[str, float], Floats] = {}

    @property
    def complete(self) -> bool:
        return len(self.runs) == self.plan.runs

    def of(self, configuration: Configuration, part: slice = slice(None)) -> pd.DataFrame:
        """The rows of a configuration by seed, or a ``part`` of them."""
        return self.runs.iloc[self._span(configuration)].iloc[part]

    def curves(self, configuration: Configuration) -> pd.DataFrame:
        """The rows that a configuration's curves are drawn from. More would only cost memory."""
        return self.of(configuration, slice(MOST_CURVES))

    def column(self, configuration: Configuration, name: str) -> NDArray[Any]:
        """A numeric column of those rows, without the cost of a DataFrame."""
        return self._numbers[name][self._span(configuration)]

    def on(self, problem: Problem) -> list[Configuration]:
        """The configurations of a problem that have runs, in the study's order."""
        return [c for c in self._configurations[problem.name] if c.id in self._positions]

    def best(self, problem: Problem) -> float:
        """The best known RMSE [A]; where none is known, the least that the study found."""
        return self._best[problem.name]

    def target(self, problem: Problem) -> float:
        """The RMSE [A] at or below which a run succeeds."""
        return success_target(problem, self.best(problem), self.plan.tolerance)

    def merge_ties(self, problem: Problem, rmse: ArrayLike) -> Floats:
        """RMSEs on a problem, with those that tie made equal."""
        best, values = self.best(problem), np.asarray(rmse, dtype=np.float64)
        near = np.abs(values - best) <= rounding(problem)
        return merge_ties(np.where(near, best, values), self.plan.tolerance, best)

    def evaluations_to_success(self, configuration: Configuration) -> Floats:
        """For each row, the evaluations after which it had succeeded; inf if it never did."""
        key = (configuration.id, self.target(configuration.problem))
        if key not in self._needed:
            self._needed[key] = evaluations_to(self.of(configuration), [key[1]])[:, 0]
        return self._needed[key]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per configuration, by problem and then by rank.

        Rank goes by median RMSE, where values within the study's tolerance tie, then by ``ert``,
        the expected evaluations to success, then by mean RMSE. ``tied`` says that a rank is
        shared. ``cpu_seconds`` is the mean of a run. A configuration without runs comes last,
        with no rank and no statistics.
        """
        rows = [row for problem in self.plan.problems for row in self._ranked(problem)]
        return pd.DataFrame(rows).astype({"population": "Int64", "rank": "Int64"})

    def _span(self, configuration: Configuration) -> slice:
        positions = self._positions.get(configuration.id)
        return slice(0, 0) if positions is None else slice(positions[0], positions[-1] + 1)

    def _best_value(self, problem: Problem) -> float:
        if problem.best_known is not None:
            return problem.best_known
        found = min((self.column(c, "rmse").min() for c in self.on(problem)), default=math.inf)
        return float(found) if found < math.inf else 0.0

    def _ranked(self, problem: Problem) -> list[dict[str, Any]]:
        rows = [self._summarize(c) for c in self._configurations[problem.name]]
        started = [row for row in rows if row["runs"]]
        median, mean = (
            self.merge_ties(problem, [row[name] for row in started]) for name in ("median", "mean")
        )
        ranks = places(median, [row["ert"] for row in started], mean)
        sharing = np.bincount(ranks)
        for row, rank in zip(started, ranks, strict=True):
            row.update(rank=int(rank), tied=bool(sharing[rank] > 1))
        return sorted(rows, key=lambda row: row["rank"] or math.inf)

    def _summarize(self, configuration: Configuration) -> dict[str, Any]:
        problem = configuration.problem
        rmse, spent, seconds, rejected = (
            self.column(configuration, name)
            for name in ("rmse", "evaluations", "cpu_seconds", "rejected")
        )
        needed = self.evaluations_to_success(configuration)
        runs, successes = len(rmse), int(np.isfinite(needed).sum())
        return {
            "problem": problem.name,
            "optimizer": configuration.optimizer.name,
            "label": configuration.label,
            "population": configuration.population,
            "runs": runs,
            "successes": successes,
            **describe(rmse),
            "cpu_seconds": float(seconds.mean()) if runs else math.nan,
            "title": configuration.title,
            "configuration": configuration.id,
            "objective": problem.objective,
            "evaluations": configuration.evaluations,
            "rank": None,
            "tied": False,
            "success_rate": successes / runs if runs else math.nan,
            "ert": expected_cost(needed, spent),
            "ert_seconds": expected_cost(needed, spent, seconds / np.maximum(spent, 1)),
            "best_known": problem.best_known,
            "fidelity": configuration.optimizer.fidelity,
            "synthetic": problem.synthetic,
            "rejected": int(rejected.sum()),
        }


def _planned(plan: Plan, runs: pd.DataFrame) -> pd.DataFrame:
    """The plan's rows, each once, sorted so that a configuration's rows are adjacent."""
    if runs.empty:
        needed = ("configuration", *_NUMBERS, "curve_evaluations", "curve_rmse")
        return runs.reindex(columns=list(dict.fromkeys([*runs.columns, *needed])))
    seeds = plan.seeds if isinstance(plan.seeds, range) else set(plan.seeds)
    planned = runs.configuration.isin({c.id for c in plan.configurations}).to_numpy()
    rows = runs[planned & np.array([seed in seeds for seed in runs.seed.tolist()])]
    order = ["configuration", "seed"]
    return rows.drop_duplicates(order).sort_values(order, ignore_index=True)
