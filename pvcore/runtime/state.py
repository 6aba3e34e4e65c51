"""The state of one run, from its start to its Result."""

import hashlib
import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import ArrayLike

from pvcore.compiled import jit
from pvcore.compiled.pointers import at
from pvcore.errors import PvbenchError
from pvcore.models.objective import aligned_zeros
from pvcore.problems.problem import Floats, Problem
from pvcore.problems.spaces import search_space
from pvcore.runtime.budget import score, score_rows
from pvcore.runtime.record import RUN, RUN_TYPE, SNAPSHOTS
from pvcore.runtime.result import Result


class RunState:
    """One run's record, ``run``, and the memory that it points to.

    ``watched`` is the size of the population whose diversity is recorded, or None.
    """

    def __init__(
        self, problem: Problem, budget: int, seed: int, watched: int | None, space: str = "linear"
    ) -> None:
        if problem.has_own_draws:
            mixed = hashlib.sha256(b"%d:" % seed + problem.current.astype("<f8").tobytes())
            seed = int.from_bytes(mixed.digest()[:8]) >> 1
        self.problem, self.budget, self.seed = problem, budget, seed
        self.space = box = search_space(problem, space)
        self._memory = aligned_zeros(RUN.itemsize // 8).view(RUN)
        self.run = run = self._memory[0]
        run["dimensions"] = dimensions = len(box.lower)
        run["points"] = box.objective.points
        run["budget"] = budget
        run["best"] = np.inf
        run["lower"][:dimensions] = box.lower
        run["upper"][:dimensions] = box.upper
        run["best_x"][:dimensions] = box.lower
        # Hashed, so that the streams of neighbouring seeds lie far apart.
        run["random_state"] = int.from_bytes(hashlib.sha256(b"%d" % seed).digest()[:8])
        states = hashlib.shake_256(b"%d" % seed).digest(run["lane_states"].nbytes)
        run["lane_states"] = np.frombuffer(states, "<u8")
        run["objective"] = box.objective.function
        run["objective_of_eight"] = box.objective.of_eight
        run["data"] = box.objective.address
        run["objective_with_errors"] = box.objective.with_errors()
        run["snapshot_due"] = np.iinfo(np.int64).max
        if watched:
            self._snapshots = np.empty((SNAPSHOTS + 1, watched, dimensions))
            run["snapshot_due"] = 0
            run["snapshot_store"] = self._snapshots.ctypes.data
            run["snapshot_capacity"] = watched

    @property
    def address(self) -> int:
        return self._memory.ctypes.data

    def record(self, y: ArrayLike, evaluation: int) -> float:
        """Score a point that another program has evaluated as the run's ``evaluation``, from 1."""
        self.run["used"] = evaluation - 1
        return scoring_functions()[0](self.address, np.array(y, np.float64).ravel())

    def finish(self, used: int, rejected: int) -> None:
        """Take another program's counts of its evaluations, and of those that were rejected."""
        self.run["used"], self.run["rejected"] = min(used, self.budget), rejected

    def result(self, cpu_seconds: float) -> Result:
        """Return the result, or raise PvbenchError if evaluating it afresh does not confirm it."""
        run = self.run
        used, length = int(run["used"]), run["curve_length"]
        if length == 0:
            raise PvbenchError(self._nothing_found(used))
        x, value = self._confirmed_best()
        length -= run["curve_used"][length - 1] == used
        return Result(
            x=x,
            value=value,
            rmse=value if self.problem.loss == "rmse" else self.problem.rmse(x),
            evaluations=used,
            cpu_seconds=cpu_seconds,
            curve_evaluations=np.concatenate((run["curve_used"][:length], [used])),
            curve_rmse=np.concatenate((run["curve_best"][:length], [value])),
            rejected=int(run["rejected"]),
            diversity_evaluations=run["snapshot_used"][: run["snapshot_count"]].copy(),
            diversity=np.array([self._diversity(slot) for slot in range(run["snapshot_count"])]),
        )

    def _confirmed_best(self) -> tuple[Floats, float]:
        run, space, size = self.run, self.space, len(self.space.lower)
        y, value = run["best_x"][:size], float(run["best"])
        if not (run["dimensions"] == size and run["used"] <= run["budget"] == self.budget):
            raise _overwritten("the run's counts are wrong", "run.dimensions, .used or .budget")
        if not ((run["lower"][:size] >= space.lower) & (run["upper"][:size] <= space.upper)).all():
            raise _overwritten("the bounds were widened during the run", "run.lower or run.upper")
        if not ((space.lower <= y) & (y <= space.upper)).all():
            fields = "run.best_x, run.lower or run.upper"
            raise _overwritten(f"the best point {y.tolist()} is outside the bounds", fields)
        x = space.physical(y)
        afresh = self.problem(x)
        # Not to the bit, since a compiler may round a batch differently from one point.
        if not math.isclose(afresh, value, rel_tol=1e-9, abs_tol=1e-14):
            fault = f"the best point gives {afresh:.6g}, but the run recorded {value:.6g} for it"
            error = _overwritten(fault, "run.best_x or run.best")
            if not self.problem.is_standard:
                error.args = (f"{error} Or the model or the loss is not repeatable.",)
            raise error
        return x, value

    def _diversity(self, slot: int) -> float:
        """The mean distance to the population's median, in widths of the box.

        Hussain, Salleh, Cheng and Shi 2019, doi:10.1007/s00521-018-3592-0, do not scale by the
        width; unscaled, Rsh alone would decide the figure.
        """
        x: Floats = self._snapshots[slot, : self.run["snapshot_rows"][slot]]
        widths = self.space.upper - self.space.lower
        distances = np.abs(x - np.median(x, axis=0)).mean(axis=0)
        return float(np.mean(distances / np.where(widths > 0, widths, np.inf)))

    def _nothing_found(self, used: int) -> str:
        if used == 0:
            return "the optimizer returned without calling the objective"
        return (
            f"none of the {used:,} points that the optimizer asked for could count: a point is "
            f"{len(self.space.lower)} numbers between the bounds, without NaN, and a matrix "
            "has one point in each row"
        )


def _overwritten(fault: str, fields: str) -> PvbenchError:
    return PvbenchError(
        f"the result was refused: {fault}. The optimizer probably wrote into {fields}, which may "
        "only be read: an assignment such as y = run.best_x makes no copy, so use kit.copy. An "
        "index past the end of an array can do the same, and `pvbench check` finds that."
    )


@jit.compiled
def _score_one(address: int, point: Floats) -> float:
    return score(at(address, RUN_TYPE), point)


@jit.compiled
def _score_many(address: int, points: Floats, values: Floats) -> int:
    run = at(address, RUN_TYPE)
    # Without reference counts, which would cost a third as much as the objective.
    rows = numba.carray(at(points.ctypes.data, np.float64), points.shape)
    score_rows(run, rows, numba.carray(at(values.ctypes.data, np.float64), len(values)), np.inf)
    return run.used


@cache
def scoring_functions() -> tuple[Any, Any]:
    """The counted objective at one point and at rows, as functions of a run's address."""
    point, points = (types.Array(types.float64, ndim, "C", readonly=True) for ndim in (1, 2))
    return (
        jit.entry_point(_score_one, types.int64, point),
        jit.entry_point(_score_many, types.int64, points, types.float64[::1]),
    )
