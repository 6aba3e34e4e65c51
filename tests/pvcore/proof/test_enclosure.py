import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pvcore
from pvcore.fitting.bounded import solve
from pvcore.proof.boxes import Box
from pvcore.proof.enclosure import Bounder
from pvcore.proof.relaxation import nearest_mixture
from tests.pvcore.proof.oracle import KINDS, exact_residuals, exact_rmse, narrowed, random_problem

SEEDS = st.integers(0, 2**32)
MODELS = st.sampled_from(["sdm", "ddm", "tdm"])


def bound_of(problem, incumbent, noise=0.0):
    bounder, box = Bounder(problem, incumbent), Box.whole(problem)
    return bounder.enclose(box, nearest_mixture(bounder, box).direction + noise).bound


@pytest.mark.parametrize("kind", KINDS)
@given(seed=SEEDS, model=MODELS)
def test_no_point_of_a_random_box_is_below_its_bound(kind, seed, model):
    rng = np.random.default_rng(seed)
    whole, _ = random_problem(rng, kind, model)
    problem = narrowed(whole, rng.uniform(whole.lower, whole.upper), 10 ** rng.uniform(-6, 0))
    points = rng.uniform(problem.lower, problem.upper, (200, len(problem.lower)))
    sampled = points[problem(points).argmin()]
    least = min(exact_rmse(problem, x) for x in (sampled, solve(problem)[0]))
    incumbent = min(1.5 * float(least), 1e100)
    noise = rng.normal(size=len(problem.voltage)) * rng.choice([0, 0, 1e-6, 1])
    assert min(bound_of(problem, incumbent, noise), incumbent) <= least


@pytest.mark.parametrize("kind", ["light", "dark", "partial", "noise-free"])
@given(seed=SEEDS, model=MODELS)
def test_rounding_never_lifts_the_bound_of_a_single_point(kind, seed, model):
    # Here the inequality is an equality, so only the allowance for rounding keeps it true.
    problem, x = random_problem(np.random.default_rng(seed), kind, model)
    point = problem.with_bounds(
        {n: [v, v] for n, v in zip(problem.parameter_names, x, strict=True)}
    )
    exact = exact_rmse(point, x)
    direction = np.array(exact_residuals(point, x), dtype=float)
    bound = Bounder(point, 1.5 * float(exact)).enclose(Box.whole(point), direction).bound
    assert exact - 1e-11 * np.abs(point.current).max() <= bound <= exact


def test_the_bound_closes_in_on_the_optimum_as_the_box_shrinks():
    problem = pvcore.problem("rtc-sdm")
    x, rmse = solve(problem)
    gaps = [1 - bound_of(narrowed(problem, x, width), rmse) / rmse for width in (1e-3, 1e-6)]
    assert 0 < gaps[1] < 1e-8 < gaps[0] < 1e-2
