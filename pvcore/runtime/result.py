"""What one run found."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pvcore.problems.problem import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What one run found.

    The curve lists improvements: the best RMSE was ``curve_rmse[k]`` after
    ``curve_evaluations[k]`` evaluations, and the last entry is the result. It is thinned so
    that the evaluations to any target are overstated by at most 2%.
    """

    x: Floats  # The best point evaluated.
    rmse: float  # [A]
    evaluations: int
    cpu_seconds: float  # Without compilation.
    curve_evaluations: NDArray[np.int64]
    curve_rmse: Floats
    rejected: int = 0  # Evaluations spent on points outside the bounds, malformed or NaN.
    diversity_evaluations: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    diversity: Floats = field(default_factory=lambda: np.empty(0))
