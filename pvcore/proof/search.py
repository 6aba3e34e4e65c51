"""Branch and bound: split the box with the lowest bound until none is below the target."""

import heapq
import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np

from pvcore.problems.problem import Floats, Problem
from pvcore.proof.boxes import IDEALITIES, PHOTOCURRENT, SATURATIONS, SERIES, SHUNT, Box
from pvcore.proof.current import Expansion, enclose_current
from pvcore.proof.enclosure import Bounder, Enclosure
from pvcore.proof.relaxation import Mixture, nearest_mixture

_MOST_NODES = 300  # Of one grid.
_MOST_VALUES = 500_000  # Nodes times points, which sets the memory and the time of one box.
_VALUES_PER_WORK = 5_000  # Nodes times points that cost as much as the rest of bounding a box.


@dataclass(eq=False)
class Node:
    """A box, the direction that gives its bound, and its two halves once it is split."""

    box: Box
    direction: Floats
    reference: int
    bound: float  # [A], from this direction alone.
    axis: int = 0
    at: float = 0.0
    halves: list["Node"] = field(default_factory=list)


class BranchAndBound(ABC):
    """The state of one proof: the best point so far, and boxes that tile the bounds.

    It ends early after ``seconds`` or after ``work``, whose unit is bounding one small box once.
    """

    def __init__(
        self,
        problem: Problem,
        start: Floats,
        gap: float,
        *,
        seconds: float = math.inf,
        work: float = math.inf,
    ) -> None:
        self.problem, self.gap = problem, gap
        self.deadline, self.work_left = time.monotonic() + seconds, work
        self.x, self.best = start, self.rmse(problem, start)
        self.bounder = Bounder(problem, self.best)
        self.reachable = self._reachable()
        self.boxes = 0
        self._order = count()
        self._leaves: list[tuple[float, int, Node, Mixture]] = []
        self.root = self._add(Box.whole(problem), 0.0)

    @staticmethod
    @abstractmethod
    def rmse(problem: Problem, x: Floats) -> float:
        """The RMSE [A] of a point, or infinity."""

    @abstractmethod
    def _enclose(self, box: Box) -> tuple[Mixture, Enclosure]:
        """Find a direction for a box, and the bound that it gives."""

    @abstractmethod
    def _cuts(self, node: Node, mixture: Mixture) -> list[tuple[int, float]]:
        """An axis and a place for each way to split a box, the most promising first."""

    def _reachable(self) -> float:
        """The highest bound [A] that is worth trying for."""
        return math.inf

    @property
    def bound(self) -> float:
        """The RMSE [A] that no point inside the bounds is below."""
        return min(self._leaves[0][0], self.best)

    @property
    def wanted(self) -> float:
        """The bound [A] that gives the gap asked for, or all that rounding allows."""
        largest = self.bounder.current_limit * self.problem.cells_in_parallel
        return self.best - max(0.99 * self.gap * self.best, 8 * self.bounder.sum_error * largest)

    @property
    def target(self) -> float:
        """The bound [A] that ends the search."""
        return min(self.wanted, self.reachable)

    @property
    def limit_reached(self) -> str | None:
        if self.work_left <= 0:
            return "work limit"
        return "time limit" if time.monotonic() >= self.deadline else None

    def run(self) -> str:
        """Search, and return why it stopped, as ``Proof.stopped_by`` has it."""
        while self.bound < self.target:
            if limit := self.limit_reached:
                return limit
            if not self.split():
                return "rounding"
        if self.bound >= self.best * (1 - self.gap):
            return "gap"
        return "rounding" if self.bound >= self.wanted else "method"

    def split(self) -> bool:
        """Split the box with the lowest bound. False if it is too small for that."""
        bound, _, node, mixture = self._leaves[0]
        cuts = [(k, at) for k, at in self._cuts(node, mixture) if node.box.divides(k, at)]
        if not cuts:
            return False
        heapq.heappop(self._leaves)
        node.axis, node.at = cuts[0]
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
            mixture, found = self._enclose(box)
            values = sum(map(len, box.grids)) * len(self.problem.voltage)
            self.work_left -= 1 + values / _VALUES_PER_WORK
            if found.bound >= self.target or self.limit_reached:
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

    def _offer(self, x: Floats) -> None:
        if (rmse := self.rmse(self.problem, x)) < self.best:
            self.x, self.best = x, rmse
            self.bounder = Bounder(self.problem, rmse)


class ResidualSearch(BranchAndBound):
    """Proves a bound on the ``residual`` RMSE. It compiles nothing, and needs no good start."""

    @staticmethod
    @np.errstate(all="ignore")
    def rmse(problem: Problem, x: Floats) -> float:
        u = problem.model_voltage + problem.model_current * x[SERIES]
        mismatch = x[PHOTOCURRENT] - u / x[SHUNT] - problem.model_current
        for saturation, ideality in zip(SATURATIONS[: problem.diodes], IDEALITIES, strict=False):
            mismatch -= x[saturation] * np.expm1(u / (x[ideality] * problem.thermal_voltage))
        rmse = problem.cells_in_parallel * math.sqrt(np.mean(mismatch**2))
        return rmse if math.isfinite(rmse) else math.inf

    def _enclose(self, box: Box) -> tuple[Mixture, Enclosure]:
        mixture = nearest_mixture(self.bounder, box)
        return mixture, self.bounder.enclose(box, mixture.direction)

    def _cuts(self, node: Node, mixture: Mixture) -> list[tuple[int, float]]:
        """Rs first if fixing it would close half of the box's gap, else the most mixed diode."""
        box = node.box
        series = np.full(2, np.clip(mixture.x[SERIES], *box.series))
        fixed = nearest_mixture(self.bounder, Box(series, box.grids))
        idealities = [np.full(2, fixed.x[k]) for k in IDEALITIES[: len(box.grids)]]
        self._offer(nearest_mixture(self.bounder, Box(series, tuple(idealities))).x)

        cuts = []
        for k in np.argsort(fixed.spreads)[::-1].tolist():
            low, high = box.ends(k + 1)
            margin = (high - low) / 10
            cuts.append((k + 1, float(np.clip(idealities[k][0], low + margin, high - margin))))
        place = 0 if 2 * fixed.rmse >= node.bound + self.best else len(cuts)
        cuts.insert(place, (0, sum(box.ends(0)) / 2))
        return cuts


class CurrentSearch(BranchAndBound):
    """Proves a bound on the ``current`` RMSE. The gap closes only if ``start`` is the optimum."""

    @staticmethod
    def rmse(problem: Problem, x: Floats) -> float:
        return float(problem(x))

    @cached_property
    def expansion(self) -> Expansion:
        """The curve of the start, which stays the same if a better point turns up."""
        return Expansion(self.problem, self.x)

    def _enclose(self, box: Box) -> tuple[Mixture, Enclosure]:
        return enclose_current(self.bounder, self.expansion, box)

    def _reachable(self) -> float:
        # No box around the start gets a better bound than its own Rs and idealities do. Several
        # diodes or much noise leave the slopes uncertain even there, which no split can mend.
        grids = tuple(np.full(2, self.x[k]) for k in IDEALITIES[: self.problem.diodes])
        bound = min(self._enclose(Box(np.full(2, self.x[SERIES]), grids))[1].bound, self.best)
        return bound - (self.best - bound) / 2

    def _cuts(self, node: Node, mixture: Mixture) -> list[tuple[int, float]]:
        """The axis along which the slopes change most, relative to themselves, comes first."""
        self._offer(mixture.x)
        ends = [node.box.ends(axis) for axis in range(1 + len(node.box.grids))]
        a = 1 / (min(low for low, _ in ends[1:]) * self.problem.thermal_voltage)
        changes = [a * float(np.ptp(self.problem.model_current)) * (ends[0][1] - ends[0][0])]
        changes += [math.log(high / low) for low, high in ends[1:]]
        places = [sum(ends[0]) / 2, *(math.sqrt(low * high) for low, high in ends[1:])]
        return [(axis, places[axis]) for axis in np.argsort(changes)[::-1].tolist()]
