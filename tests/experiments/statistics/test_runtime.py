from math import inf

import numpy as np
import pandas as pd

from experiments.statistics.runtime import ecdf, evaluations_to, expected_cost, rmse_at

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
