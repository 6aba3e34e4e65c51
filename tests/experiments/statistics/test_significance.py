from math import inf

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from experiments.statistics.ranking import Outcomes
from experiments.statistics.significance import (
    Comparison,
    compare_runs,
    friedman_p,
    holm,
)


def sample(rmse, needed=inf, seeds=None):
    rmse = np.array(rmse, dtype=float)
    seeds = np.arange(len(rmse)) if seeds is None else np.array(seeds)
    return Outcomes(seeds, rmse, np.broadcast_to(np.array(needed, dtype=float), rmse.shape))


def test_signed_ranks_of_a_worked_example():
    # The differences 1, -2, 3, 4, 5, 6 and 0. Of the 64 choices of signs, three have R- <= 2.
    found = compare_runs(sample([10] * 7), sample([11, 8, 13, 14, 15, 16, 10]))
    assert (found.r_plus, found.r_minus) == (19, 2)
    assert found.signed_rank_p == pytest.approx(2 * 3 / 64)


def test_rank_sum_of_a_worked_example():
    # Of the 70 ways to deal eight ranks, two are at least this one-sided.
    found = compare_runs(sample([1, 2, 3, 5]), sample([4, 6, 7, 8]))
    assert (found.a12, found.rank_sum_p) == pytest.approx((15 / 16, 2 * 2 / 70))


@pytest.mark.parametrize("size", [30, 80])
def test_without_ties_the_tests_are_scipys_on_the_rmses(size):
    first, second = np.random.default_rng(size).lognormal([[0], [0.5]], size=(2, size))
    found = compare_runs(sample(first), sample(second))
    assert found.signed_rank_p == pytest.approx(stats.wilcoxon(first, second).pvalue)
    assert found.rank_sum_p == pytest.approx(stats.mannwhitneyu(first, second).pvalue)
    assert found.a12 == pytest.approx((first[:, None] < second).mean())


def test_speed_decides_only_where_rmses_tie_and_counts_for_less():
    first, second = sample([1, 1, 2], [10, 10, inf]), sample([1, 1, 1], [9000, 500, 7])
    found = compare_runs(first, second)
    assert (found.r_plus, found.r_minus) == (3, 3)


@pytest.mark.parametrize("rmse", [[1.0] * 30, [inf] * 30, [1.0]])
def test_equal_samples_have_no_winner(rmse):
    assert compare_runs(sample(rmse), sample(rmse)) == Comparison(len(rmse))


def test_three_seeds_prove_nothing_even_when_all_agree():
    found = compare_runs(sample([1, 1, 1]), sample([inf, inf, inf]))
    assert (found.a12, found.rank_sum_p, found.signed_rank_p) == pytest.approx((1, 0.1, 0.25))


def test_only_shared_seeds_count():
    assert compare_runs(sample([9, 1], seeds=[0, 5]), sample([2, 0], seeds=[5, 7])).a12 == 1
    assert compare_runs(sample([1], seeds=[0]), sample([2], seeds=[1])) == Comparison(0)


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    values = np.random.default_rng(0).random(40) ** 4
    assert holm(values) == pytest.approx(multipletests(values, method="holm")[1])


def test_friedman_of_a_worked_example():
    # Six blocks that agree on three optimizers: chi-square is 12, on 2 degrees of freedom.
    assert friedman_p(np.tile([1.0, 2, 3], (6, 1))) == pytest.approx(np.exp(-6))
    assert friedman_p(np.tile([1.0, 2], (6, 1))) == pytest.approx(2 / 64)
    assert friedman_p(np.full((30, 3), 2.0)) == 1
    assert friedman_p(np.tile([1.0, 2, 3], (1, 1))) is None
