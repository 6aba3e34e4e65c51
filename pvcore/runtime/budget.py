"""Counting evaluations, keeping the best point and recording the curve, for every engine."""

import numpy as np

from pvcore.compiled.jit import inlined
from pvcore.compiled.pointers import call_objective, call_with_output, contiguous, start_of
from pvcore.compiled.simd import WIDTH, any_above, four_between, load
from pvcore.runtime.record import CURVE_CAPACITY, Array, Run


@inlined
def outside(run: Run, j: int, value: float) -> bool:
    return not (value >= run.lower[j]) & (value <= run.upper[j])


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
    """Write the ``score`` of each row, up to ``ceiling``. Eight at a time take half as long."""
    rows = contiguous(points)
    able = run.objective_of_eight != 0 and rows.shape[1] == run.dimensions
    grouped = len(rows) - len(rows) % WIDTH if able else 0
    row = 0
    while row < len(rows):
        lane = row % WIDTH if row < grouped else -1
        if lane == 0:
            call_with_output(run.objective_of_eight, run.data, rows[row], run.values_ahead)
            if _only_counts(run, rows, row):
                run.used += WIDTH
                for k in range(WIDTH):
                    values[row + k] = min(run.values_ahead[k], ceiling)
                row += WIDTH
                continue
        values[row] = min(_score(run, rows[row], lane), ceiling)
        row += 1


@inlined
def _only_counts(run: Run, rows: Array, first: int) -> bool:
    """Whether eight rows are within the budget and the box, and none improves on the best."""
    usual = (run.used + WIDTH <= run.budget) & (run.curve_length > 0)
    usual &= not any_above(run.best, load(start_of(run.values_ahead), 0))
    for row in range(first, first + WIDTH):
        usual &= inside(run, rows[row])
    return usual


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
