"""Ranks of runs, seed by seed, and the leaderboard that they add up to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.statistics.descriptive import places
from experiments.statistics.results import Results
from pvcore.problems.problem import Floats, Problem

MANY_PROBLEMS = 10


@dataclass(frozen=True)
class Outcomes:
    """The runs of one configuration. One is better by ``values``, and then by ``needed``."""

    seeds: NDArray[np.int64]  # Rising.
    values: Floats  # Those that tie have been made equal.
    needed: Floats  # Evaluations to success, or inf.

    def at(self, seeds: NDArray[np.int64]) -> "Outcomes":
        rows = np.searchsorted(self.seeds, seeds)
        return Outcomes(seeds, self.values[rows], self.needed[rows])


def outcomes(
    results: Results, problem: Problem, *, speed: bool = True, titles: Collection[str] = ()
) -> dict[str, Outcomes]:
    """The outcomes on a problem by title, for the configurations that have runs, or ``titles``."""
    started = [c for c in results.on(problem) if not titles or c.title in titles]
    if not started:
        return {}
    speed = speed and all(map(results.has_curves, started))
    raw = [results.column(c, "value") for c in started]
    merged = results.merge_ties(problem, np.concatenate(raw))
    edges = [0, *accumulate(map(len, raw))]
    pieces = [merged[start:stop] for start, stop in pairwise(edges)]
    return {
        c.title: Outcomes(
            results.paired_seeds(c),
            values,
            results.evaluations_to_success(c) if speed else np.zeros(len(values)),
        )
        for c, values in zip(started, pieces, strict=True)
    }


def seed_ranks(field: Mapping[str, Outcomes]) -> pd.DataFrame:
    """Friedman's ranks: a column for each title, and a row for each seed that all have run."""
    if not field:
        return pd.DataFrame()
    shared = list(field.values())
    seeds = shared[0].seeds
    if len({each.seeds.tobytes() for each in shared}) > 1:
        seeds = reduce(np.intersect1d, [each.seeds for each in shared])
        shared = [each.at(seeds) for each in shared]
    order = places(
        np.concatenate([each.values for each in shared]),
        np.concatenate([each.needed for each in shared]),
    )
    return pd.DataFrame(order.reshape(len(field), len(seeds)).T, seeds, list(field)).rank(axis=1)


def unit_of(problems: int, seeds: int) -> str:
    """What a test over all problems takes as one observation: a "problem" or a "seed".

    Runs with one seed are alike on related curves, and runs on one problem are alike whatever the
    seed. So a pair of a problem and a seed is no independent observation.
    """
    return "problem" if problems >= MANY_PROBLEMS or problems > seeds else "seed"


class Standings:
    """How the optimizers of a study stand, on each problem and over all of them.

    Without ``speed``, runs that both succeed tie, as in a comparison of final values.
    """

    def __init__(self, results: Results, *, speed: bool = True) -> None:
        self.outcomes = {p.name: outcomes(results, p, speed=speed) for p in results.plan.problems}
        self.ranks = {name: seed_ranks(field) for name, field in self.outcomes.items()}
        summary = results.summary[results.summary.runs > 0]
        by_table = summary.groupby("title", sort=False)["rank"].mean().sort_values(kind="stable")
        # Ranks among different sets of optimizers cannot be averaged, so only full sets count.
        full = [ranks for ranks in self.ranks.values() if 0 < ranks.shape[1] == len(by_table)]
        self.blocks = pd.concat(full or [pd.DataFrame()]).reindex(columns=by_table.index)
        # Best first. Without blocks the means are NaN, and the problems' tables give the order.
        self.mean_ranks: dict[str, float] = self.blocks.mean().sort_values(kind="stable").to_dict()
        self.unit = unit_of(len(full), self.blocks.index.nunique())
        problem = np.repeat(np.arange(len(full)), [len(ranks) for ranks in full])
        means = self.blocks.groupby(problem if self.unit == "problem" else self.blocks.index).mean()
        # Unlike the blocks of a problem and a seed, these rows are independent, and can be tested.
        self.unit_ranks = means.round(9).rank(axis=1)
