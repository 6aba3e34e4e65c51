"""The rigorous step: the least RMSE in a box, from any direction λ (derived in docs/proofs.md).

For every λ, ‖r‖·‖λ‖ ≥ λ·r, and with a = 1/(n·Vt)

    λ·r = Iph·Σλ − λ·i − G·λ·u − Σ_k I0_k·Σ_j λ_j·(exp(a_k·u_j) − 1)

Each term is bounded on its own. The −1 is handled as one more point, the origin, with the
weight −Σλ. Every result is moved to its safe side by a bound on its rounding error, which
includes the rounding of the data, the bounds and the constants to binary. An overflow gives
NaN or infinity, and either one proves nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from pvcore.problems.problem import ZERO_CELSIUS, Floats, Problem
from pvcore.proof.boxes import PHOTOCURRENT, SATURATIONS, SHUNT, Box

_ROUNDOFF = 2.0**-53
_UNDERFLOW = 1e-300  # More than any underflow loses.
_LARGEST_EXPONENT = 500.0  # Leaves room for sums and products.


@dataclass(frozen=True, eq=False)
class Enclosure:
    """What one direction proves about one box."""

    bound: float  # No point of the box has an RMSE below both this and the incumbent's [A].
    limit: float  # The bound that the nodes alone would give, which no finer grid passes [A].
    reference: int  # The point that the exponentials are scaled by; the origin comes last.
    losses: list[Floats]  # For each diode and cell, how far its width keeps the bound below [A].


class Bounder:
    """Bounds the points of a problem whose RMSE is at most ``incumbent`` [A]."""

    def __init__(self, problem: Problem, incumbent: float) -> None:
        self.problem, self.incumbent = problem, incumbent
        self.voltage = np.append(problem.model_voltage, 0.0)
        self.current = np.append(problem.model_current, 0.0)
        points = len(problem.voltage)
        self.rmse_per_norm = problem.cells_in_parallel / math.sqrt(points)
        # Relative errors: of an exponent's factors (under 20 roundings, and those of a
        # temperature near 0 K are magnified), and of a sum over the points with exp in it.
        magnified = (abs(problem.temperature) + ZERO_CELSIUS) / (problem.temperature + ZERO_CELSIUS)
        self.input_error = _ROUNDOFF * (24 + 2 * magnified)
        self.sum_error = _ROUNDOFF * (points + 64) + self.input_error
        # The diodes and the shunt all carry current of the sign of u, and together at most this.
        largest = problem.upper[PHOTOCURRENT] + np.abs(self.current).max()
        self.current_limit = (largest + incumbent / self.rmse_per_norm) * (1 + self.sum_error)

    def junction(self, series: Floats) -> tuple[Floats, Floats]:
        """u [V] at each Rs (rows) and point (columns), and a bound on its error at each point."""
        size = np.abs(self.voltage) + np.abs(self.current) * series[-1]
        return self.voltage + np.outer(series, self.current), size * self.input_error

    def saturation(self, diode: int) -> tuple[float, float, float]:
        """The bounds of a diode's I0, and the most that I0·exp(a·u) is at any point [A]."""
        low, high = (side[SATURATIONS[diode]] for side in (self.problem.lower, self.problem.upper))
        return low, high, (self.current_limit + high) * (1 + self.input_error)

    def conductance(self, series: Floats) -> Floats:
        """The range of G = 1/Rsh [S]. The current limit bounds it where Rsh may be 0."""
        u, error = self.junction(series)
        distance = max(0.0, (np.maximum(u.min(axis=0), -u.max(axis=0)) - error).max())
        with np.errstate(all="ignore"):
            low = 1 / self.problem.upper[SHUNT]
            high = np.fmin(1 / self.problem.lower[SHUNT], self.current_limit / distance)
        return np.array([low, max(low, high)]) * [1 - self.input_error, 1 + self.input_error]

    @np.errstate(all="ignore")
    def enclose(self, box: Box, direction: Floats) -> Enclosure:
        """The bound on the ``residual`` RMSE that ``direction``, a weight for each point, gives."""
        product = self.least_product(box, direction)
        scale = self.rmse_per_norm / np.linalg.norm(direction) * (1 - self.sum_error)
        bound = product.bound * scale
        return Enclosure(
            float(bound) if bound > 0 else 0.0,
            product.limit * scale,
            product.reference,
            [loss * scale for loss in product.losses],
        )

    @np.errstate(all="ignore")
    def least_product(self, box: Box, direction: Floats) -> Enclosure:
        """The same for λ·r instead of the RMSE. This bound may be negative, or NaN."""
        weights = np.append(direction, -math.fsum(direction))
        u, error = self.junction(box.series)
        reference = int(u.sum(axis=0).argmax())
        diodes = [
            self._diode(weights, u, error, reference, grid, diode)
            for diode, grid in enumerate(box.grids)
        ]
        light = np.array([self.problem.lower[PHOTOCURRENT], self.problem.upper[PHOTOCURRENT]])
        shunt = (u @ weights).max() + np.abs(weights) @ (error + self.sum_error * _peak(u))
        terms = [
            (light * weights[-1]).max(),
            weights @ self.current + self.sum_error * np.abs(weights * self.current).sum(),
            self.conductance(box.series)[int(shunt > 0)] * shunt,
        ]
        return Enclosure(
            -self._total([*terms, *(cells.max() for cells, _ in diodes)]),
            -self._total([*terms, *(nodes for _, nodes in diodes)]),
            reference,
            [cells - nodes for cells, nodes in diodes],
        )

    def _total(self, terms: list[float]) -> float:
        padded = (term * (1 + math.copysign(self.input_error, term)) for term in terms)
        return sum(padded) + _UNDERFLOW

    def _diode(
        self, weights: Floats, u: Floats, error: Floats, reference: int, grid: Floats, diode: int
    ) -> tuple[Floats, float]:
        """The most that a diode's term is in each cell, and at the nodes.

        The term is D·ψ, with D = I0·exp(a·u_t) and ψ = Σ λ_j·exp(a·(u_j − u_t)) for any point t.
        The highest point is sharp while I0 is free, and the origin once I0 is at a bound.
        """
        scaled_by = [reference, -1]
        a = 1 / (grid * self.problem.thermal_voltage)
        # Axes: end of the Rs range, t, node, point.
        gaps = u[:, None, :] - u[:, scaled_by, None]
        gap_error = error + error[scaled_by, None]
        at_nodes, in_cells = self._sums(
            weights, gaps[:, :, None] * a[:, None], gap_error[:, None] * a[:, None]
        )
        least, most = self._scales(u[:, scaled_by], error[scaled_by], a, diode)
        cap = self.saturation(diode)[2]
        # Where ψ overflows, and as n nears 0: no point carries more than the cap.
        below = np.minimum(0.0, gaps[:, 0].max(axis=0) + gap_error[0])
        crude = (np.exp(np.outer(a, below)) + _UNDERFLOW) @ np.maximum(weights, 0.0)
        crude *= cap * (1 + self.sum_error)
        cells = _product(np.minimum(*_sides(least)), np.maximum(*_sides(most)), in_cells, cap)
        nodes = np.fmin(_product(least, most, at_nodes, cap), crude)
        return np.fmin(cells, crude[1:]), float(np.fmax.reduce(nodes))

    def _sums(self, weights: Floats, z: Floats, z_error: Floats) -> tuple[Floats, Floats]:
        """The most that ψ = Σ λ·exp(z) is at each node and in each cell, over the Rs range.

        z is linear in Rs and in a. Over a unit step, a function passes the larger of its end
        values by at most max(−f'')/8.
        """
        raising, lowering = np.maximum(weights, 0.0), np.maximum(-weights, 0.0)
        values = np.exp(np.where(z < _LARGEST_EXPONENT, z, np.nan))
        high, low = values.max(axis=0) + _UNDERFLOW, values.min(axis=0)
        step = (z[1] - z[0]) ** 2
        bend = (step * high) @ lowering - (step * low) @ raising
        at_nodes = (values @ weights).max(axis=0) + np.maximum(bend, 0.0) / 8

        steps = z[:, :, 1:] - z[:, :, :-1]
        longest = (steps**2).max(axis=0)
        shortest = np.where(steps[0] * steps[1] > 0, (steps**2).min(axis=0), 0.0)
        cell_high = np.maximum(high[:, :-1], high[:, 1:])
        cell_low = np.minimum(low[:, :-1], low[:, 1:])
        bend = (longest * cell_high) @ lowering - (shortest * cell_low) @ raising
        in_cells = np.maximum(*_sides(at_nodes)) + np.maximum(bend, 0.0) / 8

        # The true z is within z_error of the computed one; a is largest at a cell's first node.
        relative = np.expm1(z_error) + self.sum_error
        size = 1 + longest + np.maximum(step[:, :-1], step[:, 1:])
        return (
            at_nodes + (high * relative * (1 + step)) @ np.abs(weights),
            in_cells + (cell_high * relative[:, :-1] * size) @ np.abs(weights),
        )

    def _scales(self, u: Floats, error: Floats, a: Floats, diode: int) -> tuple[Floats, Floats]:
        """The range of D = I0·exp(a·u_t) for each t and node, over the Rs range."""
        low, high, cap = self.saturation(diode)
        least = low * np.exp(np.minimum(np.outer(u.min(axis=0) - error, a), _LARGEST_EXPONENT))
        most = high * np.exp(np.maximum(np.outer(u.max(axis=0) + error, a), -_LARGEST_EXPONENT))
        return (
            np.fmax(least * (1 - self.sum_error) - _UNDERFLOW, 0.0),
            np.fmin(most * (1 + self.sum_error) + _UNDERFLOW, cap),
        )


def _product(least: Floats, most: Floats, sums: Floats, cap: float) -> Floats:
    """The most that D·ψ can be, by the better choice of t; −infinity where D cannot be."""
    products = np.where(sums > 0, most, least) * sums
    return np.fmin(*np.where(least > cap, -np.inf, products))


def _sides(at_nodes: Floats) -> tuple[Floats, Floats]:
    return at_nodes[:, :-1], at_nodes[:, 1:]


def _peak(u: Floats) -> Floats:
    return np.abs(u).max(axis=0)
