"""Helpers for Arb's balls, each of which is a midpoint and a radius that hold an exact number.

A comparison of balls is true only if it is certain, so one with NaN never is.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import starmap
from operator import mul

from flint import arb

from pvcore.errors import PvbenchError

Range = tuple[float, float]
ZERO = arb(0)


class RejectedError(PvbenchError):
    """The certificate does not prove its claim."""


def ball(number: float) -> arb:
    """A ball that holds both a double and the decimal that it was written as."""
    return arb(repr(float(number))).union(arb(float(number)))


def dot(left: list[arb], right: list[arb]) -> arb:
    return sum(starmap(mul, zip(left, right, strict=True)), ZERO)


def most_of(values: Iterable[arb]) -> arb:
    return reduce(arb.max, values)


def least_of(upper_bounds: Iterable[arb]) -> arb:
    """The best of several upper bounds, of which some may be undefined."""
    return reduce(arb.min, [b for b in upper_bounds if b.is_finite()] or [arb.nan()])


def distance(x: arb, y: arb) -> arb:
    """From zero to the interval between x and y."""
    return ZERO.max(x.min(y)).max(-x.max(y))


def require(holds: bool, reason: str) -> None:
    if not holds:
        raise RejectedError(reason)
