"""A weak result on a diode model must be the algorithm's, so each must solve what suits it."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from pvcore.runtime import registry
from tests.pvcore.optimizers.landscapes import MINIMUM, final_values, landscape

EVALUATIONS, SEEDS = 20_000, 15
SOLVED = 1e-3  # Sampling at random ends some thousand times higher, even on the bowl.
SEARCHERS = [name for name in registry.builtin_names() if name != "random"]
# They scale or change coordinates one by one, so their steps lead out of an oblique valley.
BY_COORDINATE = {
    *("blpso", "bsa", "cbo", "clpso", "co", "csa", "de-bbo", "de-woa", "ga", "gotlbo", "gwo"),
    *("ijaya", "jaya", "pso", "rime", "salp", "satlbo", "sparrow", "tlabc", "tlbo"),
}
# They are weak here by their own rules, which test_independent.py and test_transcriptions.py check
# point by point. The steps of WOA and HHO scale with the distance from the origin, not from the
# minimum, and the two printed forms converge prematurely.
WEAK = {
    "woa": {"valley", "rosenbrock", "rastrigin"},
    "hho": {"bowl", "valley", "rosenbrock", "rastrigin"},
    "ico-printed": {"valley", "rastrigin"},
    "bfpa-printed": {"valley"},
}
# They often change few coordinates, which is how to leave a local minimum of a separable function.
SPARING = ["blpso", "clpso", "co", "code", "de-bbo", "ga", "jade", "jde", "lshade", "sade", "sede"]


def suited_to(shape):
    return [name for name in SEARCHERS if shape not in WEAK.get(name, ())]


@cache
def finals(name, shape, **settings):
    return final_values(landscape(shape), name, SEEDS, evaluations=EVALUATIONS, settings=settings)


def solves(name, shape, **settings):
    return np.median(finals(name, shape, **settings)) < SOLVED


def beats_chance(name, shape, **settings):
    test = stats.mannwhitneyu(
        finals(name, shape, **settings), finals("random", shape), True, "less"
    )
    return test.pvalue < 0.01


@pytest.mark.parametrize("shape", ["bowl", "valley", "rosenbrock", "rastrigin"])
def test_the_minima_are_where_they_are_said_to_be(shape):
    assert landscape(shape)(MINIMUM[:5]) == 0
    assert landscape(shape)(MINIMUM[:5] + 1e-3 * np.eye(5)).min() > 0


@pytest.mark.parametrize("name", suited_to("bowl"))
def test_finds_the_bottom_of_a_bowl(name):
    assert solves(name, "bowl")


@pytest.mark.parametrize("name", SEARCHERS)
@pytest.mark.parametrize(("dimensions", "share"), [(1, 1e-5), (2, 1e-4), (30, 0.2)])
def test_descends_in_few_and_many_dimensions_with_negative_bounds(name, dimensions, share):
    """``share`` is of the value at a typical point. In 30 dimensions, chance ends at about 0.4."""
    problem = landscape("bowl", dimensions=dimensions, lower=-10.0)
    typical = problem(np.zeros(dimensions)) + dimensions * 100 / 3
    assert np.median(final_values(problem, name, 3, evaluations=8000)) < share * typical


@pytest.mark.parametrize(
    ("name", "shape"),
    [("hho", "bowl")]
    + [(n, shape) for shape in ("rosenbrock", "rastrigin") for n in suited_to(shape)],
)
def test_beats_random_search_on_a_hard_function(name, shape):
    assert beats_chance(name, shape)


@pytest.mark.parametrize("name", sorted(set(suited_to("valley")) - BY_COORDINATE))
def test_steps_along_differences_follow_an_oblique_valley(name):
    assert solves(name, "valley")


@pytest.mark.parametrize("name", SPARING)
def test_changing_few_coordinates_escapes_local_minima(name):
    assert solves(name, "rastrigin")


def test_a_crippled_optimizer_fails_these_checks():
    assert not solves("de", "bowl", f=0.05)
    assert not solves("de", "valley", cr=0.1)
    assert not solves("de", "rastrigin", strategy="best1bin", cr=1.0)
    assert not beats_chance("de", "rosenbrock", f=0.0, cr=1.0)


def test_random_search_ends_as_near_as_geometry_predicts():
    def chance_of_ending_below(value):
        """The ball lies inside the box, whose volume is 10^5."""
        share = (np.pi * value) ** 2.5 / special.gamma(3.5) / 1e5
        return 1 - (1 - share) ** 2000

    values = final_values(landscape("bowl"), "random", 300, evaluations=2000)
    assert stats.kstest(values, chance_of_ending_below).pvalue > 0.002
