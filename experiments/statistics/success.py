"""When a run has reached the optimum."""

import numpy as np

from pvcore.problems.problem import Problem


def rounding(problem: Problem) -> float:
    """More than rounding in the objective can change an RMSE by [A]."""
    return 1e-13 * float(np.abs(problem.current).max())


def success_target(problem: Problem, best: float, tolerance: float) -> float:
    """The RMSE [A] at or below which a run succeeds, where ``best`` is the best known.

    On a curve without noise the best RMSE is itself rounding, and no share of it is a margin.
    """
    return max(best * (1 + tolerance), best + rounding(problem))
