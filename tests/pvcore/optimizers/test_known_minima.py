"""A weak result on a diode model must be the algorithm's, so each must solve what suits it."""

import numpy as np
import pytest

from tests.pvcore.optimizers.landscapes import MINIMUM, final_values, landscape


def median(name, shape):
    return np.median(final_values(landscape(shape), name, 9, evaluations=50_000))


@pytest.mark.parametrize("shape", ["bowl", "valley", "rosenbrock", "rastrigin"])
def test_the_minima_are_where_they_are_said_to_be(shape):
    assert landscape(shape)(MINIMUM[:5]) == 0
    assert landscape(shape)(MINIMUM[:5] + 1e-3 * np.eye(5)).min() > 0
