"""Spending the budget: evaluating points, and going from one generation to the next."""

import numba
import numpy as np

from pvcore.compiled.jit import inlined
from pvcore.compiled.pointers import at
from pvcore.runtime.budget import score, score_rows, score_with_errors
from pvcore.runtime.record import SNAPSHOTS, Array, Run

# What an optimizer sees instead of inf, so that its ratios and weights stay finite.
CEILING = 1e100


@inlined
def evaluate(run: Run, y: Array) -> float:
    """The problem's loss at ``y``, by default the RMSE, for one evaluation of the budget.

    It is 1e100 where the model overflows, outside the bounds, and once the budget is spent, so
    an optimizer may finish its generation without a check of its own.
    """
    return min(score(run, y), CEILING)


@inlined
def evaluate_all(run: Run, points: Array, values: Array) -> None:
    """Write the loss of each row of ``points``. It is ``evaluate``, but faster."""
    score_rows(run, points, values, CEILING)


@inlined
def evaluate_errors(run: Run, y: Array, errors: Array) -> float:
    """Like ``evaluate``, and write the model's error [A] at each of the ``run.points`` points.

    Where it returns 1e100, so is every error.
    """
    if len(errors) != run.points or errors.strides[0] != 8:
        raise ValueError("evaluate_errors needs a vector of run.points errors")
    value = min(score_with_errors(run, y, errors), CEILING)
    if value == CEILING:
        for k in range(len(errors)):
            errors[k] = CEILING
    return value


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
