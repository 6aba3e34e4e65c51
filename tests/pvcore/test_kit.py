from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pvcore
from pvcore import kit
from pvcore.kit.generators import bits
from pvcore.runtime import registry
from pvcore.runtime.budget import score
from pvcore.runtime.state import RunState
from pvcore.runtime.task import Task

PROBLEM = pvcore.problem("rtc-sdm")


def record(problem=PROBLEM, evaluations=100, seed=0):
    return RunState(problem, evaluations, seed, None)


@kit.compiled
def draw(run, count):
    out, order = np.empty((6, count)), np.arange(4)
    for k in range(count):
        kit.shuffle(run, order, 2)
        out[0, k], out[1, k], out[2, k] = kit.uniform(run), kit.normal(run), kit.cauchy(run)
        out[3, k], out[4, k] = kit.below(run, 7), kit.other(run, 5, (1, 3))
        out[5, k] = 4 * order[0] + order[1]
    return out


@kit.compiled
def next_bits(run):
    return bits(run)


@kit.compiled
def repaired(run, y, parent):
    out = np.empty((4, len(y)))
    for row in out:
        kit.copy(row, y)
    kit.clip(run, out[0])
    kit.reflect(run, out[1])
    kit.midpoint(run, out[2], parent)
    kit.redraw(run, out[3])
    return out


@kit.compiled
def scores(run, points):
    return [score(run, points[row]) for row in range(len(points))]


@kit.compiled
def ranked(f):
    order = np.arange(len(f))
    kit.rank(order, f)
    return order


@pytest.mark.parametrize("count", [1, 128, 129, 257, 1000])
def test_rank_is_a_stable_sort(count):
    f = np.random.default_rng(count).integers(0, 50, count).astype(float)
    assert ranked(f).tolist() == f.argsort(kind="stable").tolist()


def test_the_generator_is_splitmix64():
    run = record().run
    run["random_state"] = 1234567
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [next_bits(run) for _ in published] == published


def test_draws_have_their_distributions():
    uniform, normal, cauchy, below, other, pairs = draw(record().run, 400_000)
    for sample, law in [(uniform, "uniform"), (normal, "norm"), (cauchy, "cauchy")]:
        assert stats.kstest(sample, law).pvalue > 1e-3
    far = int(np.sum(np.abs(normal) > 3.7))  # Past the ziggurat's layers.
    assert stats.binomtest(far, len(normal), 2 * stats.norm.sf(3.7)).pvalue > 1e-3
    distinct_pairs = [4 * a + b for a in range(4) for b in range(4) if a != b]
    for sample, values in [(below, list(range(7))), (other, [0, 2, 4]), (pairs, distinct_pairs)]:
        found, counts = np.unique(sample, return_counts=True)
        assert found.tolist() == values
        assert stats.chisquare(counts).pvalue > 1e-3


def test_repairs_change_only_what_is_outside():
    y = np.array([1.25, np.nan, -7.0, 40.0, 0.75])
    clip, reflect, midpoint, redraw = repaired(record().run, y, np.array([0.5, 1e-6, 0.25, 9, 2]))
    assert clip.tolist() == [1, 0, 0, 40, 1]
    assert reflect.tolist() == [0.75, 0, 0.5, 40, 1.25]
    assert midpoint.tolist() == [0.75, 5e-7, 0.125, 40, 1.5]
    assert redraw[3] == 40
    assert np.all((redraw > PROBLEM.lower) & (redraw < PROBLEM.upper))


@pytest.mark.parametrize("name", ["rtc-sdm", "rtc-tdm"])
def test_each_coordinate_is_checked_against_its_bounds(name):
    problem = pvcore.problem(name)
    points = []
    for j in range(len(problem.lower)):
        for value in (np.nextafter(problem.lower[j], -1), problem.upper[j] * 1.000001, np.nan):
            points.append(problem.upper.copy())
            points[-1][j] = value
    kept = record(problem)
    assert scores(kept.run, np.array([*points, problem.upper]))[:-1] == [np.inf] * len(points)
    result = kept.result(0.0)
    assert (result.rejected, result.rmse) == (len(points), problem(problem.upper))


def test_the_curve_gives_the_evaluations_to_any_target_within_two_percent():
    count = 50_000
    points = np.tile([0.76, 3e-7, 0.036, 53, 1.48], (count, 1))
    points[:, 0] = np.linspace(1, 0.8, count)  # Every evaluation improves.
    kept = record(evaluations=count)
    values = np.array(scores(kept.run, points))
    result = kept.result(0.0)
    stated = result.curve_evaluations[np.searchsorted(-result.curve_rmse, -values)]
    true = np.arange(1, count + 1)
    assert np.all((true <= stated) & (stated <= 1.02 * true))
    assert len(result.curve_rmse) * 12 < 5000


def test_a_run_that_only_overflows_still_has_a_point():
    problem = PROBLEM.with_bounds({"resistance_shunt": [0, 0]})
    result = pvcore.minimize(problem, "de", evaluations=200)
    assert (result.rmse, problem(result.x), result.evaluations) == (np.inf, np.inf, 200)


def test_diversity_is_recorded_on_request_and_changes_nothing():
    de = registry.optimizer("de")
    task = Task(
        problem=PROBLEM,
        optimizer=de,
        population=200,
        settings=de.checked_settings({}),
        evaluations=200_000,
    )
    plain, watched = task.run(0), replace(task, diversity=True).run(0)
    assert len(plain.diversity) == 0
    assert np.array_equal(plain.curve_rmse, watched.curve_rmse)
    assert watched.diversity_evaluations[[0, -1]].tolist() == [200, 200_000]
    assert len(watched.diversity) == 101
    assert watched.diversity[0] == pytest.approx(0.25, abs=0.02)  # Of a uniform population.
    assert watched.diversity[-1] < 1e-4


def test_a_kit_function_called_from_python_says_so():
    pvcore.minimize(PROBLEM, "de", evaluations=10)
    with pytest.raises(TypeError, match="compiled code only"):
        kit.uniform(record().run)
