"""The layout of ``run``: the record that a run carries through compiled code."""

from typing import Any

import numba
import numpy as np

from pvcore.compiled.lanes import WIDTH

# For annotations: numba infers the types itself.
Run = Any
Array = Any

MAX_DIMENSIONS = 64
CURVE_CAPACITY = 1024  # Steps of 2% reach 10^9 evaluations in 900 entries.
SNAPSHOTS = 100  # Of the population, evenly over the budget, when a study asks for diversity.

RUN = np.dtype(
    [
        # The framework's lanes come first, where they start on cache lines.
        ("lane_states", np.uint64, 4 * WIDTH),  # Of eight random generators.
        ("words", np.uint64, 64 * WIDTH),  # What they have drawn ahead.
        ("values_ahead", np.float64, WIDTH),
        ("block", np.float64, MAX_DIMENSIONS * WIDTH),  # Eight points, by coordinate.
        # An optimizer may read these.
        ("dimensions", np.int64),
        ("points", np.int64),  # Of the curve, and so the length of a vector of errors.
        ("budget", np.int64),
        ("used", np.int64),
        ("progress", np.float64),  # used / budget at the start of the generation
        ("best", np.float64),
        ("best_x", np.float64, MAX_DIMENSIONS),
        ("lower", np.float64, MAX_DIMENSIONS),
        ("upper", np.float64, MAX_DIMENSIONS),
        # The rest is the framework's.
        ("random_state", np.uint64),
        ("draws_left", np.int64),  # In `words`, each of which is two.
        ("objective", np.int64),
        ("objective_of_eight", np.int64),
        ("objective_with_errors", np.int64),
        ("point", np.float64, MAX_DIMENSIONS),
        ("data", np.int64),
        ("rejected", np.int64),
        ("allocations", np.int64),
        ("snapshot_due", np.int64),
        ("snapshot_count", np.int64),
        ("snapshot_store", np.int64),
        ("snapshot_capacity", np.int64),
        ("snapshot_rows", np.int64, SNAPSHOTS + 1),
        ("snapshot_used", np.int64, SNAPSHOTS + 1),
        ("curve_length", np.int64),
        ("curve_step_end", np.int64),
        ("curve_used", np.int64, CURVE_CAPACITY),
        ("curve_best", np.float64, CURVE_CAPACITY),
    ],
    align=True,
)
RUN_TYPE = numba.from_dtype(RUN)
# The same memory under another type, with which a random draw gives one value for each lane.
_RENAMED = [(name.replace("random_state", "single_state"), RUN[name]) for name in RUN.names or ()]
EACH_TYPE = numba.from_dtype(np.dtype(_RENAMED, align=True))
