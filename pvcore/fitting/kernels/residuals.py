"""Looks for outliers among a fit's residuals, and measures how alike neighbouring ones are."""

import numpy as np
from numpy.typing import NDArray

from pvcore.io.numbers import Floats

_SUSPECT = 7.0  # Times the mean deviation of the other points, which is 0.6 σ.
_OUTLIER = 2.3  # Times the deviations of the points around it.
_NEIGHBOURS = 8  # On each side.


def inspect_residuals(
    residual: Floats, weights: Floats, least: float, outlying: NDArray[np.bool_]
) -> tuple[float, int]:
    """The lag-one autocorrelation of weighted residuals in order of voltage, and the outliers.

    An outlier stands at least ``least`` from the running median, and far more than the points
    around it do. Each is marked in ``outlying``, and their number is returned.
    """
    points = len(residual)
    errors = np.empty(points)
    squares, products = 1e-300, 0.0
    for k in range(points):
        errors[k] = residual[k] * weights[k]
        squares += errors[k] * errors[k]
        products += errors[k] * errors[k - 1] if k else 0.0
    if points < 10:
        return products / squares, 0

    deviation, total = np.empty(points), 0.0
    for k in range(points):
        deviation[k] = abs(errors[k] - _median_of_five(errors, min(max(k - 2, 0), points - 5)))
        total += deviation[k]
    found = 0
    for k in range(points):
        if deviation[k] > least and deviation[k] * points > _SUSPECT * (total - deviation[k]):
            largest = second = 0.0
            for other in range(max(k - _NEIGHBOURS, 0), min(k + _NEIGHBOURS + 1, points)):
                if other != k:
                    second = max(second, min(largest, deviation[other]))
                    largest = max(largest, deviation[other])
            # The tip of a kink stands out too, but no more than the errors beside it change.
            before = abs(errors[k - 1] - errors[k - 2]) if k > 1 else np.inf
            after = abs(errors[k + 2] - errors[k + 1]) if k < points - 2 else np.inf
            usual = max(second, 1.2 * min(before, after))
            if not 1 < k < points - 2:  # At an end the median lags behind a trend.
                usual = 2.0 * max(usual, largest)
            if deviation[k] > _OUTLIER * usual:
                outlying[k] = True
                found += 1
    return products / squares, found


def _median_of_five(values: Floats, first: int) -> float:
    a, b, c, d = values[first], values[first + 1], values[first + 2], values[first + 3]
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return max(min(low, high), min(max(low, high), values[first + 4]))
