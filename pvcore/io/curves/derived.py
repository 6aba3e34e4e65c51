"""Finding the columns that were computed from others: a power, and the parts of a total current."""

import re

import numpy as np

from pvcore.io.curves import shapes
from pvcore.io.curves.columns import Column
from pvcore.io.curves.labels import COMPONENT, says_dark, words
from pvcore.io.curves.pairing import Pair
from pvcore.io.curves.plausibility import Likeness
from pvcore.io.notes import short_list
from pvcore.io.units import VOLTAGE

_NEIGHBOURS = 3  # A power stands within so many currents of its own.
_MOST_PARTS = 40
_MOST_TOTALS = 8
_TOLERANCE = 0.003  # Of the largest total: what rounding to three or four digits leaves.
_TOTAL = re.compile(r"[ij]?(?:tot(?:al)?|sum|net|ext|gesamt)")
_PART = re.compile(rf"[ij]?(?:{COMPONENT})")


def without_derived(
    pairs: list[Pair], columns: list[Column]
) -> tuple[list[Pair], list[str], set[Column]]:
    """Return the pairs that are curves, notes on the others, and the columns that those explain."""
    powers = {
        pair.current
        for at, pair in enumerate(pairs)
        for other in pairs[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1]
        if other is not pair
        and shapes.is_product(pair.current.values, other.voltage.values, other.current.values)
    }
    names = short_list([str(pair.current) for pair in pairs if pair.current in powers])
    notes = [f"{names}: the product of voltage and current"] if powers else []
    explained, dropped = set(powers), set(powers)

    by_voltage: dict[Column, list[Column]] = {}
    for pair in pairs:
        if pair.current not in powers:
            by_voltage.setdefault(pair.voltage, []).append(pair.current)
    for voltage, currents in by_voltage.items():
        if 1 < len(currents) <= _MOST_PARTS:
            parts, total = _components(voltage, currents, columns)
            dropped |= parts
            if total and parts:
                notes.append(f"{total} is a sum of other columns, and its parts are not curves")
                explained |= {part for part in parts if part.likeness(voltage) < Likeness.LIT}
    return [pair for pair in pairs if pair.current not in dropped] or pairs, notes[:4], explained


def _components(
    voltage: Column, currents: list[Column], columns: list[Column]
) -> tuple[set[Column], Column | None]:
    """Return the currents that are parts of a total, and the total if the numbers confirm it.

    Curves can add up by chance, as those at 400, 600 and 1,000 W/m² do. So a lit curve counts as
    a part only of a total that its header calls so.
    """
    called_parts = {column for column in currents if _says(_PART, column)}
    others = [column for column in currents if column not in called_parts]
    named = [column for column in others if _says(_TOTAL, column)]
    named = named or (others if len(others) == 1 and not others[0].label.device else [])
    lit = [column for column in currents if column.likeness(voltage) == Likeness.LIT]
    if not named and len(lit) == len(currents):
        return set(), None

    totals, summands = [], set()
    for total in (named or lit)[:_MOST_TOTALS]:
        near = columns[max(0, total.number - _MOST_PARTS) : total.number + _MOST_PARTS]
        near = [c for c in near if c is not total and c.label.quantity != VOLTAGE and c.is_numeric]
        parts = _summands(total, [c for c in near if named or c not in lit], voltage)
        totals += [total] if parts else []
        summands |= parts
    if not totals:
        return (called_parts if named else set()), None
    parts = {c for c in currents if c in summands or c in called_parts or c not in lit}
    return {c for c in parts - {*totals, *named} if not says_dark(c.label.text)}, totals[0]


def _says(pattern: re.Pattern[str], column: Column) -> bool:
    return any(map(pattern.fullmatch, words(column.label.text)))


def _summands(total: Column, candidates: list[Column], voltage: Column) -> set[Column]:
    """Return the columns that add up to ``total``, each with either sign, or none.

    The best two are chosen first, and then one at a time whichever leaves the least.
    """
    rows = voltage.sample_sweep[np.isfinite(total.values[voltage.sample_sweep])]
    if not len(rows):
        return set()
    rest = total.values[rows]
    tolerance = _TOLERANCE * np.abs(rest).max()
    usable = [c for c in candidates if tolerance < np.abs(c.values[rows]).max() < np.inf]
    if len(usable) < 2:
        return set()
    terms = np.array([sign * column.values[rows] for column in usable for sign in (1, -1)])
    owners = np.arange(len(terms)) // 2
    products = terms @ terms.T
    alone = products.diagonal() - 2 * terms @ rest
    together = np.where(owners[:, None] == owners, np.inf, alone[:, None] + alone + 2 * products)
    chosen = list(divmod(int(together.argmin()), len(terms)))
    rest = rest - terms[chosen].sum(axis=0)
    while np.abs(rest).max() > tolerance:
        change = products.diagonal() - 2 * terms @ rest
        change[np.isin(owners, owners[chosen])] = np.inf
        if not change.min() < 0:
            return set()
        chosen.append(int(change.argmin()))
        rest = rest - terms[chosen[-1]]
    return {usable[owner] for owner in owners[chosen]}
