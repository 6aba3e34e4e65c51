"""Telling voltage from current by the numbers alone, where no header does."""

from itertools import combinations, permutations

import numpy as np

from pvcore.io.curves import shapes
from pvcore.io.curves.clamping import clamped
from pvcore.io.curves.columns import Column
from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.curves.misfit import diode_misfit
from pvcore.io.curves.signs import find_signs
from pvcore.io.curves.sweeps import split_sweeps
from pvcore.io.notes import AmbiguousFileError, Note, short_list
from pvcore.io.numbers import Floats

_CLEARLY_BETTER = 2.0
_MOST_POINTS = 400
_MOST_FOR_PRODUCTS = 8


def guess_pairs(columns: list[Column]) -> tuple[list[tuple[Column, Column]], str]:
    """Return the (voltage, current) pairs among unnamed columns, and a note on the method."""
    left = columns if len(columns) == 2 else _without_extras(columns)
    if len(left) == 2:
        return _order(*left)
    stepped = [shapes.is_stepped(column.values) for column in left]
    taken = "nothing names the columns, so they were taken as"
    if len(left) > 2 and len(left) % 2 == 0:
        for first in (0, 1):
            if all(stepped[first::2]) and not any(stepped[1 - first :: 2]):
                pairs = list(zip(left[first::2], left[1 - first :: 2], strict=True))
                return pairs, _guess(f"{taken} pairs of voltage and current")
    if len(left) > 2 and not any(stepped[1:]) and _are_alike(left[1:]):
        pairs = [(left[0], current) for current in left[1:]]
        return pairs, _guess(f"{taken} one voltage and several currents")
    raise AmbiguousFileError(
        f"nothing tells which of {short_list([str(column) for column in columns])} are voltage and "
        "current",
        "voltage_column",
        "current_column",
    )


def _guess(text: str) -> Note:
    return Note(text, option="voltage_column", code="columns-guessed")


def _without_extras(columns: list[Column]) -> list[Column]:
    """Leave out conditions, a power and a row counter."""
    left = [column for column in columns if shapes.varies(column.values)]
    if len(left) <= _MOST_FOR_PRODUCTS:
        powers = {
            power
            for power, first, second in permutations(left, 3)
            if shapes.is_product(power.values, first.values, second.values)
        }
        left = [column for column in left if column not in powers]
    if len(left) > 2 and shapes.is_counter(left[0].values) and not _are_alike(left[1:]):
        return left[1:]
    return left


def _are_alike(columns: list[Column]) -> bool:
    """Whether these look like the currents of several devices, and not one in two units."""
    return not any(shapes.is_stepped(column.values) for column in columns) and all(
        shapes.correlation(first.values, second.values) > 0.85
        and 0.02 < np.nanstd(first.values) / np.nanstd(second.values) < 50
        for first, second in combinations(columns[:_MOST_FOR_PRODUCTS], 2)
    )


def _order(first: Column, second: Column) -> tuple[list[tuple[Column, Column]], str]:
    """Take as voltage the column with which a diode model fits the other clearly better."""
    usual, swapped = _misfit(first.values, second.values), _misfit(second.values, first.values)
    stepped = shapes.is_stepped(first.values), shapes.is_stepped(second.values)
    if usual * _CLEARLY_BETTER < swapped or swapped * _CLEARLY_BETTER < usual:
        swap, note = swapped < usual, "told from the current by the curve's shape"
    elif stepped[0] != stepped[1]:
        swap, note = stepped[1], "the column that moves in equal steps"
    else:
        return [(first, second)], _guess(
            "neither a header nor the curve's shape tells voltage from current, so voltage "
            "was taken to come first"
        )
    return [(second, first) if swap else (first, second)], f"the voltage is {note}"


def _misfit(voltage: Floats, current: Floats) -> float:
    """Return the RMSE of a single-diode fit to the first sweep, over the current's range."""
    voltage, current = shapes.both(voltage, current)
    if len(voltage) < MIN_POINTS:
        return np.inf
    sweep, *later = split_sweeps(voltage)
    if later and len(np.unique(np.sign(np.diff(current)))) == 1:
        return np.inf  # Where the voltage turns round, a current does too.
    voltage, current = voltage[sweep], current[sweep]
    voltage_sign, current_sign = find_signs(voltage, current)
    order = np.argsort(voltage_sign * voltage)[:: 1 + len(voltage) // _MOST_POINTS]
    voltage, current = voltage_sign * voltage[order], current_sign * current[order]
    kept = ~clamped(voltage, current)
    return diode_misfit(voltage[kept], current[kept])
