"""The checker's bound on λ·r in a box, and with it on the ``residual`` RMSE."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from flint import arb

from pvcore.problems.problem import Problem
from pvcore.proof.certificate import Leaf
from pvcore.proof.checker.balls import ZERO, Range, ball, distance, dot, least_of, most_of, require


class ResidualCheck:
    """A problem in balls, for one cell in parallel, with the origin as a last point."""

    def __init__(self, problem: Problem, claim: float) -> None:
        self.problem = problem
        cells, strings = ball(problem.cells_in_series), ball(problem.cells_in_parallel)
        self.thermal = arb("1.3806503e-23") * (ball(problem.temperature) + arb("273.15"))
        self.thermal *= (cells if problem.whole_module else 1) / arb("1.60217646e-19")
        self.v = [ball(v) / (1 if problem.whole_module else cells) for v in problem.voltage]
        self.i = [ball(i) / strings for i in problem.current]
        self.norm_per_rmse = arb(len(self.v)).sqrt() / strings
        self.v, self.i = [*self.v, ZERO], [*self.i, ZERO]
        self.bounds = [
            (ball(low), ball(high)) for low, high in zip(problem.lower, problem.upper, strict=True)
        ]
        self.claim = ball(claim) * self.norm_per_rmse

    def mismatch(self, x: Sequence[float], v: arb, i: arb) -> tuple[arb, arb]:
        """The residual [A] of the parameters ``x`` at a point, and the slope s there."""
        u = v + i * x[2]
        residual, conductance = x[0] - u / x[3] - i, 1 / arb(x[3])
        for saturation, ideality in zip([x[1], *x[5::2]], x[4::2], strict=True):
            a = 1 / (ideality * self.thermal)
            residual -= saturation * (a * u).expm1()
            conductance += saturation * a * (a * u).exp()
        return residual, 1 + x[2] * conductance

    def errors(self, x: Sequence[float]) -> list[arb]:
        """What the objective is the RMSE of [A]."""
        return [self.mismatch(x, v, i)[0] for v, i in zip(self.v[:-1], self.i[:-1], strict=True)]

    def current_limit(self, residual: arb) -> arb:
        """The most that the diodes and the shunt carry where no residual passes ``residual``."""
        return self.bounds[0][1] + most_of(map(abs, self.i)) + residual

    def excludes(self, box: list[Range], leaf: Leaf) -> bool:
        """Whether no parameters in the box have an RMSE below the claim."""
        product = self.least_product(box, leaf, self.current_limit(self.claim))
        weights = [*map(arb, leaf.direction)]
        return product is None or bool(product >= self.claim * dot(weights, weights).sqrt())

    def least_product(self, box: list[Range], leaf: Leaf, limit: arb) -> arb | None:
        """The least λ·r of the parameters in the box that keep to a current limit, if any do."""
        weights = [*map(arb, leaf.direction)]
        weights.append(-sum(weights, ZERO))
        positive = [w > 0 for w in (*leaf.direction, -math.fsum(leaf.direction))]
        ends = [[v + i * ball(r) for v, i in zip(self.v, self.i, strict=True)] for r in box[0]]

        terms = [most_of(light * weights[-1] for light in self.bounds[0]), dot(weights, self.i)]
        terms.append(self._shunt(weights, ends, limit))
        saturations = [self.bounds[1], *self.bounds[5::2]]
        for (low, high), nodes, saturation in zip(box[1:], leaf.nodes, saturations, strict=True):
            grid = [low, *nodes, high]
            require(grid == sorted(grid), "a leaf's nodes are out of order or outside its box")
            diode = _Diode(weights, positive, ends, saturation, limit + saturation[1])
            most = diode.most([1 / (ball(n) * self.thermal) for n in grid], leaf.reference)
            if most is None:
                return None  # The diode alone would exceed the limit.
            terms.append(most)
        return -sum(terms, ZERO)

    def _shunt(self, weights: list[arb], ends: list[list[arb]], limit: arb) -> arb:
        """The most that G·λ·u can be. Arb's 1/0 is NaN, which no comparison accepts."""
        along = most_of(dot(weights, u) for u in ends)
        least = 1 / self.bounds[3][1]
        if along <= 0:
            return least * along
        reach = most_of(distance(*u) for u in zip(*ends, strict=True))
        most = least_of([limit / reach, 1 / self.bounds[3][0]])
        return (least * along).max(most * along)


class _Diode:
    """Bounds I0·Σ λ·exp(a·u) in one box, where I0·exp(a·u) is at most ``cap`` at every point."""

    def __init__(
        self,
        weights: list[arb],
        positive: list[bool],
        ends: list[list[arb]],
        saturation: tuple[arb, arb],
        cap: arb,
    ) -> None:
        self.weights, self.positive, self.ends = weights, positive, ends
        self.saturation, self.cap = saturation, cap

    def most(self, grid: list[arb], reference: int) -> arb | None:
        """The most over the cells of a falling grid of a, or None if no cell can hold a point.

        A cell takes the best of three bounds. The other two are spared where the first shows
        that the cell is not the highest.
        """
        by_reference, by_origin = self._scaled(grid, reference), self._scaled(grid, -1)
        cells = [(bound, k) for k in range(len(grid) - 1) if (bound := by_reference(k)) is not None]
        most = None
        for first, k in sorted(cells, key=lambda cell: -float(cell[0].upper())):
            if (most is None or not first <= most) and (second := by_origin(k)) is not None:
                bound = least_of([first, second, self._crude(grid[k + 1], reference)])
                most = bound if most is None else most.max(bound)
        return most

    def _scaled(self, grid: list[arb], t: int) -> Callable[[int], arb | None]:
        """Bounds D·ψ in a cell, with D = I0·exp(a·u_t) and ψ = Σ λ·exp(a·(u − u_t)).

        The bound is None if D must pass the cap.
        """
        gaps = [
            (u0 - self.ends[0][t], u1 - self.ends[1][t]) for u0, u1 in zip(*self.ends, strict=True)
        ]
        # To bound −ψ'' from above, a positive weight takes its factors' least values.
        picks = [arb.min if positive else arb.max for positive in self.positive]
        along_series, along_a = [], []
        for weight, positive, (g0, g1) in zip(self.weights, self.positive, gaps, strict=True):
            gap = distance(g0, g1) if positive else abs(g0).max(abs(g1))
            along_series.append(-weight * (g1 - g0) * (g1 - g0))
            along_a.append(-weight * gap * gap)

        lowest, highest = (pick(*(u[t] for u in self.ends)) for pick in (arb.min, arb.max))

        @cache
        def node(k: int) -> tuple[arb, list[arb], arb]:
            a = grid[k]
            first, last = ([(a * gap[end]).exp() for gap in gaps] for end in (0, 1))
            extremes = [pick(e0, e1) for pick, e0, e1 in zip(picks, first, last, strict=True)]
            top = dot(self.weights, first).max(dot(self.weights, last))
            return a, extremes, top + ZERO.max(a * a * dot(along_series, extremes)) / 8

        def cell(k: int) -> arb | None:
            (a0, extremes0, top0), (a1, extremes1, top1) = node(k), node(k + 1)
            extremes = [pick(x, y) for pick, x, y in zip(picks, extremes0, extremes1, strict=True)]
            psi = top0.max(top1) + ZERO.max((a1 - a0) * (a1 - a0) * dot(along_a, extremes)) / 8
            # A positive u_t needs only the smaller a, and the other may be infinite.
            exponent = a1 * lowest if lowest > 0 else (a0 * lowest).min(a1 * lowest)
            least = self.saturation[0] * exponent.lower().min(arb(500)).exp()
            most = self.cap.min(self.saturation[1] * (a0 * highest).max(a1 * highest).exp())
            return None if least > self.cap else (least * psi).max(most * psi)

        return cell

    def _crude(self, a: arb, t: int) -> arb:
        """Drops the negative weights, and so holds from this a up to an infinite one."""
        total = ZERO
        for weight, positive, u0, u1 in zip(self.weights, self.positive, *self.ends, strict=True):
            if positive:
                gap = ZERO.min((u0 - self.ends[0][t]).max(u1 - self.ends[1][t]))
                total += weight * (a * gap).exp()
        return self.cap * total
