"""Checks a certificate in ball arithmetic (Arb, through python-flint).

This file shares no arithmetic with the prover, and is all that a sceptic has to read.
It supposes that some point inside the bounds has an RMSE below the claim, and shows for each
box that the point is not there. docs/proofs.md derives the inequalities.
"""

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any

from flint import arb, ctx

from pvcore.errors import PvbenchError
from pvcore.problems.problem import Problem
from pvcore.proof.certificate import Certificate, Cut, Leaf

Range = tuple[float, float]
ZERO = arb(0)


class RejectedError(PvbenchError):
    """The certificate does not prove its claim."""


def verify(certificate: Certificate, problem: Problem) -> int:
    """Raise ``RejectedError`` unless the claim is proven. Returns the number of boxes."""
    _require(problem.objective == "residual", "only the residual objective can be bounded")
    with ctx.workprec(128):
        model = _Model(problem, certificate.lower_bound)
        model.check_point(certificate.x, certificate.best)
        leaves = list(_tiles(certificate.tree, problem))
        for number, (box, leaf) in enumerate(leaves, start=1):
            _require(
                certificate.lower_bound == 0 or model.excludes(box, leaf),
                f"box {number} of {len(leaves)} (Rs from {box[0][0]:.9g} to {box[0][1]:.9g} Ω) "
                f"does not reach the claimed bound of {certificate.lower_bound!r}",
            )
    return len(leaves)


def _tiles(tree: list[Cut | Leaf], problem: Problem) -> Iterator[tuple[list[Range], Leaf]]:
    """Each leaf with its ranges of Rs and the idealities. They tile the bounds by construction."""
    ranges = list(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    pending = [[ranges[2], *ranges[4::2]]]
    for entry in tree:
        _require(bool(pending), "the tree goes on after the bounds are covered")
        box = pending.pop()
        if isinstance(entry, Leaf):
            yield box, entry
            continue
        _require(0 <= entry.axis < len(box), f"there is no axis {entry.axis}")
        low, high = box[entry.axis]
        _require(low <= entry.at <= high, f"the cut at {entry.at!r} is outside its box")
        for half in ((entry.at, high), (low, entry.at)):
            pending.append([*box[: entry.axis], half, *box[entry.axis + 1 :]])
    _require(not pending, "the boxes do not cover the bounds")


class _Model:
    """A problem in balls, for one cell in parallel, with the origin as a last point."""

    def __init__(self, problem: Problem, claim: float) -> None:
        self.problem = problem
        cells, strings = _ball(problem.cells_in_series), _ball(problem.cells_in_parallel)
        self.thermal = arb("1.3806503e-23") * (_ball(problem.temperature) + arb("273.15"))
        self.thermal *= (cells if problem.whole_module else 1) / arb("1.60217646e-19")
        self.v = [_ball(v) / (1 if problem.whole_module else cells) for v in problem.voltage]
        self.i = [_ball(i) / strings for i in problem.current]
        self.norm_per_rmse = arb(len(self.v)).sqrt() / strings
        self.v, self.i = [*self.v, ZERO], [*self.i, ZERO]
        self.bounds = [
            (_ball(low), _ball(high))
            for low, high in zip(problem.lower, problem.upper, strict=True)
        ]
        self.claim = _ball(claim) * self.norm_per_rmse
        self.current_limit = self.bounds[0][1] + _most(map(abs, self.i)) + self.claim

    def check_point(self, x: list[float], best: float) -> None:
        _require(len(x) == len(self.bounds), "the best point has the wrong number of parameters")
        inside = all(self.problem.lower <= x) and all(x <= self.problem.upper)
        _require(inside, "the best point is outside the bounds")
        light, series, shunt = x[0], x[2], x[3]
        diodes = list(zip([x[1], *x[5::2]], x[4::2], strict=True))
        squares = ZERO
        for v, i in zip(self.v[:-1], self.i[:-1], strict=True):
            u = v + i * series
            dark = sum(i0 * (u / (n * self.thermal)).expm1() for i0, n in diodes)
            mismatch = light - dark - u / shunt - i
            squares += mismatch * mismatch
        norm = squares.nonnegative_part().sqrt()
        # The stated value is a double's, so it may be off by the rounding of the currents.
        agrees = abs(norm - best * self.norm_per_rmse) <= 1e-9 * norm + 1e-11 * _most(
            map(abs, self.i)
        )
        _require(agrees, f"the best point does not have the stated RMSE of {best!r}")

    def excludes(self, box: list[Range], leaf: Leaf) -> bool:
        """Whether λ·r ≥ claim·‖λ‖ for all parameters in the box within the current limit."""
        shaped = len(leaf.direction) == len(self.v) - 1 and len(leaf.nodes) == len(box) - 1
        _require(shaped and 0 <= leaf.reference < len(self.v), "a leaf does not fit the problem")
        _require(0 < max(map(abs, leaf.direction)) < 1e100, "a direction is zero or huge")
        weights = [*map(arb, leaf.direction)]
        length = _dot(weights, weights).sqrt()
        weights.append(-sum(weights, ZERO))
        positive = [w > 0 for w in (*leaf.direction, -math.fsum(leaf.direction))]
        ends = [[v + i * _ball(r) for v, i in zip(self.v, self.i, strict=True)] for r in box[0]]

        terms = [_most(light * weights[-1] for light in self.bounds[0]), _dot(weights, self.i)]
        terms.append(self._shunt(weights, ends))
        saturations = [self.bounds[1], *self.bounds[5::2]]
        for (low, high), nodes, saturation in zip(box[1:], leaf.nodes, saturations, strict=True):
            grid = [low, *nodes, high]
            _require(grid == sorted(grid), "a leaf's nodes are out of order or outside its box")
            diode = _Diode(weights, positive, ends, saturation, self.current_limit + saturation[1])
            cells = diode.cells([1 / (_ball(n) * self.thermal) for n in grid], leaf.reference)
            if not cells:
                return True  # The diode alone would exceed the current limit.
            terms.append(_most(cells))
        return bool(-sum(terms, ZERO) >= self.claim * length)

    def _shunt(self, weights: list[arb], ends: list[list[arb]]) -> arb:
        """The most that G·λ·u can be. Arb's 1/0 is NaN, which no comparison accepts."""
        along = _most(_dot(weights, u) for u in ends)
        least = 1 / self.bounds[3][1]
        if along <= 0:
            return least * along
        distance = _most(_distance(*u) for u in zip(*ends, strict=True))
        most = _least([self.current_limit / distance, 1 / self.bounds[3][0]])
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

    def cells(self, grid: list[arb], reference: int) -> list[arb]:
        """The best of three bounds, for each cell of a falling grid of a that can hold a point."""
        ways = self._scaled(grid, reference), self._scaled(grid, -1), self._crude(grid, reference)
        return [
            _least(bounds)
            for bounds in zip(*ways, strict=True)
            if not any(bound is None for bound in bounds)
        ]

    def _scaled(self, grid: list[arb], t: int) -> Iterator[Any]:
        """D·ψ, with D = I0·exp(a·u_t) and ψ = Σ λ·exp(a·(u − u_t)); None if D passes the cap."""
        gaps = [
            (u0 - self.ends[0][t], u1 - self.ends[1][t]) for u0, u1 in zip(*self.ends, strict=True)
        ]
        # To bound −ψ'' from above, a positive weight takes its factors' least values.
        picks = [arb.min if positive else arb.max for positive in self.positive]
        along_series, along_a = [], []
        for weight, positive, (g0, g1) in zip(self.weights, self.positive, gaps, strict=True):
            gap = _distance(g0, g1) if positive else abs(g0).max(abs(g1))
            along_series.append(-weight * (g1 - g0) * (g1 - g0))
            along_a.append(-weight * gap * gap)

        lowest, highest = (pick(*(u[t] for u in self.ends)) for pick in (arb.min, arb.max))
        nodes = []
        for a in grid:
            first, last = ([(a * gap[end]).exp() for gap in gaps] for end in (0, 1))
            extremes = [pick(e0, e1) for pick, e0, e1 in zip(picks, first, last, strict=True)]
            top = _dot(self.weights, first).max(_dot(self.weights, last))
            nodes.append((a, extremes, top + ZERO.max(a * a * _dot(along_series, extremes)) / 8))
        for (a0, extremes0, top0), (a1, extremes1, top1) in pairwise(nodes):
            extremes = [pick(x, y) for pick, x, y in zip(picks, extremes0, extremes1, strict=True)]
            psi = top0.max(top1) + ZERO.max((a1 - a0) * (a1 - a0) * _dot(along_a, extremes)) / 8
            # A positive u_t needs only the smaller a, and the other may be infinite.
            exponent = a1 * lowest if lowest > 0 else (a0 * lowest).min(a1 * lowest)
            least = self.saturation[0] * exponent.lower().min(arb(500)).exp()
            most = self.cap.min(self.saturation[1] * (a0 * highest).max(a1 * highest).exp())
            yield None if least > self.cap else (least * psi).max(most * psi)

    def _crude(self, grid: list[arb], t: int) -> Iterator[arb]:
        """Drops the negative weights, and so holds up to an infinite a."""
        kept = [
            (weight, ZERO.min((u0 - self.ends[0][t]).max(u1 - self.ends[1][t])))
            for weight, positive, u0, u1 in zip(
                self.weights, self.positive, *self.ends, strict=True
            )
            if positive
        ]
        for a in grid[1:]:
            yield self.cap * sum((weight * (a * gap).exp() for weight, gap in kept), ZERO)


def _ball(number: float) -> arb:
    """A ball that holds both a double and the decimal that it was written as."""
    return arb(repr(float(number))).union(arb(float(number)))


def _dot(left: list[arb], right: list[arb]) -> arb:
    return sum((x * y for x, y in zip(left, right, strict=True)), ZERO)


def _most(values: Iterable[arb]) -> arb:
    return reduce(arb.max, values)


def _least(upper_bounds: Iterable[arb]) -> arb:
    """The best of several upper bounds, of which some may be undefined."""
    return reduce(arb.min, [b for b in upper_bounds if b.is_finite()] or [arb.nan()])


def _distance(x: arb, y: arb) -> arb:
    """From zero to the interval between x and y."""
    return ZERO.max(x.min(y)).max(-x.max(y))


def _require(holds: bool, reason: str) -> None:
    if not holds:
        raise RejectedError(reason)
