"""How closely a single-diode model can follow some points, estimated without a full fit."""

import numpy as np

from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.numbers import Floats

_GRID = np.linspace(-1, 1, 11)
_REFINEMENTS = 5
_EXACT = 1e-4  # The grid tells no smaller misfits apart.


def diode_misfit(voltage: Floats, current: Floats) -> float:
    """Return the RMSE of the best single-diode curve, over the range of the current.

    Generated current is positive. Given the series resistance and the thermal voltage, the model
    is linear in its other parameters, so only those two are searched, on a shrinking grid.
    """
    if len(voltage) < MIN_POINTS or not 0 < np.ptp(voltage) * np.ptp(current) < np.inf:
        return np.inf
    voltage, current = ((x - x.mean()) / np.ptp(x) for x in (voltage, current))
    centre, reach = np.array([0.5, -3.0]), np.array([0.5, 3.0])
    for _ in range(_REFINEMENTS):
        grid = centre + reach * np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2)
        misfits = _misfits(voltage, current, grid[:, :1] ** 2, np.exp(grid[:, 1:]))
        centre, reach = grid[misfits.argmin()], reach / 3
    return max(float(misfits.min()), _EXACT)


def _misfits(voltage: Floats, current: Floats, series: Floats, thermal: Floats) -> Floats:
    """Return the RMSE for each row of ``series`` and ``thermal``. The points have zero mean."""

    def dot(a: Floats, b: Floats) -> Floats:
        return (a * b).sum(axis=1, keepdims=True)

    junction = voltage + series * current
    growth = np.exp((junction - junction.max(axis=1, keepdims=True)) / thermal)
    diode = growth - growth.mean(axis=1, keepdims=True)
    dd, dj, jj = dot(diode, diode), dot(diode, junction), dot(junction, junction)
    di, ji = -dot(diode, current), -dot(junction, current)
    shunt = np.maximum((dd * ji - dj * di) / (dd * jj - dj**2), 0)
    saturation = np.maximum((di - shunt * dj) / dd, 0)
    slope = 1 + series * (saturation * growth / thermal + shunt)
    errors = (current + saturation * diode + shunt * junction) / slope
    return np.nan_to_num(np.sqrt((errors**2).mean(axis=1)), nan=np.inf)
