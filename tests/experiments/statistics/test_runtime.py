from math import inf

import numpy as np
import pandas as pd
import pytest

from experiments.statistics.runtime import (
    ecdf,
    evaluations_to,
    expected_cost,
    expected_cost_interval,
    rmse_at,
)

ROWS = pd.DataFrame(
    {"curve_evaluations": [[1, 10, 40], [5, 30], []], "curve_rmse": [[9, 4, 1], [8, 3], []]}
)


def test_a_curve_is_a_staircase():
    assert rmse_at(ROWS, [1, 9, 10, 99]).tolist() == [[9, 9, 4, 1], [inf, 8, 8, 3], [inf] * 4]


def test_evaluations_to_targets_and_their_distribution():
    needed = evaluations_to(ROWS, [4, 2])
    assert needed.tolist() == [[10, 40], [30, inf], [inf, inf]]
    assert list(ecdf(needed, [9, 10, 30, 1000]) * 6) == [0, 1, 2, 3]


def test_ert_is_the_mean_cost_of_restarting_until_success():
    needed, spent = np.array([10, 30, inf, inf, inf]), np.array([100, 100, 100, 100, 50])
    rng = np.random.default_rng(0)
    draws = rng.integers(5, size=200_000)
    simulated = np.where(draws < 2, needed[draws], spent[draws]).sum() / (draws < 2).sum()
    assert expected_cost(needed, spent) == 145
    assert abs(simulated - 145) < 2
    assert expected_cost(needed[2:], spent[2:]) == inf


@pytest.mark.parametrize("chance", [1.0, 0.7, 0.3])
def test_the_interval_of_the_ert_covers_the_truth(chance):
    rng, spent = np.random.default_rng(0), np.full(30, 10_000.0)
    truth = 4000 + 10_000 * (1 - chance) / chance
    needed = np.where(rng.random((1000, 30)) < chance, rng.gamma(20, 200, (1000, 30)), np.inf)
    low, high = np.array([expected_cost_interval(runs, spent) for runs in needed]).T
    assert 0.92 < np.mean((low <= truth) & (truth <= high)) < 0.98
