"""What one run found."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pvcore.problems.problem import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What one run found.

    The curve lists improvements: the lowest loss was ``curve_rmse[k]`` after
    ``curve_evaluations[k]`` evaluations, and the last entry is ``value``. It is thinned so
    that the evaluations to any target are overstated by at most 2%.

    Attributes
    ----------
    x
        The model's parameters at the best point evaluated, in every search space.
    value
        The problem's loss at ``x``, which is what was minimized. By default it is the RMSE.
    rmse
        The RMSE [A] at ``x``.
    evaluations
        The evaluations that were spent.
    cpu_seconds
        The CPU time [s] of the run, without compilation.
    rejected
        The evaluations spent on points that were outside the bounds, malformed or NaN.
    """

    x: Floats
    rmse: float
    value: float = math.nan
    evaluations: int
    cpu_seconds: float
    curve_evaluations: NDArray[np.int64]
    curve_rmse: Floats
    rejected: int = 0
    diversity_evaluations: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    diversity: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if math.isnan(self.value):
            object.__setattr__(self, "value", self.rmse)
