"""Counting evaluations, keeping the best point and recording the curve, for every engine."""

from typing import Any

import numpy as np

from pvcore.compiled.indexing import read_block
from pvcore.compiled.jit import inlined
from pvcore.compiled.lanes import WIDTH, any_of
from pvcore.compiled.pointers import call_objective, call_with_output, contiguous, contiguous_in
from pvcore.compiled.simd import four_between, lane_numbers, load
from pvcore.runtime.record import CURVE_CAPACITY, Array, Run

_FEWEST_IN_LANES = 4  # Fewer points are quicker one at a time.


@inlined
def outside(run: Run, j: int, value: Any) -> Any:
    """Whether ``value``, or each of its lanes, is NaN or beyond a bound of coordinate ``j``."""
    return ((value >= run.lower[j]) & (value <= run.upper[j])) ^ True


@inlined
def inside(run: Run, y: Array) -> bool:
    """Whether the contiguous ``y`` is a point of the box."""
    if len(y) != run.dimensions:
        return False
    last = len(y) - 4
    if last < 0:
        middle, end = len(y) >> 1, len(y) - 1
        strays = outside(run, 0, y[0]) | outside(run, middle, y[middle]) | outside(run, end, y[end])
        return not strays
    # Overlapping groups of four cover any length, with no mask.
    within = four_between(y, 0, run.lower, run.upper) & four_between(y, last, run.lower, run.upper)
    while within and last > 4:
        last -= 4
        within = four_between(y, last, run.lower, run.upper)
    return within


@inlined
def score(run: Run, y: Array) -> float:
    """The objective at ``y``, counted. It is inf past the budget and for a rejected point."""
    return _score(run, contiguous(y), -1)


@inlined
def score_rows(run: Run, points: Array, values: Array, ceiling: float) -> None:
    """Write the ``score`` of each row, up to ``ceiling``. Eight at a time take a third as long."""
    fitting = points.shape[1] == run.dimensions
    for first in range(0, len(points), WIDTH):
        count = min(len(points) - first, WIDTH)
        ahead = fitting and run.objective_of_eight != 0 and count >= _FEWEST_IN_LANES
        if ahead:
            read_block(run.block, points, first)
            call_with_output(run.objective_of_eight, run.data, run.block, run.values_ahead)
        if ahead and _only_counts(run, count):
            run.used += count
            for k in range(count):
                values[first + k] = min(run.values_ahead[k], ceiling)
        else:
            for k in range(count):
                point = contiguous_in(run.point[: run.dimensions * fitting], points[first + k])
                values[first + k] = min(_score(run, point, k if ahead else -1), ceiling)


@inlined
def _only_counts(run: Run, count: int) -> bool:
    """Whether the block's points are within the budget and the box, and none is a new best."""
    unusual = load(run.values_ahead, 0) < run.best
    for j in range(run.dimensions):
        unusual |= outside(run, j, load(run.block, j * WIDTH))
    within = (run.used + count <= run.budget) & (run.curve_length > 0)
    return within and not any_of(unusual & (lane_numbers() < count))


@inlined
def score_with_errors(run: Run, y: Array, errors: Array) -> float:
    """Like ``score``. Unless it is inf, the contiguous ``errors`` get the error at each point."""
    point = contiguous(y)
    if inside(run, point):
        run.values_ahead[0] = call_with_output(run.objective_with_errors, run.data, point, errors)
    return _score(run, point, 0)


@inlined
def _score(run: Run, point: Array, lane: int) -> float:
    """With a ``lane`` of 0 or more, the point's value has been worked out ahead."""
    if run.used >= run.budget:
        return np.inf
    run.used += 1
    if not inside(run, point):
        run.rejected += 1
        return np.inf
    value = run.values_ahead[lane] if lane >= 0 else call_objective(run.objective, run.data, point)
    if value < run.best or run.curve_length == 0:
        _improve(run, point, value)
    return value


@inlined
def _improve(run: Run, point: Array, value: float) -> None:
    run.best = value
    for j in range(run.dimensions):
        run.best_x[j] = point[j]
    # Improvements within 2% of an entry's first evaluation overwrite that entry.
    if run.used > run.curve_step_end and run.curve_length < CURVE_CAPACITY:
        run.curve_length += 1
        run.curve_step_end = run.used + run.used // 50
    run.curve_used[run.curve_length - 1] = run.used
    run.curve_best[run.curve_length - 1] = value
