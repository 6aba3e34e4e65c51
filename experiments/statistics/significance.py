"""Tests of whether optimizers differ, and by how much."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy  # It imports scipy.stats, which takes half a second, only at the first use.
from numpy.typing import ArrayLike

from experiments.statistics.descriptive import places
from experiments.statistics.ranking import Outcomes
from pvcore.problems.problem import Floats

ALPHA = 0.05
# Up to these sizes the normal approximation can find a winner that an exact test does not.
_EXACT_RANK_SUM = 8
_EXACT_SIGNED_RANK = 50
_LEAST_BLOCKS = 6


@dataclass(frozen=True)
class Comparison:
    """Two optimizers on the seeds that both have run. All p-values are two-sided."""

    seeds: int
    a12: float = 0.5  # Vargha and Delaney: the chance that the first is better, a tie being half.
    rank_sum_p: float = 1.0
    r_plus: float = 0.0  # The signed ranks of the seeds on which the first is better.
    r_minus: float = 0.0
    signed_rank_p: float = 1.0


def compare_runs(first: Outcomes, second: Outcomes) -> Comparison:
    """Wilcoxon's rank-sum test, and his signed-rank test with runs paired by seed."""
    seeds = np.intersect1d(first.seeds, second.seeds)
    first, second, size = first.at(seeds), second.at(seeds), len(seeds)
    signed = _signed_places(first, second)
    order = places(np.r_[first.values, second.values], np.r_[first.needed, second.needed])
    if not len(signed):  # The two samples are the same.
        return Comparison(size)
    rank_sum = scipy.stats.mannwhitneyu(
        order[size:], order[:size], method="exact" if size <= _EXACT_RANK_SUM else "asymptotic"
    )
    ranks = scipy.stats.rankdata(np.abs(signed))
    return Comparison(
        seeds=size,
        a12=float(rank_sum.statistic) / size**2,
        rank_sum_p=float(rank_sum.pvalue),
        r_plus=float(ranks[signed > 0].sum()),
        r_minus=float(ranks[signed < 0].sum()),
        signed_rank_p=signed_rank(signed)[0],
    )


def signed_rank(differences: Floats) -> tuple[float, float]:
    """Wilcoxon's signed-rank test: the two-sided p-value, and the sum of the signed ranks.

    Differences of 0 are dropped. SciPy's exact test allows no ties, and here they are the rule.
    """
    differences = differences[differences != 0]
    sizes = np.abs(differences)
    ordered = np.sort(sizes)
    # Twice the mean rank of tied sizes is a whole number.
    doubled = np.searchsorted(ordered, sizes) + np.searchsorted(ordered, sizes, side="right") + 1
    total = int(doubled @ np.sign(differences))
    if len(doubled) <= _EXACT_SIGNED_RANK:
        smaller = (int(doubled.sum()) - abs(total)) // 2
        return min(1.0, 2 * float(_rank_sum_cdf(*np.sort(doubled).tolist())[smaller])), total / 2
    return math.erfc(abs(total) / math.sqrt(2 * float((doubled**2.0).sum()))), total / 2


@lru_cache(1024)
def _rank_sum_cdf(*ranks: int) -> Floats:
    """The distribution of the sum of the ranks, if each is taken with a chance of one half."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
    return np.cumsum(chances) / 2.0 ** len(ranks)


def holm(p_values: ArrayLike) -> Floats:
    """Holm's step-down adjustment, which bounds the chance of any false finding in a family."""
    values = np.asarray(p_values, dtype=np.float64)
    order = np.argsort(values)
    adjusted = np.empty_like(values)
    adjusted[order] = np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1))
    return np.minimum(adjusted, 1.0)


def verdict(p_value: float, advantage: float) -> str:
    return "tie" if p_value >= ALPHA else "win" if advantage > 0 else "loss"


def friedman_p(ranks: Floats) -> float | None:
    """Friedman's test on blocks (rows) of ranks; None if there are too few to test.

    For two optimizers it is the exact sign test.
    """
    blocks, optimizers = ranks.shape
    if blocks < _LEAST_BLOCKS or optimizers < 2:
        return None
    if ranks.min() == ranks.max():
        return 1.0
    if optimizers == 2:
        wins, losses = (int((ranks[:, 0] == rank).sum()) for rank in (1, 2))
        return float(scipy.stats.binomtest(wins, wins + losses).pvalue)
    return float(scipy.stats.friedmanchisquare(*ranks.T).pvalue)


def _signed_places(first: Outcomes, second: Outcomes) -> Floats:
    """The differences that are not 0, by size. Any in value is larger than any in evaluations."""
    with np.errstate(invalid="ignore"):
        value = np.where(first.values == second.values, 0, second.values - first.values)
        speed = np.where(first.needed == second.needed, 0, second.needed - first.needed)
    speed[value != 0] = 0
    signed = np.sign(value + speed) * places(np.abs(value), np.abs(speed))
    return signed[signed != 0]
