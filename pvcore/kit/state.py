"""The record that a run carries through compiled code, from its start to its Result."""

import hashlib

import numba
import numpy as np

from pvcore.compiled.simd import WIDTH
from pvcore.errors import PvbenchError
from pvcore.problems.problem import Floats
from pvcore.runtime.task import Result, Task

MAX_DIMENSIONS = 12  # And at least 4: see `kit.bounds.inside`.
CURVE_CAPACITY = 1024  # Steps of 2% reach 10^9 evaluations in 900 entries.
SNAPSHOTS = 100  # Of the population, evenly over the budget, when a study asks for diversity.

RUN = np.dtype(
    [
        # An optimizer may read these.
        ("dimensions", np.int64),
        ("budget", np.int64),
        ("used", np.int64),
        ("progress", np.float64),  # used / budget at the start of the generation
        ("best", np.float64),
        ("best_x", np.float64, MAX_DIMENSIONS),
        ("lower", np.float64, MAX_DIMENSIONS),
        ("upper", np.float64, MAX_DIMENSIONS),
        # The rest is the framework's.
        ("random_state", np.uint64),
        ("objective", np.int64),
        ("objective_of_eight", np.int64),
        ("values_ahead", np.float64, WIDTH),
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


class RunState:
    """One run's record, ``run``, and the memory that it points to."""

    def __init__(self, task: Task, seed: int) -> None:
        self._problem = problem = task.problem
        self._memory = np.zeros(1, RUN)
        self.run = run = self._memory[0]
        run["dimensions"] = dimensions = len(problem.lower)
        run["budget"] = task.evaluations
        run["best"] = np.inf
        run["lower"][:dimensions] = problem.lower
        run["upper"][:dimensions] = problem.upper
        run["best_x"][:dimensions] = problem.lower
        # Hashed, so that the streams of neighbouring seeds lie far apart.
        run["random_state"] = int.from_bytes(hashlib.sha256(b"%d" % seed).digest()[:8])
        run["objective"] = problem.kernel.function
        run["objective_of_eight"] = problem.kernel.of_eight
        run["data"] = problem.kernel.data.ctypes.data
        run["snapshot_due"] = np.iinfo(np.int64).max
        if task.diversity and task.population:
            self._snapshots = np.empty((SNAPSHOTS + 1, task.population, dimensions))
            run["snapshot_due"] = 0
            run["snapshot_store"] = self._snapshots.ctypes.data
            run["snapshot_capacity"] = task.population

    @property
    def address(self) -> int:
        return self._memory.ctypes.data

    def result(self, cpu_seconds: float) -> Result:
        run = self.run
        used, length = int(run["used"]), run["curve_length"]
        if length == 0:
            raise PvbenchError(self._nothing_found(used))
        length -= run["curve_used"][length - 1] == used
        return Result(
            x=run["best_x"][: run["dimensions"]].copy(),
            rmse=float(run["best"]),
            evaluations=used,
            cpu_seconds=cpu_seconds,
            curve_evaluations=np.concatenate((run["curve_used"][:length], [used])),
            curve_rmse=np.concatenate((run["curve_best"][:length], [run["best"]])),
            rejected=int(run["rejected"]),
            diversity_evaluations=run["snapshot_used"][: run["snapshot_count"]].copy(),
            diversity=np.array([self._diversity(slot) for slot in range(run["snapshot_count"])]),
        )

    def _diversity(self, slot: int) -> float:
        """The mean distance to the population's median, in widths of the box.

        Hussain, Salleh, Cheng and Shi 2019, doi:10.1007/s00521-018-3592-0, do not scale by the
        width; unscaled, Rsh alone would decide the figure.
        """
        x: Floats = self._snapshots[slot, : self.run["snapshot_rows"][slot]]
        widths = self._problem.upper - self._problem.lower
        distances = np.abs(x - np.median(x, axis=0)).mean(axis=0)
        return float(np.mean(distances / np.where(widths > 0, widths, np.inf)))

    def _nothing_found(self, used: int) -> str:
        if used == 0:
            return "the optimizer returned without calling the objective"
        return (
            f"none of the {used:,} points that the optimizer asked for could count: a point is "
            f"{len(self._problem.lower)} numbers between the bounds, without NaN, and a matrix "
            "has one point in each row"
        )
