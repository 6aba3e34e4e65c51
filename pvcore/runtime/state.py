"""The state of one run, from its start to its Result."""

import hashlib

import numpy as np

from pvcore.errors import PvbenchError
from pvcore.problems.problem import Floats, Problem
from pvcore.runtime.record import RUN, SNAPSHOTS
from pvcore.runtime.result import Result


class RunState:
    """One run's record, ``run``, and the memory that it points to.

    ``watched`` is the size of the population whose diversity is recorded, or None.
    """

    def __init__(self, problem: Problem, budget: int, seed: int, watched: int | None) -> None:
        self.problem, self.budget, self.seed = problem, budget, seed
        self._memory = np.zeros(1, RUN)
        self.run = run = self._memory[0]
        run["dimensions"] = dimensions = len(problem.lower)
        run["budget"] = budget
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
        if watched:
            self._snapshots = np.empty((SNAPSHOTS + 1, watched, dimensions))
            run["snapshot_due"] = 0
            run["snapshot_store"] = self._snapshots.ctypes.data
            run["snapshot_capacity"] = watched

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
        widths = self.problem.upper - self.problem.lower
        distances = np.abs(x - np.median(x, axis=0)).mean(axis=0)
        return float(np.mean(distances / np.where(widths > 0, widths, np.inf)))

    def _nothing_found(self, used: int) -> str:
        if used == 0:
            return "the optimizer returned without calling the objective"
        return (
            f"none of the {used:,} points that the optimizer asked for could count: a point is "
            f"{len(self.problem.lower)} numbers between the bounds, without NaN, and a matrix "
            "has one point in each row"
        )
