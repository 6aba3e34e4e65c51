"""Turns the parameters that a user fixes or bounds into bounds on the solver's variables."""

import math
from collections.abc import Sequence

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.fitting.kernels.model import FIRST_DIODE, PHOTOCURRENT, SERIES, SHUNT
from pvcore.fitting.options import Ranges
from pvcore.fitting.result import DIODE_FIELDS, SYMBOLS

# The solver's variable behind each parameter of a fit.
PLACES = {"photocurrent": PHOTOCURRENT, "resistance_series": SERIES, "resistance_shunt": SHUNT}
for _k, (_saturation, _slope, _ideality) in DIODE_FIELDS.items():
    PLACES |= {_saturation: _k, _slope: _k + 1, _ideality: _k + 1}
_SPELLINGS = {name.lower(): name for name in PLACES} | {SYMBOLS[n].lower(): n for n in PLACES}
_SPELLINGS |= {"n1": "ideality", "i01": "saturation_current"}


def named_ranges(ranges: Ranges, diodes: int) -> Ranges:
    """The ranges under the names of a fit's fields. Symbols such as ``Rs`` and ``n2`` will do."""
    names = [name for name, k in PLACES.items() if k < FIRST_DIODE + 2 * diodes]
    named: Ranges = {}
    for written, (low, high) in ranges.items():
        name = _SPELLINGS.get(written.strip().lower())
        if name is None:
            raise unknown("parameter", written, names)
        if name not in names:
            raise InputError(f"{name} belongs to a further diode: give --model ddm or tdm")
        if twin := next((other for other in named if PLACES[other] == PLACES[name]), None):
            raise InputError(f"{written} and {twin} set the same parameter; give one of them")
        may_be_zero = PLACES[name] in (PHOTOCURRENT, SERIES)
        if (
            high < 0
            or (high == 0 and not may_be_zero)
            or (low == math.inf and PLACES[name] != SHUNT)
        ):
            raise InputError(f"{name} cannot be {high:g}: it must be positive and finite")
        named[name] = (max(low, 0.0), high)
    return named


def scaled_ranges(
    named: Ranges, units: Sequence[float], thermal: float | None
) -> dict[int, tuple[float, float]]:
    """Each range in the solver's variable, given the volt and ampere that it takes as 1."""
    volt, ampere = units
    scaled = {}
    for name, pair in named.items():
        k, ends = PLACES[name], np.array(pair)
        if name.startswith("ideality"):
            if thermal is None:
                raise InputError(f"to fix or bound {name}, give --cells and --temperature")
            ends *= thermal
        with np.errstate(divide="ignore"):
            if k < SHUNT:
                ends = ends / (ampere if k == PHOTOCURRENT else volt / ampere)
            elif k % 2:
                ends = np.log(ends / ampere)
            else:
                ends = (volt / ampere if k == SHUNT else volt) / ends[::-1]
        scaled[k] = (float(ends[0]), float(ends[1]))
    return scaled
