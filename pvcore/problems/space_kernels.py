"""The objective of a search space: it maps a searched point to a physical one, and scores that."""

import math
from typing import Any

import numba
import numpy as np
from numba import types

from pvcore.compiled import jit
from pvcore.compiled.exponential import exp
from pvcore.compiled.pointers import DOUBLES, at, call_objective, call_with_output
from pvcore.compiled.simd import WIDTH
from pvcore.io.numbers import Floats
from pvcore.models.objective import Objective, call_writing

_ADDRESSES = ("mapping", "mapping_data", "one", "eight", "with_errors", "data", "points")
_RECORD = np.dtype([(name, np.int64) for name in (*_ADDRESSES, "searched", "physical")])
_RECORD_TYPE = numba.from_dtype(_RECORD)
_LN10 = math.log(10)


class MappedObjective:
    """``physical`` seen through the C function ``mapping(data, y, x)``, which writes x."""

    def __init__(self, physical: Objective, mapping: int, data: Floats, dimensions: int) -> None:
        self._mapping, self._data, self._size = mapping, data, physical.dimensions
        points = np.zeros(WIDTH * physical.dimensions)
        inner = (physical.function, physical.of_eight, physical.with_errors(), physical.address)
        fields = (mapping, data.ctypes.data, *inner, points.ctypes.data, dimensions, self._size)
        with jit.short_loops():
            self.objective = Objective(
                jit.address(_value, types.int64, DOUBLES),
                np.array([fields], _RECORD),
                dimensions,
                physical.of_eight and jit.address(_values, types.int64, DOUBLES, DOUBLES),
                points=physical.points,
                with_errors=lambda: jit.address(_value_and_errors, types.int64, DOUBLES, DOUBLES),
                uses=(physical, data, points),
            )

    def physical(self, y: Floats) -> Floats:
        x = np.empty(self._size)
        call_writing(self._mapping, self._data, y, x)
        return x


def powers_of_ten(
    lower: Floats, upper: Floats, places: list[int], floor: Floats
) -> tuple[int, Floats]:
    """Return the mapping x = 10^y − floor at ``places`` and x = y elsewhere, and its data."""
    entries = [number for j in places for number in (j, floor[j], lower[j], upper[j])]
    data = np.array([2 + len(entries), len(lower), *entries], dtype=np.float64)
    with jit.short_loops():
        return jit.address(_powers_of_ten, DOUBLES, DOUBLES, DOUBLES), data


@jit.compiled
def _powers_of_ten(data: Any, y: Any, x: Any) -> float:
    for j in range(int(data[1])):
        x[j] = y[j]
    entry = 2
    while entry < data[0]:
        j = int(data[entry])
        value = exp(y[j] * _LN10) - data[entry + 1]
        x[j] = min(max(value, data[entry + 2]), data[entry + 3])
        entry += 4
    return 0.0


@jit.inlined
def _mapped(record: Any, y: Any) -> Any:
    x = at(record.points, np.float64)
    call_with_output(record.mapping, record.mapping_data, y, x)
    return x


@jit.compiled
def _value(address: int, y: Any) -> float:
    record = at(address, _RECORD_TYPE)
    return call_objective(record.one, record.data, _mapped(record, y))


@jit.compiled
def _value_and_errors(address: int, y: Any, errors: Any) -> float:
    record = at(address, _RECORD_TYPE)
    return call_with_output(record.with_errors, record.data, _mapped(record, y), errors)


@jit.compiled
def _values(address: int, rows: Any, values: Any) -> float:
    record = at(address, _RECORD_TYPE)
    y = numba.carray(rows, (WIDTH, record.searched))
    x = numba.carray(at(record.points, np.float64), (WIDTH, record.physical))
    for row in range(WIDTH):
        call_with_output(record.mapping, record.mapping_data, y[row], x[row])
    return call_with_output(record.eight, record.data, x, values)
