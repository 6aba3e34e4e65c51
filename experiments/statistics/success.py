"""When a run has reached the optimum."""

import math

import numpy as np

from pvcore.problems.problem import Problem


def rounding(problem: Problem) -> float:
    """An upper limit on what rounding in the objective can change a value by [A]."""
    return 1e-13 * float(np.abs(problem.current).max())


def success_target(problem: Problem, best: float, tolerance: float) -> float:
    """The value at or below which a run succeeds, where ``best`` is the best known.

    On a curve without noise the best RMSE is itself rounding, so a share of it is no margin.
    """
    return max(best * (1 + math.copysign(tolerance, best)), best + rounding(problem))
