"""Values as datasheets print them, such as ``13.85 A`` or ``−0,28 %/°C``."""

import math
import re
import unicodedata
from numbers import Real

from pvcore.errors import InputError

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)(.*)")
_PER_DEGREE = re.compile(r"(?:/|per)(?:°|o|deg)?[kc]$")
_DASHES = str.maketrans("−–‐", "---")


def quantity(key: str, value: object, unit: str, percent_of: float | None = None) -> float:
    """``value`` in ``unit``: A, V, none, or with ``percent_of`` that unit per kelvin."""
    factors = {"": 1.0}
    if percent_of is not None:
        factors |= {f"{unit}/K": 1.0, f"m{unit}/K": 1e-3, f"μ{unit}/K": 1e-6}
        factors |= {"%/K": percent_of / 100, "ppm/K": percent_of / 1e6}
    elif unit:
        factors |= {unit: 1.0, f"m{unit}": 1e-3}
    number, written = _split(value)
    for name, factor in factors.items():
        if written == name.lower() and math.isfinite(number):
            return number * factor
    units = f", alone or with a unit ({', '.join(filter(None, factors))})" if unit else ""
    shown = repr(value)[:40] if isinstance(value, str | Real | None) else type(value).__name__
    raise InputError(f"{key} must be a number{units}, not {shown}")


def percent_per_kelvin(key: str, value: object, watts: float) -> float:
    """A coefficient of power in %/K, which a plain number is in too. ``watts`` is the power."""
    per_kelvin = quantity(key, value, "W", watts)
    return 100 * per_kelvin / watts if _split(value)[1] else per_kelvin


def _split(value: object) -> tuple[float, str]:
    """The number, NaN if there is none, and its unit in lower case."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return math.nan, ""
    text = "".join(unicodedata.normalize("NFKC", str(value)).translate(_DASHES).lower().split())
    if not (match := _QUANTITY.fullmatch(text)):
        return math.nan, ""
    return float(match[1].replace(",", ".")), _PER_DEGREE.sub("/k", match[2])
