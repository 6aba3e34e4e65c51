"""A compiled objective with its data, as optimizers and Python call it."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from pvcore.compiled import jit
from pvcore.compiled.pointers import call_objective, call_with_output
from pvcore.compiled.simd import WIDTH
from pvcore.errors import InputError
from pvcore.io.numbers import Floats

_FLOAT = np.dtype(np.float64)
_POINT = types.Array(types.float64, 1, "C", readonly=True)
_POINTS = types.Array(types.float64, 2, "C", readonly=True)


@dataclass(frozen=True, eq=False)
class Objective:
    """The C function ``double f(double *data, double *x)``, its data and the length of x.

    ``of_eight``, unless 0, is ``f(data, x, double *values)``: the same for eight rows at once.
    """

    function: int
    data: Floats
    dimensions: int
    of_eight: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "_addresses", (self.function, self.data.ctypes.data))

    def __call__(self, x: ArrayLike) -> Any:
        points = checked_points(x, self.dimensions)
        addresses = self._addresses  # type: ignore[attr-defined]
        if points.ndim == 1:
            return _one()(*addresses, points)
        values = np.empty(len(points))
        _many()(self.of_eight, *addresses, points, values)
        return values


def checked_points(x: ArrayLike, dimensions: int) -> Floats:
    try:
        points = np.ascontiguousarray(x, _FLOAT)
    except (TypeError, ValueError) as error:
        raise InputError(f"a point is a list of {dimensions} numbers: {error}") from None
    if points.ndim > 2 or points.shape[-1] != dimensions:
        raise InputError(
            f"expected {dimensions} parameters, or a matrix with {dimensions} in each row, "
            f"not the shape {np.shape(x)}"
        )
    return points


@jit.compiled
def _score_one(function: int, data: int, point: Floats) -> float:
    return call_objective(function, data, point)


@jit.compiled
def _score_many(of_eight: int, function: int, data: int, points: Floats, values: Floats) -> None:
    grouped = len(points) - len(points) % WIDTH if of_eight else 0
    for row in range(0, grouped, WIDTH):
        call_with_output(of_eight, data, points[row], values[row:])
    for row in range(grouped, len(points)):
        values[row] = call_objective(function, data, points[row])


@cache
def _one() -> Any:
    return jit.entry_point(_score_one, types.int64, types.int64, _POINT)


@cache
def _many() -> Any:
    return jit.entry_point(_score_many, *[types.int64] * 3, _POINTS, types.float64[::1])
