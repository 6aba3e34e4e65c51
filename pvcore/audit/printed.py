"""Numbers as papers print them, and the values that each can stand for."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from pvcore.errors import InputError

_NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d{1,40}(?:[.,]\d{0,40})?|[.,]\d{1,40}))"
    r"(?:(?:e|(?:[x×*·⋅]|\\times|\\cdot)10(?:\^|\*\*)?)[{(]?(?P<exponent>[+-]?\d{1,3})[})]?)?",
    re.ASCII,
)
_LARGEST = 10**300
# Two programs' values for one RMSE differ by less than this, relative.
SAME = 1e-8


@dataclass(frozen=True)
class Printed:
    """A printed number. It was rounded or cut off from a value from ``low`` up to ``high``."""

    text: str
    value: Fraction
    last_place: Fraction

    @classmethod
    def read(cls, number: object, what: str) -> "Printed":
        """Read ``9.8602e-4``, ``0,00098602`` or ``9.8602 × 10⁻⁴``; ``what`` names it in errors."""
        text = str(number).strip()
        plain = re.sub(r"[\s$]", "", unicodedata.normalize("NFKC", text).lower())
        if found := _NUMBER.fullmatch(re.sub("[−–‐]", "-", plain)):
            decimal = Decimal(f"{found['mantissa'].replace(',', '.')}e{found['exponent'] or 0}")
            place = Fraction(10) ** int(decimal.as_tuple().exponent)
            if abs(decimal) < _LARGEST and place < _LARGEST:
                return cls(text, Fraction(decimal), place)
        raise InputError(f"{what} must be a number as printed, such as 9.8602e-4, not {text!r}")

    @property
    def low(self) -> Fraction:
        return self.value - self.last_place / 2

    @property
    def high(self) -> Fraction:
        return self.value + self.last_place

    def stands_for(self, rmse: float) -> bool:
        """Whether another program could have printed ``rmse`` like this."""
        return self.low <= rmse * (1 + SAME) and rmse * (1 - SAME) <= self.high


def rounded_down(bound: float, digits: int = 10) -> str:
    """A lower bound as text that is still a lower bound."""
    return (
        f"{float(Context(prec=digits, rounding=ROUND_FLOOR).create_decimal(bound)):.{digits - 1}e}"
    )
