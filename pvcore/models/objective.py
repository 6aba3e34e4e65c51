"""A compiled objective with its data, as optimizers and Python call it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from pvcore.compiled import jit
from pvcore.compiled.indexing import read_block
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import call_objective, call_with_output
from pvcore.errors import InputError
from pvcore.io.numbers import Floats

_FLOAT = np.dtype(np.float64)
_POINT = types.Array(types.float64, 1, "C", readonly=True)
_POINTS = types.Array(types.float64, 2, "C", readonly=True)


@dataclass(frozen=True, eq=False)
class Objective:
    """The C function ``double f(void *data, double *x)``, its data and the length of x.

    ``of_eight``, unless 0, is ``f(data, x, double *values)``: the same for eight points at once.
    They come by coordinate, as ``read_block`` writes them, and NaN stands for a missing point.
    ``with_errors`` compiles ``double f(data, x, double *errors)``, which also writes the error
    at each of the ``points``.
    """

    function: int
    data: np.ndarray
    dimensions: int
    of_eight: int = 0
    _: KW_ONLY
    points: int
    with_errors: Callable[[], int]
    uses: tuple[Any, ...] = ()  # What the data points to, kept alive.
    address: int = field(init=False)  # Of the data.

    def __post_init__(self) -> None:
        object.__setattr__(self, "address", self.data.ctypes.data)
        object.__setattr__(self, "with_errors", cache(self.with_errors))

    def warm(self) -> None:
        """Compile all that a run and the check of its result need."""
        self.with_errors()
        _one()
        _writing()

    def errors(self, x: ArrayLike) -> Floats:
        errors = np.empty(self.points)
        point = checked_points(np.ravel(x), self.dimensions)
        _writing()(self.with_errors(), self.address, point, errors)
        return errors

    def __call__(self, x: ArrayLike) -> Any:
        points = checked_points(x, self.dimensions)
        if points.ndim == 1:
            return _one()(self.function, self.address, points)
        values = np.empty(len(points))
        block = np.empty(WIDTH * self.dimensions)
        _many()(self.of_eight, self.function, self.address, points, block, values)
        return values


def aligned_zeros(size: int) -> Floats:
    """Return zeros that start on a cache line."""
    spare = np.zeros(size + WIDTH)
    return spare[-spare.ctypes.data // 8 % WIDTH :][:size]


def call_writing(function: int, data: Floats, point: Floats, output: Floats) -> None:
    """Call the C function ``f(data, point, output)``."""
    _writing()(function, data.ctypes.data, np.ascontiguousarray(point, _FLOAT), output)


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
def _score_many(
    of_eight: int, function: int, data: int, points: Floats, block: Floats, values: Floats
) -> None:
    grouped = len(points) - len(points) % WIDTH if of_eight else 0
    for row in range(0, grouped, WIDTH):
        read_block(block, points, row)
        call_with_output(of_eight, data, block, values[row:])
    for row in range(grouped, len(points)):
        values[row] = call_objective(function, data, points[row])


@jit.compiled
def _write(function: int, data: int, point: Floats, output: Floats) -> float:
    return call_with_output(function, data, point, output)


@cache
def _writing() -> Any:
    return jit.entry_point(_write, types.int64, types.int64, _POINT, types.float64[::1])


@cache
def _one() -> Any:
    return jit.entry_point(_score_one, types.int64, types.int64, _POINT)


@cache
def _many() -> Any:
    return jit.entry_point(_score_many, *[types.int64] * 3, _POINTS, *[types.float64[::1]] * 2)
