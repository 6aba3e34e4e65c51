"""Interval arithmetic on NumPy arrays, rounded outward. An end that is NaN is unknown."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

_EXP_ERROR = 2.0**-49  # Eight units in the last place.


@dataclass(frozen=True, eq=False, slots=True)
class Interval:
    """A number, or an array of numbers, known only to lie from ``low`` to ``high``."""

    low: Any
    high: Any

    @classmethod
    def around(cls, low: Any, high: Any, error: float) -> "Interval":
        """The interval between two values that each have a relative ``error``."""
        return _outward(low - abs(low) * error, high + abs(high) * error)

    def __getitem__(self, index: int) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return _outward(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return _outward(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Interval") -> "Interval":
        products = np.array([a * b for a in (self.low, self.high) for b in (other.low, other.high)])
        return _outward(products.min(axis=0), products.max(axis=0))

    def __truediv__(self, other: "Interval") -> "Interval":
        """The quotient of two quantities that are both known not to be negative."""
        return _outward(np.fmax(self.low, 0) / abs(other.high), self.high / abs(other.low))

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(np.fmax(self.low, other.low), np.fmin(self.high, other.high))

    def exp(self) -> "Interval":
        return _outward(np.exp(self.low) * (1 - _EXP_ERROR), np.exp(self.high) * (1 + _EXP_ERROR))

    def with_zero(self) -> "Interval":
        """The smallest intervals that hold both these and 0."""
        return Interval(np.minimum(self.low, 0), np.maximum(self.high, 0))

    def intersection(self) -> "Interval":
        """What all the intervals of an array have in common."""
        return Interval(np.fmax.reduce(self.low), np.fmin.reduce(self.high))

    def sum_of_squares(self) -> "Interval":
        least, most = np.maximum(np.maximum(self.low, -self.high), 0), self.magnitude
        return Interval.around(least @ least, most @ most, (len(most) + 2) * math.ulp(1.0))

    @property
    def magnitude(self) -> Any:
        """The largest absolute value."""
        return np.maximum(abs(self.low), abs(self.high))

    @property
    def empty(self) -> bool:
        """Whether some interval holds no number, which shows that an assumption was false."""
        return bool(np.any(self.low > self.high))


def _outward(low: Any, high: Any) -> Interval:
    return Interval(np.nextafter(low, -np.inf), np.nextafter(high, np.inf))
