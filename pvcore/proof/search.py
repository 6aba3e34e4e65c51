"""Branch and bound: split the box with the lowest bound until none is below the target."""

import heapq
import math
import time
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from pvcore.problems.problem import Floats, Problem
from pvcore.proof.boxes import IDEALITIES, PHOTOCURRENT, SATURATIONS, SERIES, SHUNT, Box
from pvcore.proof.enclosure import Bounder
from pvcore.proof.relaxation import Mixture, nearest_mixture

_MOST_NODES = 300  # Of one grid.
_MOST_VALUES = 500_000  # Nodes times points, which sets the memory and the time of one box.


@dataclass(eq=False)
class Node:
    """A box, the witness of its bound, and its two halves once it is split."""

    box: Box
    direction: Floats
    reference: int
    bound: float  # [A], from this witness alone.
    axis: int = 0
    at: float = 0.0
    halves: list["Node"] = field(default_factory=list)


class BranchAndBound:
    """The state of one proof: the best point so far, and boxes that tile the bounds."""

    def __init__(self, problem: Problem, start: Floats, gap: float, deadline: float) -> None:
        self.problem, self.gap, self.deadline = problem, gap, deadline
        self.x, self.best = start, residual_rmse(problem, start)
        self.bounder = Bounder(problem, self.best)
        self.boxes = 0
        self._order = count()
        self._leaves: list[tuple[float, int, Node, Mixture]] = []
        self.root = self._add(Box.whole(problem), 0.0)

    @property
    def bound(self) -> float:
        """The RMSE [A] that no point inside the bounds is below."""
        return min(self._leaves[0][0], self.best)

    @property
    def target(self) -> float:
        """The bound [A] that ends the search: the gap asked for, or all that rounding allows."""
        rounding = (
            8 * self.bounder.sum_error * self.bounder.current_limit * self.problem.cells_in_parallel
        )
        return self.best - max(0.99 * self.gap * self.best, rounding)

    def run(self) -> None:
        while self.bound < self.target and time.monotonic() < self.deadline and self.split():
            pass

    def split(self) -> bool:
        """Split the box with the lowest bound. False if it is too small for that."""
        bound, _, node, mixture = self._leaves[0]
        if (cut := self._choose_cut(node, mixture)) is None:
            return False
        heapq.heappop(self._leaves)
        node.axis, node.at = cut
        low, high = node.box.ends(node.axis)
        node.halves = [
            self._add(node.box.part(node.axis, *ends), bound)
            for ends in ((low, node.at), (node.at, high))
        ]
        return True

    def _add(self, box: Box, inherited: float) -> Node:
        """Bound a box, refining its grids for as long as that can decide the matter."""
        most_nodes = min(_MOST_NODES, _MOST_VALUES // len(self.problem.voltage))
        while True:
            mixture = nearest_mixture(self.bounder, box)
            found = self.bounder.enclose(box, mixture.direction)
            if found.bound >= self.target or time.monotonic() > self.deadline:
                break
            allowed = abs(found.limit - self.target) / (len(box.grids) + 1)
            coarse = [(loss > allowed) & (len(loss) < most_nodes) for loss in found.losses]
            if not any(marked.any() for marked in coarse):
                break
            box = box.refined(coarse)
        self.boxes += 1
        node = Node(box, mixture.direction, found.reference, found.bound)
        heapq.heappush(
            self._leaves, (max(found.bound, inherited), next(self._order), node, mixture)
        )
        return node

    def _choose_cut(self, node: Node, mixture: Mixture) -> tuple[int, float] | None:
        """Cut Rs if fixing it would close half of the box's gap, and else the most mixed diode."""
        box = node.box
        series = np.full(2, np.clip(mixture.x[SERIES], *box.series))
        fixed = nearest_mixture(self.bounder, Box(series, box.grids))
        idealities = [np.full(2, fixed.x[k]) for k in IDEALITIES[: len(box.grids)]]
        self._offer(nearest_mixture(self.bounder, Box(series, tuple(idealities))).x)

        axes = [int(k) + 1 for k in np.argsort(fixed.spreads)[::-1]]
        axes.insert(0 if 2 * fixed.rmse >= node.bound + self.best else len(axes), 0)
        for axis in axes:
            low, high = box.ends(axis)
            at = (low + high) / 2
            if axis:
                margin = (high - low) / 10
                at = float(np.clip(idealities[axis - 1][0], low + margin, high - margin))
            if low < at < high:
                return axis, at
        return None

    def _offer(self, x: Floats) -> None:
        if (rmse := residual_rmse(self.problem, x)) < self.best:
            self.x, self.best = x, rmse
            self.bounder = Bounder(self.problem, rmse)


@np.errstate(all="ignore")
def residual_rmse(problem: Problem, x: Floats) -> float:
    """The ``residual`` RMSE [A], with the library's exp and no wait for compilation."""
    u = problem.model_voltage + problem.model_current * x[SERIES]
    mismatch = x[PHOTOCURRENT] - u / x[SHUNT] - problem.model_current
    for saturation, ideality in zip(SATURATIONS[: problem.diodes], IDEALITIES, strict=False):
        mismatch -= x[saturation] * np.expm1(u / (x[ideality] * problem.thermal_voltage))
    rmse = problem.cells_in_parallel * math.sqrt(np.mean(mismatch**2))
    return rmse if math.isfinite(rmse) else math.inf
