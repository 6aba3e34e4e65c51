"""The checker's bound on the ``current`` RMSE in a box.

With e the errors of the current, ê those of the certificate's expansion, r̃ the residual at the
expansion and s the slopes between the two currents, every λ has

    ‖e − λ∘s‖² = ‖e‖² − (2·λ·r̃ + ‖ê‖² − ‖ê − λ∘s‖²)

If the bracket reaches the claimed ‖e‖², the box is excluded. If not, the identity narrows e.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from flint import arb

from pvcore.problems.problem import Problem
from pvcore.proof.certificate import Leaf
from pvcore.proof.checker.balls import ZERO, Range, ball, distance, least_of, most_of, require
from pvcore.proof.checker.residual import ResidualCheck

_ROUNDS = 12
_SWEEPS = 2
_NEWTON_STEPS = 1000


class _ContradictionError(Exception):
    """No curve of the box has errors within the ranges that were supposed."""


class _Span:
    """An interval with exact ends, since a wide ball grows needlessly in every product."""

    def __init__(self, low: arb, high: arb | None = None) -> None:
        self.low, self.high = low.lower(), (low if high is None else high).upper()
        if self.low > self.high:
            raise _ContradictionError

    def __add__(self, other: "_Span") -> "_Span":
        return _Span(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "_Span") -> "_Span":
        return _Span(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "_Span") -> "_Span":
        a, b, c, d = (x * y for x in (self.low, self.high) for y in (other.low, other.high))
        return _Span(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)))

    def exp(self) -> "_Span":
        return _Span(self.low.exp(), self.high.exp())

    def not_negative(self) -> "_Span":
        return _Span(self.low.max(ZERO), self.high)

    def largest(self) -> arb:
        return abs(self.low).max(abs(self.high))

    def narrowed(self, lows: Iterable[arb], highs: Iterable[arb]) -> "_Span":
        """The interval within further bounds, of which some may be undefined."""
        return _Span(-least_of(-low for low in (self.low, *lows)), least_of([self.high, *highs]))

    def solving(self, products: Sequence["_Span"], factors: Sequence["_Span"]) -> "_Span":
        """The values y that allow y·factor = product for each pair. No factor is negative."""
        pairs = list(zip(products, factors, strict=True))
        return self.narrowed(
            (product.low.max(ZERO) / factor.high for product, factor in pairs),
            (product.high / factor.low for product, factor in pairs),
        )


class CurrentCheck(ResidualCheck):
    """A problem with the ``current`` objective, and the same one at the expansion's currents."""

    def __init__(self, problem: Problem, claim: float, expansion: list[float]) -> None:
        super().__init__(problem, claim)
        fits = len(expansion) == len(problem.voltage)
        require(fits, "the current objective needs an expansion, with a current for each point")
        self.expanded = ResidualCheck(replace(problem, current=np.array(expansion)), claim)
        self.offsets = [_Span(a - b) for a, b in zip(self.expanded.i, self.i[:-1], strict=False)]

    def errors(self, x: Sequence[float]) -> list[arb]:
        errors = []
        for v, measured in zip(self.v[:-1], self.i[:-1], strict=True):
            i = measured.mid()
            for _ in range(_NEWTON_STEPS):
                residual, slope = self.mismatch(x, v, i)
                i = (i + residual / slope).mid()
                if not abs(residual.mid()) > 1e-25 * abs(i):
                    break
            # The slope is at least 1, so the solution is no further away than the residual.
            doubt = abs(self.mismatch(x, v, i)[0])
            errors.append((i - doubt).union(i + doubt) - measured)
        return errors

    def excludes(self, box: list[Range], leaf: Leaf) -> bool:
        try:
            self._narrow(box, leaf)
        except _ContradictionError:
            return True
        return False

    def _narrow(self, box: list[Range], leaf: Leaf) -> None:
        """Narrow the errors of a point that beats the claim, in search of a contradiction."""
        errors = [_Span(-self.claim, self.claim)] * len(self.offsets)
        curves = _Curves(self, box)
        slopes = curves.slopes(errors)
        residuals = (s * (e - o) for s, e, o in zip(slopes, errors, self.offsets, strict=True))
        limit = self.expanded.current_limit(most_of(r.largest() for r in residuals))
        if not limit.is_finite():
            return
        if (product := self.expanded.least_product(box, leaf, limit)) is None:
            raise _ContradictionError
        fixed = 2 * product + _squares(distance(o.low, o.high) for o in self.offsets)
        for _ in range(_ROUNDS):
            centres = [_Span(arb(w)) * s for w, s in zip(leaf.direction, slopes, strict=True)]
            lost = _squares((o - c).largest() for o, c in zip(self.offsets, centres, strict=True))
            room = (self.claim * self.claim - (fixed - lost)).upper()
            if room <= 0:
                raise _ContradictionError
            spread = room.sqrt()
            errors = [
                error.narrowed([centre.low - spread], [centre.high + spread])
                for error, centre in zip(errors, centres, strict=True)
            ]
            slopes = curves.slopes(errors)


class _Curves:
    """What is known of the curves of a box: G = 1/Rsh, and X = Σ I0·exp(a·u) at the last point."""

    def __init__(self, check: CurrentCheck, box: list[Range]) -> None:
        self.check = check
        voltage = check.problem.voltage
        self.first, self.last = int(voltage.argmin()), int(voltage.argmax())
        self.series = _Span(ball(box[0][0]), ball(box[0][1]))
        ends = [n for ideality in box[1:] for n in ideality]
        self.a = _Span(*(1 / (ball(n) * check.thermal) for n in (max(ends), min(ends))))
        self.shunt = _Span(1 / check.bounds[3][1], 1 / check.bounds[3][0])
        saturation = sum((high for _, high in [check.bounds[1], *check.bounds[5::2]]), ZERO)
        self.diodes = _Span(ZERO, check.current_limit(check.claim) + saturation)

    def slopes(self, errors: list[_Span]) -> list[_Span]:
        """The range of s at each point. Along a curve, u = v + Rs·I never falls as v rises."""
        p, t, v = self.first, self.last, self.check.v
        currents = [_Span(i) + error for i, error in zip(self.check.i, errors, strict=False)]
        drops = [currents[p] - current for current in currents]
        rises, falls = [], []  # u_j − u_p and u_t − u_j
        for j, current in enumerate(currents):
            rises.append((_Span(v[j] - v[p]) - self.series * drops[j]).not_negative())
            fall = _Span(v[t] - v[j]) + self.series * (currents[t] - current)
            falls.append(_Span(ZERO) if j == t else fall.not_negative())
        shares = [(_Span(ZERO) - self.a * fall).exp() for fall in falls]
        growths = [(share - shares[p]).not_negative() for share in shares]
        for _ in range(_SWEEPS):  # drop = G·rise + X·growth
            rest = [d - self.diodes * g for d, g in zip(drops, growths, strict=True)]
            self.shunt = self.shunt.solving(rest, rises)
            rest = [d - self.shunt * r for d, r in zip(drops, rises, strict=True)]
            self.diodes = self.diodes.solving(rest, growths)
        slopes = []
        for offset, error, fall in zip(self.check.offsets, errors, falls, strict=True):
            shift = self.series * (offset - error)
            between = _Span(shift.low.min(ZERO), shift.high.max(ZERO)) - fall
            conductance = self.shunt + self.a * self.diodes * (self.a * between).exp()
            slopes.append(_Span(arb(1)) + self.series * conductance)
        return slopes


def _squares(values: Iterable[arb]) -> arb:
    return sum((value * value for value in values), ZERO)
