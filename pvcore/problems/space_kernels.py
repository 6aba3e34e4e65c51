"""The objective of a search space: it maps a searched point to a physical one, and scores that."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from pvcore.compiled import jit
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import DOUBLES, advanced, at, call_objective, call_with_output
from pvcore.compiled.simd import exp2, load, scratch, spread, store
from pvcore.io.numbers import Floats
from pvcore.models.objective import Objective, aligned_zeros, call_writing

_FIELDS = ("map_one", "map_eight", "map_data", "one", "eight", "with_errors", "data", "points")
_RECORD = np.dtype([(name, np.int64) for name in (*_FIELDS, "searched", "physical")])
_RECORD_TYPE = numba.from_dtype(_RECORD)
_LOG2_10 = math.log2(10)


class PointMap(NamedTuple):
    """The C function ``f(data, y, x)``, which writes the physical point x of a searched point y."""

    function: int
    data: Floats
    of_eight: int = 0  # Unless 0, the same for eight points by coordinate.


class MappedObjective:
    """The ``objective`` of a searched point, given that of a physical one."""

    def __init__(self, physical: Objective, mapping: PointMap, dimensions: int) -> None:
        self._mapping, self._size = mapping, physical.dimensions
        points = aligned_zeros((WIDTH + 2) * physical.dimensions)  # Eight points, then y and x.
        outer = (mapping.function, mapping.of_eight, mapping.data.ctypes.data)
        inner = (physical.function, physical.of_eight, physical.with_errors(), physical.address)
        with jit.short_loops():
            self.objective = Objective(
                jit.address(_value, types.int64, DOUBLES),
                np.array([(*outer, *inner, points.ctypes.data, dimensions, self._size)], _RECORD),
                dimensions,
                physical.of_eight and jit.address(_values, types.int64, DOUBLES, DOUBLES),
                points=physical.points,
                with_errors=lambda: jit.address(_value_and_errors, types.int64, DOUBLES, DOUBLES),
                uses=(physical, mapping, points),
            )

    def physical(self, y: Floats) -> Floats:
        x = np.empty(self._size)
        call_writing(self._mapping.function, self._mapping.data, y, x)
        return x


def powers_of_ten(lower: Floats, upper: Floats, places: list[int], floor: Floats) -> PointMap:
    """Return the map x = 10^y − floor at ``places``, and x = y elsewhere."""
    entries = [number for j in places for number in (j, floor[j], lower[j], upper[j])]
    with jit.short_loops():
        return PointMap(
            jit.address(_powers, DOUBLES, DOUBLES, DOUBLES),
            np.array([len(places), len(lower), *entries], dtype=np.float64),
            jit.address(_powers_of_eight, DOUBLES, DOUBLES, DOUBLES),
        )


@jit.inlined
def _power(data: Any, k: int, y: Any) -> Any:
    """The parameter at the ``k``-th of the places, held within its bounds."""
    value, least = exp2(y * _LOG2_10) - data[3 + 4 * k], data[4 + 4 * k]
    return min(max(value, least), data[5 + 4 * k])


@jit.compiled
def _powers(data: Any, y: Any, x: Any) -> float:
    lanes = scratch()
    for j in range(int(data[1])):
        x[j] = y[j]
    for k in range(int(data[0])):
        j = int(data[2 + 4 * k])
        store(lanes, 0, _power(data, k, spread(y[j])))
        x[j] = lanes[0]
    return 0.0


@jit.compiled
def _powers_of_eight(data: Any, y: Any, x: Any) -> float:
    for j in range(int(data[1])):
        store(x, j * WIDTH, load(y, j * WIDTH))
    for k in range(int(data[0])):
        place = int(data[2 + 4 * k]) * WIDTH
        store(x, place, _power(data, k, load(y, place)))
    return 0.0


@jit.inlined
def _mapped(record: Any, y: Any) -> Any:
    x = at(record.points, np.float64)
    call_with_output(record.map_one, record.map_data, y, x)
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
def _values(address: int, y: Any, values: Any) -> float:
    record = at(address, _RECORD_TYPE)
    x = at(record.points, np.float64)
    if record.map_eight != 0:
        call_with_output(record.map_eight, record.map_data, y, x)
    else:
        _map_each(record, y, x)
    return call_with_output(record.eight, record.data, x, values)


@jit.inlined
def _map_each(record: Any, y: Any, x: Any) -> None:
    searched = advanced(x, WIDTH * record.physical)
    physical = advanced(searched, record.physical)
    for lane in range(WIDTH):
        present = not math.isnan(y[lane])
        if present:
            for j in range(record.searched):
                searched[j] = y[j * WIDTH + lane]
            call_with_output(record.map_one, record.map_data, searched, physical)
        for j in range(record.physical):
            x[j * WIDTH + lane] = physical[j] if present else math.nan
