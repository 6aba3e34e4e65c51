"""Ranks of runs, seed by seed, and the leaderboard that they add up to."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.statistics.descriptive import places
from experiments.statistics.results import Results
from pvcore.problems.problem import Floats, Problem


@dataclass(frozen=True)
class Outcomes:
    """The runs of one configuration. One is better by ``rmse``, and then by ``needed``."""

    seeds: NDArray[np.int64]  # Rising.
    rmse: Floats  # Values that tie have been made equal.
    needed: Floats  # Evaluations to success, or inf.

    def at(self, seeds: NDArray[np.int64]) -> "Outcomes":
        rows = np.searchsorted(self.seeds, seeds)
        return Outcomes(seeds, self.rmse[rows], self.needed[rows])


def outcomes(results: Results, problem: Problem, *, speed: bool = True) -> dict[str, Outcomes]:
    """The outcomes on a problem by title, for the configurations that have runs."""
    started = results.on(problem)
    if not started:
        return {}
    raw = [results.column(c, "rmse") for c in started]
    merged = results.merge_ties(problem, np.concatenate(raw))
    pieces = np.split(merged, np.cumsum([len(values) for values in raw])[:-1])
    return {
        c.title: Outcomes(
            results.column(c, "seed"),
            rmse,
            results.evaluations_to_success(c) if speed else np.zeros(len(rmse)),
        )
        for c, rmse in zip(started, pieces, strict=True)
    }


def seed_ranks(field: Mapping[str, Outcomes]) -> pd.DataFrame:
    """Friedman's ranks: a column for each title, and a row for each seed that all have run."""
    if not field:
        return pd.DataFrame()
    seeds = reduce(np.intersect1d, [each.seeds for each in field.values()])
    shared = [each.at(seeds) for each in field.values()]
    order = places(
        np.concatenate([each.rmse for each in shared]),
        np.concatenate([each.needed for each in shared]),
    )
    return pd.DataFrame(order.reshape(len(field), len(seeds)).T, columns=list(field)).rank(axis=1)


class Standings:
    """How the optimizers of a study stand, on each problem and over all of them.

    Without ``speed``, runs that both succeed tie, as in a comparison of final RMSEs.
    """

    def __init__(self, results: Results, *, speed: bool = True) -> None:
        self.outcomes = {p.name: outcomes(results, p, speed=speed) for p in results.plan.problems}
        self.ranks = {name: seed_ranks(field) for name, field in self.outcomes.items()}
        summary = results.summary[results.summary.runs > 0]
        by_table = summary.groupby("title", sort=False)["rank"].mean().sort_values(kind="stable")
        # Ranks among different fields cannot be averaged, so only full fields count.
        full = [ranks for ranks in self.ranks.values() if 0 < ranks.shape[1] == len(by_table)]
        self.blocks = pd.concat(full or [pd.DataFrame()]).reindex(columns=by_table.index)
        # Best first. Without blocks the means are NaN, and the problems' tables give the order.
        self.mean_ranks: dict[str, float] = self.blocks.mean().sort_values(kind="stable").to_dict()
