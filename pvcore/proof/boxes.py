"""The part of a problem's bounds that the proof branches on: Rs and each diode's ideality."""

from dataclasses import dataclass, replace

import numpy as np

from pvcore.problems.problem import Floats, Problem

# Places in a point. Each further diode adds its I0 and n at the end.
PHOTOCURRENT, SERIES, SHUNT = 0, 2, 3
SATURATIONS, IDEALITIES = (1, 5, 7), (4, 6, 8)

_FIRST_NODES = 9


@dataclass(frozen=True, eq=False)
class Box:
    """A range of Rs [Ω], and for each diode a rising grid of idealities that spans its range.

    Axis 0 is Rs and axis k the ideality of diode k. Two neighbouring nodes enclose a cell.
    """

    series: Floats
    grids: tuple[Floats, ...]

    @classmethod
    def whole(cls, problem: Problem) -> "Box":
        ranges = np.column_stack([problem.lower, problem.upper])
        return cls(ranges[SERIES], tuple(_span(*ranges[k]) for k in IDEALITIES[: problem.diodes]))

    def ends(self, axis: int) -> tuple[float, float]:
        nodes = self.grids[axis - 1] if axis else self.series
        return float(nodes[0]), float(nodes[-1])

    def divides(self, axis: int, at: float) -> bool:
        """Whether a cut leaves two boxes that are both smaller."""
        low, high = self.ends(axis)
        return low < at < high

    def part(self, axis: int, low: float, high: float) -> "Box":
        """The box with one range narrowed. Grids are thinned, or they would only ever grow."""
        grids = [np.append(grid[:-1:2], grid[-1]) if len(grid) > _FIRST_NODES else grid
                 for grid in self.grids]  # fmt: skip
        if axis == 0:
            return Box(np.array([low, high]), tuple(grids))
        grids[axis - 1] = _span(low, high)
        return Box(self.series, tuple(grids))

    def refined(self, coarse: list[np.ndarray]) -> "Box":
        """The box with each cell that is marked as ``coarse`` cut in four."""
        grids = []
        for grid, marked in zip(self.grids, coarse, strict=True):
            low, high = grid[:-1][marked], grid[1:][marked]
            middle = between(low, high)
            added = [between(low, middle), middle, between(middle, high)]
            grids.append(np.sort(np.concatenate([grid, *added])))
        return replace(self, grids=tuple(grids))


def between(low: Floats, high: Floats) -> Floats:
    """The middle of two idealities on a scale of ratios, which suits a range such as 1 to 50."""
    return np.clip(np.where(low > 0, np.sqrt(low * high), high / 4), low, high)


def _span(low: float, high: float) -> Floats:
    if low == high:
        return np.array([low, high])
    inner = np.geomspace(low or high / 100, high, _FIRST_NODES)[1:-1]
    return np.concatenate([[low], np.clip(inner, low, high), [high]])
