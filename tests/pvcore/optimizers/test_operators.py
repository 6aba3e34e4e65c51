"""Shared steps whose mistakes an optimizer's result would hide."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pvcore import kit
from pvcore.operators import approximations, eigen, heap, members, moves, partners, tournament_tree
from tests.pvcore.optimizers.draws import started

rmse_lists = st.lists(st.integers(0, 20).map(float), min_size=1, max_size=30).map(np.array)


@pytest.fixture
def run():
    record = started()
    yield record.run


@kit.compiled
def merge(run, x, f, trials, values):
    members.merge(tournament_tree.allocate(run, len(f)), x, f, trials, values)


@kit.compiled
def merge_by_heap(run, x, f, trials, values):
    heap.merge(heap.make(run, f), x, f, trials, values)


@kit.compiled
def sine(turns):
    return approximations.sine(turns)


@kit.compiled
def draw_pairs(run, pairs):
    for pair in pairs:
        pair[0], pair[1] = approximations.two_uniforms(run)


@kit.compiled
def shrink(run, x, f):
    return len(members.shrink(run, tournament_tree.allocate(run, len(f)), x, f, len(x), 4)[0])


@kit.compiled
def draw(run, totals, picks, steps):
    for n in range(len(picks)):
        picks[n], steps[n] = partners.roulette(run, totals), moves.levy(run)


def drawn(run, weights):
    picks, steps = np.empty(100_000, np.int64), np.empty(100_000)
    draw(run, np.cumsum(weights, dtype=float), picks, steps)
    return picks, steps


@pytest.mark.parametrize("by_heap", [False, True])
@given(rmse_lists, rmse_lists)
def test_merge_keeps_the_best_of_both(by_heap, f, values):
    expected, x = sorted([*f, *values])[: len(f)], -f[:, None]
    (merge_by_heap if by_heap else merge)(started().run, x, f, -values[:, None], values)
    assert sorted(f) == expected
    assert np.array_equal(x[:, 0], -f)


@pytest.mark.parametrize(("used", "size"), [(0, 30), (25, 24), (50, 17), (100, 4)])
def test_shrink_drops_the_worst_on_a_straight_line(run, used, size):
    f = np.random.default_rng(0).permutation(30).astype(float)
    x, run["used"] = -f[:, None], used
    assert shrink(run, x, f) == size
    assert sorted(f[:size]) == list(range(size))
    assert np.array_equal(x[:size, 0], -f[:size])


@given(rmse_lists, rmse_lists)
def test_among_equals_the_first_worst_member_goes(f, values):
    """Seeded results depend on it."""
    labels, expected = np.arange(len(f) + len(values), dtype=float)[:, None], list(enumerate(f))
    for label, value in enumerate(values, len(f)):
        worst = np.argmax([member[1] for member in expected])
        expected[worst] = min(expected[worst], (label, value), key=lambda member: member[1])
    while len(expected) > 4:
        expected[np.argmax([member[1] for member in expected])] = expected[-1]
        expected.pop()
    x, record = labels[: len(f)], started()
    merge(record.run, x, f, labels[len(f) :], values)
    record.run["used"] = 100
    assert list(zip(x[: shrink(record.run, x, f), 0], f, strict=False)) == expected


@pytest.mark.parametrize("weights", [[1], [0, 3, 1], [5, 0, 1, 2, 0, 4, 0]])
def test_roulette_draws_in_proportion(run, weights):
    shares = np.bincount(drawn(run, weights)[0], minlength=len(weights)) / 100_000
    assert shares == pytest.approx(np.divide(weights, sum(weights)), rel=0.03)


def test_the_quick_sine_is_exact_but_for_rounding():
    for turns in [*np.arange(-16, 17) / 8, *np.random.default_rng(0).normal(0, 3, 500), 1e-200]:
        with mpmath.workdps(30):
            exact = float(mpmath.sinpi(2 * mpmath.mpf(turns)))
        assert sine(turns) == pytest.approx(exact, rel=1e-15, abs=0)


def test_two_uniforms_fill_the_square_evenly(run):
    pairs = np.empty((100_000, 2))
    draw_pairs(run, pairs)
    counts = np.histogram2d(*pairs.T, bins=20, range=[(0, 1), (0, 1)])[0]
    assert counts.sum() == len(pairs)
    assert stats.chisquare(counts.ravel()).pvalue > 0.002


def test_levy_steps_have_the_tail_of_a_stable_law(run):
    steps = abs(drawn(run, [1])[1])
    assert np.mean(steps > 10) == pytest.approx(2 * stats.levy_stable.sf(10, 1.5, 0), rel=0.15)


@pytest.mark.parametrize("scales", [[1] * 9, [1, 1e-7, 0.1, 100, 1], [1, 0, 2, 0, 3], [0] * 5])
def test_principal_axes_give_the_covariance_back_at_every_scale(scales):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(30, len(scales))) @ rng.normal(size=(len(scales),) * 2) * scales
    covariance = np.cov(points.T)
    diagonal, axes = covariance.copy(), np.empty_like(covariance)
    eigen.diagonalize(diagonal, axes)
    values = np.diag(diagonal)
    assert axes @ axes.T == pytest.approx(np.eye(len(scales)), abs=1e-13)
    assert np.all(abs(axes.T * values @ axes - covariance) <= 1e-9 * np.outer(scales, scales))
    assert np.sort(values) == pytest.approx(np.linalg.eigvalsh(covariance), rel=1e-9, abs=1e-9)


def test_followed_axes_stay_true_while_a_covariance_drifts():
    rng, diagonal, axes = np.random.default_rng(0), np.empty((9, 9)), np.eye(9)
    shape, covariance = rng.normal(size=(9, 9)) * np.logspace(0, -4, 9), np.eye(9)
    for _ in range(2000):
        step = shape @ rng.normal(size=9)
        covariance = 0.95 * covariance + 0.05 * np.outer(step, step)
        eigen.update_axes(diagonal, axes, covariance, np.empty(9))
    whitening = axes / np.sqrt(np.diag(diagonal))[:, None]
    assert axes @ axes.T == pytest.approx(np.eye(9), abs=1e-10)  # Rounding adds up over the steps.
    assert whitening @ covariance @ whitening.T == pytest.approx(np.eye(9), abs=2e-5)
