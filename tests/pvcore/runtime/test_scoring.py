import numpy as np
import pytest

from pvcore import Result
from pvcore.runtime.scoring import MOST_DECADES, score


def run(steps, values):
    return Result(
        x=np.zeros(5),
        rmse=values[-1],
        evaluations=steps[-1],
        cpu_seconds=0,
        curve_evaluations=np.array(steps),
        curve_rmse=np.array(values),
    )


def test_the_score_is_the_mean_of_the_decades_above_success():
    # 10 evaluations at 6 decades, 40 at 3, and 50 at the optimum.
    result = run([1, 11, 51, 100], [2.0, 1.001, 1.0, 1.0])
    assert score(result, 100, 1.0, 1 + 1e-6) == pytest.approx((10 * 6 + 40 * 3) / 100)


def test_a_run_that_stops_early_keeps_its_gap_to_the_end_of_the_budget():
    assert score(run([1], [1.001]), 1000, 1.0, 1 + 1e-6) == pytest.approx(3)


def test_extremes_stay_finite():
    assert score(run([100], [np.inf]), 100, 1.0, 1 + 1e-6) == MOST_DECADES
    assert score(run([1, 100], [1e300, 1e300]), 100, 0.0, 1e-13) == MOST_DECADES
    assert score(run([1, 100], [0.5, 0.5]), 100, 1.0, 1 + 1e-6) == 0
