"""A curve laid out for the kernels of the diode models."""

import math

import numpy as np

from pvcore.compiled.jit import address
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import DOUBLES
from pvcore.io.numbers import Floats
from pvcore.models.diode_current import (
    current_errors,
    current_rmse,
    current_rmse_of_eight,
    solve_currents,
)
from pvcore.models.diode_layout import (
    DIODES,
    END,
    POINTS,
    RATE,
    SCALE,
    STRINGS,
    TOP_VOLTAGE,
)
from pvcore.models.diode_residual import residual_errors, residual_rmse, residual_rmse_of_eight
from pvcore.models.objective import Objective, aligned_zeros, call_writing


class DiodeEquation:
    """Points (v [V], i [A]) laid out for the kernels, whose errors are multiplied by ``scale``."""

    def __init__(
        self, v: Floats, i: Floats, diodes: int, thermal_voltage: float, scale: int
    ) -> None:
        # The last point fills up the last block, with no weight.
        taken = np.arange(len(v) + -len(v) % WIDTH)
        columns = np.array([v.take(taken, mode="clip"), i.take(taken, mode="clip"), taken < len(v)])
        size = WIDTH + columns.size
        self._data = data = aligned_zeros(size)
        data[WIDTH:] = columns.reshape(3, -1, WIDTH).transpose(1, 0, 2).ravel()
        data[END] = size
        data[POINTS] = len(v)
        data[DIODES] = diodes
        data[STRINGS] = scale
        data[RATE] = 1 / (thermal_voltage * math.log(2))
        data[SCALE] = scale / math.sqrt(len(v))
        data[TOP_VOLTAGE] = max(v.max(), 0.0)

    def objective(self, name: str) -> Objective:
        """Return the ``residual`` or ``current`` objective."""
        data, implicit = self._data, name == "current"
        errors = current_errors if implicit else residual_errors
        of_eight = current_rmse_of_eight if implicit else residual_rmse_of_eight
        return Objective(
            address(current_rmse if implicit else residual_rmse, DOUBLES, DOUBLES),
            data,
            3 + 2 * int(data[DIODES]),
            address(of_eight, DOUBLES, DOUBLES, DOUBLES),
            points=int(data[POINTS]),
            with_errors=lambda: address(errors, DOUBLES, DOUBLES, DOUBLES),
        )

    def currents(self, x: Floats) -> Floats:
        """Return the i [A] that solves the equation at each point."""
        data, found = self._data, np.empty(len(self._data))
        call_writing(address(solve_currents, DOUBLES, DOUBLES, DOUBLES), data, x, found)
        return found[: int(data[POINTS])]
