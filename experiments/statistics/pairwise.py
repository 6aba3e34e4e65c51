"""Whether two optimizers differ, judged from the runs of those two alone.

Tests on mean ranks, such as Nemenyi's, change their answer with the other optimizers of a study
(Benavoli, Corani and Mangili 2016, Journal of Machine Learning Research 17).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from experiments.statistics import significance
from experiments.statistics.ranking import outcomes, unit_of
from experiments.statistics.results import Results
from pvcore.problems.problem import Floats, Problem

COLUMNS = (
    *("optimizer", "rival", "p_value", "p_holm", "verdict"),
    *("unit", "units", "wins", "ties", "losses"),
)
_SEED_EFFECT_ALPHA = 0.2  # Generous, since overlooking the effect makes false findings.
_LEAST_SEEDS_FOR_EFFECT = 3
_LEAST_SEEDS_FOR_TEST = 4  # Of fewer, no outcome of the rank-sum test is significant.


def pairwise(results: Results, *, speed: bool = True, titles: Sequence[str] = ()) -> pd.DataFrame:
    """One row for each pair of optimizers, in the order of ``titles`` or of the study.

    Two runs with one seed on one problem give a win, a tie or a loss. These are added up within
    each unit, a problem or a seed, and Wilcoxon's signed-rank test is applied to the sums.
    ``wins``, ``ties`` and ``losses`` count units, and ``verdict`` goes by ``p_holm``.
    """
    plan = results.plan
    order = titles or [plan.control or "", *(c.title for c in plan.configurations)]
    titles, values, needed = _arrays(results, list(dict.fromkeys(order)), speed)
    shared_draws = 2 * sum(p.has_own_draws for p in plan.problems) <= len(plan.problems)
    rows = []
    for first, title in enumerate(titles):
        scores = _scores(values[first:], needed[first:], plan.tolerance)
        for rival, test in zip(titles[first + 1 :], _tests(scores, shared_draws), strict=True):
            rows.append({"optimizer": title, "rival": rival, **test})
    table = pd.DataFrame(rows, columns=[*COLUMNS, "advantage"])
    table["p_holm"] = significance.holm(table.p_value)
    table["verdict"] = list(map(significance.verdict, table.p_holm, table.pop("advantage")))
    return table


def groups(titles: Sequence[str], table: pd.DataFrame) -> list[tuple[int, int]]:
    """The first and last index of each longest stretch of ``titles`` in which no pair differs."""
    differing = table[table.verdict != "tie"]
    apart = set(map(frozenset, zip(differing.optimizer, differing.rival, strict=True)))
    found, last = [], 0
    for first in range(len(titles)):
        reached = last = max(last, first)
        while last + 1 < len(titles) and not any(
            frozenset((title, titles[last + 1])) in apart for title in titles[first : last + 1]
        ):
            last += 1
        if last > reached:
            found.append((first, last))
    return found


@dataclass(frozen=True)
class TopTwo:
    """The first two of a problem's table, by title, and the rank-sum test of those two."""

    winner: str
    runner_up: str
    tied: bool  # They share the first rank.
    p_value: float | None  # None where the seeds are too few for any finding.
    verdict: str  # For the winner. The test weighs every run, so it may even be "loss".


def top_two(results: Results, problem: Problem) -> TopTwo | None:
    """None where fewer than two optimizers have run on the problem."""
    summary = results.summary
    rows = summary[(summary.problem == problem.name) & (summary.runs > 0)]
    if len(rows) < 2:
        return None
    winner, runner_up = rows.title.iloc[:2]
    both = outcomes(results, problem, titles=(winner, runner_up))
    test = significance.compare_runs(both[winner], both[runner_up])
    return TopTwo(
        winner,
        runner_up,
        tied=bool(rows.tied.iloc[0]),
        p_value=test.rank_sum_p if test.seeds >= _LEAST_SEEDS_FOR_TEST else None,
        verdict=significance.verdict(test.rank_sum_p, test.a12 - 0.5),
    )


def _arrays(results: Results, order: list[str], speed: bool) -> tuple[list[str], Floats, Floats]:
    """Titles, and values and evaluations to success by title, problem and seed; NaN if not run."""
    plan, wanted = results.plan, set(order)
    started = [
        (index, c)
        for index, p in enumerate(plan.problems)
        for c in results.on(p)
        if c.title in wanted
    ]
    present = {c.title for _, c in started}
    titles = [title for title in order if title in present]
    own_seeds = [results.paired_seeds(c) for _, c in started]
    seeds = np.unique(np.concatenate([np.empty(0, np.int64), *own_seeds]))
    values, needed = np.full((2, len(titles), len(plan.problems), len(seeds)), np.nan)
    position = {title: index for index, title in enumerate(titles)}
    for (index, c), own in zip(started, own_seeds, strict=True):
        cells = position[c.title], index, np.searchsorted(seeds, own)
        values[cells] = np.maximum(results.column(c, "value"), results.target(c.problem))
        needed[cells] = results.evaluations_to_success(c) if speed else np.nan
    return titles, values, needed


def _scores(values: Floats, needed: Floats, tolerance: float) -> Floats:
    """The first optimizer against each of the rest, by rival, problem and seed.

    A score is 1 if its run is better, -1 if worse, and else 0 or NaN.
    """
    first, rivals = values[0], values[1:]
    with np.errstate(invalid="ignore"):
        near = np.abs(first - rivals) <= tolerance * np.minimum(np.abs(first), np.abs(rivals))
        by_value = np.sign(rivals - first)
    by_speed = (needed[0] < needed[1:]).astype(float) - (needed[0] > needed[1:])
    return np.where(near | (first == rivals), by_speed, by_value)


def _tests(scores: Floats, shared_draws: bool) -> Iterator[dict[str, Any]]:
    """The test against each rival, on the problems and seeds that both have run."""
    shared = ~np.isnan(scores)
    kept: dict[str, Any] = {"problem": shared.any(axis=2), "seed": shared.any(axis=1)}
    totals = {"problem": np.nansum(scores, axis=2), "seed": np.nansum(scores, axis=1)}
    for rival, (problems, seeds) in enumerate(zip(*kept.values(), strict=True)):
        unit = unit_of(int(np.count_nonzero(problems)), int(np.count_nonzero(seeds)))
        sums = totals[unit][rival][kept[unit][rival]]
        p_value, advantage = significance.signed_rank(sums)
        if unit == "problem" and shared_draws:
            own = scores[rival][problems][:, seeds]
            p_value = max(p_value, _p_over_seeds(own[:, ~np.isnan(own).any(axis=0)]))
        wins, losses = np.count_nonzero(sums > 0), np.count_nonzero(sums < 0)
        yield {
            "p_value": p_value,
            "advantage": advantage,
            "unit": unit,
            "units": len(sums),
            "wins": wins,
            "ties": len(sums) - wins - losses,
            "losses": losses,
        }


def _p_over_seeds(scores: NDArray[np.float64]) -> float:
    """The p-value of a t-test over seeds if a seed acts alike on the problems, and else 0.

    On nearly equal curves one seed gives nearly equal runs, so the problems are no independent
    evidence. The F-test of a two-way analysis of variance detects that.
    """
    problems, seeds = scores.shape
    if seeds < _LEAST_SEEDS_FOR_EFFECT:
        return 0.0
    by_seed = scores.mean(axis=0)
    if (between := by_seed.var(ddof=1)) == 0:
        return 0.0
    residual = scores - by_seed - scores.mean(axis=1, keepdims=True) + by_seed.mean()
    freedom = (problems - 1) * (seeds - 1)
    with np.errstate(divide="ignore"):
        ratio = problems * between / ((residual**2).sum() / freedom)
    if scipy.special.fdtrc(seeds - 1, freedom, ratio) >= _SEED_EFFECT_ALPHA:
        return 0.0
    return float(
        2 * scipy.special.stdtr(seeds - 1, -abs(by_seed.mean()) / np.sqrt(between / seeds))
    )
