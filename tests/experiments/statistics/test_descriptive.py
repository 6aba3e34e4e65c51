from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from experiments.statistics.descriptive import (
    describe,
    merge_ties,
    places,
    quantile,
    wilson_interval,
)

RMSES = st.lists(st.floats(1e-9, 1e9), min_size=2, max_size=30)


@given(RMSES, st.sampled_from([0, 0.25, 0.5, 0.75, 1]))
def test_quantiles_and_moments_are_numpys(values, share):
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))
    found = describe(np.array(values))
    assert found["mean"] == pytest.approx(np.mean(values))
    assert found["std"] == pytest.approx(np.std(values, ddof=1), abs=1e-15 * max(values))


def test_quantiles_beside_an_infinity():
    found = [quantile([1, 2, inf, inf, inf], share) for share in (0.25, 0.3, 0.5, 0.9)]
    assert found == [2, inf, inf, inf]


def test_a_spread_of_rounding_keeps_its_digits():
    step = np.spacing(1e-3)
    assert describe(1e-3 + step * np.array([0, 1, 2]))["std"] == pytest.approx(step, abs=0)


def test_a_chain_of_small_steps_does_not_tie_its_ends():
    merged = merge_ties([2.0, 2.015, 2.03, 1.005, 0.995, 0.9, inf, inf], 0.01, best=1.0)
    assert list(merged) == [2.0, 2.0, 2.03, 1.0, 1.0, 0.9, inf, inf]


@given(st.lists(st.floats(0.9, 1.1), min_size=1), st.floats(0, 0.05))
def test_merging_keeps_the_order_and_ties_all_successes_near_the_best(values, tolerance):
    values = np.sort(values)
    merged = merge_ties(values, tolerance, best=1.0)
    assert (np.diff(merged) >= 0).all()
    assert np.allclose(merged, values, rtol=tolerance * 1.1, atol=1e-15)
    assert not (merged[values > 1 + tolerance] == 1).any()


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1))
def test_places_are_scipys_competition_ranks(pairs):
    first, second = np.transpose(pairs)
    assert list(places(first, second)) == list(stats.rankdata(first * 10 + second, "min"))


@pytest.mark.parametrize(("successes", "runs"), [(0, 30), (1, 1), (17, 30), (30, 30)])
def test_wilsons_interval_is_scipys(successes, runs):
    expected = stats.binomtest(successes, runs).proportion_ci(method="wilson")
    assert wilson_interval(successes, runs) == pytest.approx(expected)
