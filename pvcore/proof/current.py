"""Bounds the ``current`` objective in a box, through the residual (derived in docs/proofs.md).

The model is expanded about fixed currents ĩ, which are those of a good fit. Let e be the model's
current minus the measured one, ê = ĩ − i, and r̃ the residual at ĩ. By the mean value theorem
r̃_j = s_j·(e_j − ê_j), where s_j is the slope 1 + Rs·(1/Rsh + the diodes' conductance) somewhere
between the two currents. For any λ, it follows that

    ‖e‖² − ‖e − λ∘s‖² = 2·λ·r̃ + ‖ê‖² − ‖ê − λ∘s‖²

``enclosure.py`` bounds λ·r̃, and ``SlopeBounds`` bounds s. Near the optimum the right side loses
only the square of the uncertainty of s. The identity also confines e, and so s, ever more closely.
"""

import math
from dataclasses import replace

import numpy as np

from pvcore.problems.problem import Floats, Problem
from pvcore.proof.boxes import IDEALITIES, SATURATIONS, SERIES, SHUNT, Box
from pvcore.proof.enclosure import Bounder, Enclosure
from pvcore.proof.intervals import Interval
from pvcore.proof.relaxation import Mixture, nearest_mixture

_ROUNDS = 10  # Of narrowing e and s in turn. The checker allows at least as many.
_SWEEPS = 2  # Of narrowing G and X in turn, in each round. The checker does as many.
_NARROW = 1.3  # The ratio of a slope's bounds below which the good fit's slope stands for it.
_ONE, _NOT_NEGATIVE = Interval(1.0, 1.0), Interval(0.0, math.inf)


class Expansion:
    """The currents ĩ that the model is expanded about: those of the point ``x``."""

    def __init__(self, problem: Problem, x: Floats) -> None:
        self.problem = replace(problem, current=problem.simulate(x), objective="residual")
        self.offset = self.problem.model_current - problem.model_current  # ê
        u = problem.model_voltage + self.problem.model_current * x[SERIES]
        conductance = np.full(len(u), 1 / x[SHUNT])
        for saturation, ideality in zip(SATURATIONS[: problem.diodes], IDEALITIES, strict=False):
            a = 1 / (x[ideality] * problem.thermal_voltage)
            with np.errstate(all="ignore"):
                conductance += a * x[saturation] * np.exp(a * u)
        self.slope = 1 + x[SERIES] * conductance


class SlopeBounds:
    """Bounds s at each point, for the parameters in a box whose errors e are within given ranges.

    With u = v + Rs·(i + e), every curve of the model has u rising and i + e falling with v. From
    its first point p to any point j, the current falls by G·(u_j − u_p) + X·(w_j − w_p), where X
    is Σ I0·exp(a·u) at the last point t, and w = exp(−a·(u_t − u)). That confines G and X.
    """

    def __init__(self, bounder: Bounder, expansion: Expansion, box: Box) -> None:
        problem, error = bounder.problem, bounder.input_error
        voltage, current = (
            Interval.around(values, values, error)
            for values in (problem.model_voltage, problem.model_current)
        )
        expanded = expansion.problem.model_current
        self.current, self.offset = current, Interval.around(expanded, expanded, error) - current
        self.first, self.last = int(problem.voltage.argmin()), int(problem.voltage.argmax())
        self.above_first, self.below_last = (
            voltage - voltage[self.first],
            voltage[self.last] - voltage,
        )
        self.series = Interval.around(*box.ends(0), error)
        a = 1 / (np.concatenate(box.grids) * problem.thermal_voltage)
        self.a = Interval.around(a.min(), a.max(), error)
        self.shunt = Interval.around(1 / problem.upper[SHUNT], 1 / problem.lower[SHUNT], error)
        saturation = problem.upper[list(SATURATIONS[: problem.diodes])].sum()
        self.diodes = Interval(0.0, (bounder.current_limit + saturation) * (1 + error))

    def narrow(self, errors: Interval) -> Interval | None:
        """The slopes, or None if no curve of the box has these errors."""
        current = self.current + errors
        drop = current[self.first] - current
        rise = (self.above_first - self.series * drop) & _NOT_NEGATIVE
        fall = (self.below_last + self.series * (current[self.last] - current)) & _NOT_NEGATIVE
        fall.high[self.last] = 0.0
        if errors.empty or rise.empty or fall.empty:
            return None
        shares = (-self.a * fall).exp()
        growth = (shares - shares[self.first]) & _NOT_NEGATIVE
        for _ in range(_SWEEPS):
            self.shunt &= ((drop - self.diodes * growth) / rise).intersection()
            self.diodes &= ((drop - self.shunt * rise) / growth).intersection()
            if self.shunt.empty or self.diodes.empty:
                return None
        between = (self.series * (self.offset - errors)).with_zero() - fall
        return _ONE + self.series * (self.shunt + self.a * self.diodes * (self.a * between).exp())


@np.errstate(all="ignore")
def enclose_current(bounder: Bounder, expansion: Expansion, box: Box) -> tuple[Mixture, Enclosure]:
    """A direction λ for a box, and what it proves about the ``current`` RMSE there.

    ``bounder`` holds the problem and the RMSE of the best point so far.
    """
    scale = bounder.rmse_per_norm
    radius = bounder.incumbent / scale * (1 + bounder.input_error)
    count = len(expansion.offset)
    errors = Interval(np.full(count, -radius), np.full(count, radius))
    bounds = SlopeBounds(bounder, expansion, box)
    slopes = bounds.narrow(errors)
    largest = math.nan if slopes is None else (slopes * (errors - bounds.offset)).magnitude.max()
    if slopes is None or not largest < 1e100:
        bound = math.inf if slopes is None else 0.0
        mixture = Mixture(np.ones(count), bound, bounder.problem.upper, [])
        return mixture, Enclosure(bound, bound, 0, [np.zeros(len(g) - 1) for g in box.grids])

    expanded = Bounder(expansion.problem, largest * scale * (1 + bounder.input_error))
    usual = (slopes.high / slopes.low).max() < _NARROW
    typical = np.fmin(np.fmax(expansion.slope, slopes.low), slopes.high) if usual else slopes.high
    mixture = nearest_mixture(expanded, box, slopes=typical, offset=expansion.offset)
    direction = mixture.direction * (mixture.rmse / scale) / typical
    if not 0 < np.abs(direction).max() < 1e100:
        direction = np.ones(count)
    product = expanded.least_product(box, direction)

    weights, squared_radius = Interval(direction, direction), radius**2 * (1 + bounder.input_error)
    fixed = Interval(2 * product.bound, 2 * product.bound) + bounds.offset.sum_of_squares()
    squares = -math.inf
    for _ in range(_ROUNDS):
        centres = weights * slopes
        previous, squares = squares, (fixed - (bounds.offset - centres).sum_of_squares()).low
        # Once a round closes under 1% of what is left, further ones are not worth their time.
        if not 0 < squared_radius - squares < 0.99 * (squared_radius - previous):
            break
        spread = math.sqrt(squared_radius - squares) * (1 + bounder.input_error)
        errors &= centres + Interval(-spread, spread)
        if (slopes := bounds.narrow(errors)) is None:
            squares = math.inf
            break

    def rmse(value: float) -> float:
        return math.sqrt(value) * scale * (1 - bounder.input_error) if value > 0 else 0.0

    limit = rmse(squares + 2 * (product.limit - product.bound))
    losses = [loss * scale / radius for loss in product.losses]
    found = Enclosure(rmse(squares), limit, product.reference, losses)
    return replace(mixture, direction=direction), found
