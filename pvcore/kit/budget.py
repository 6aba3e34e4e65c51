"""Spending the budget: counting evaluations, keeping the best point, recording the curve."""

import numba
import numpy as np

from pvcore.compiled.jit import inlined
from pvcore.compiled.pointers import at, call_for_eight, call_objective, contiguous
from pvcore.compiled.simd import WIDTH
from pvcore.kit.bounds import inside
from pvcore.kit.memory import Array, Run
from pvcore.kit.state import CURVE_CAPACITY, SNAPSHOTS

# What an optimizer sees instead of inf, so that its ratios and weights stay finite.
CEILING = 1e100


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
    for row in range(len(rows)):
        lane = row % WIDTH if row < grouped else -1
        if lane == 0:
            call_for_eight(run.objective_of_eight, run.data, rows[row], run.values_ahead)
        values[row] = min(_score(run, rows[row], lane), ceiling)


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


@inlined
def evaluate(run: Run, y: Array) -> float:
    """The RMSE at ``y``, for one evaluation of the budget.

    It is 1e100 where the model overflows, outside the bounds, and once the budget is spent, so
    an optimizer may finish its generation without a check of its own.
    """
    return min(score(run, y), CEILING)


@inlined
def evaluate_all(run: Run, points: Array, values: Array) -> None:
    """Write the RMSE of each row of ``points``. It is ``evaluate``, but faster."""
    score_rows(run, points, values, CEILING)


@inlined
def generation(run: Run, x: Array) -> bool:
    """Whether budget is left for another generation of the population ``x``.

    It sets ``run.progress``, and keeps a copy of ``x`` if the study asks for diversity.
    """
    if run.used >= run.snapshot_due:
        _snapshot(run, x)
    run.progress = run.used / run.budget
    return run.used < run.budget


@inlined
def _snapshot(run: Run, x: Array) -> None:
    slot, rows = run.snapshot_count, min(len(x), run.snapshot_capacity)
    shape = (SNAPSHOTS + 1, run.snapshot_capacity, run.dimensions)
    store = numba.carray(at(run.snapshot_store, np.float64), shape)
    for i in range(rows):
        for j in range(run.dimensions):
            store[slot, i, j] = x[i, j]
    run.snapshot_rows[slot] = rows
    run.snapshot_used[slot] = run.used
    run.snapshot_count += 1
    passed = max(run.used * SNAPSHOTS // run.budget, slot)
    run.snapshot_due = max(-(-(passed + 1) * run.budget // SNAPSHOTS), run.used + 1)
