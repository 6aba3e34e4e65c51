"""Cleaning one sweep: correcting its signs, sorting it and dropping clamped points."""

import numpy as np

from pvcore.io.curves.clamping import clamped
from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.curves.options import SIGNS, ReadOptions
from pvcore.io.curves.signs import find_signs, unfold
from pvcore.io.notes import Note
from pvcore.io.numbers import Floats
from pvcore.text import plural

_UNFOLDED = Note(
    "the current is an absolute value; its sign was restored",
    option="current_sign",
    code="sign-restored",
)
_VOLTAGE_REVERSED = Note(
    "forward bias is negative in the file, and was reversed", option="voltage_sign"
)
_CURRENT_SIGN = {
    1: Note("generated current is positive in the file", option="current_sign"),
    -1: Note("generated current is negative in the file, and was reversed", option="current_sign"),
}


def clean(
    voltage: Floats, current: Floats, options: ReadOptions
) -> tuple[Floats, Floats, list[str]]:
    """Return the points as a ``Curve`` holds them, and notes on what was done."""
    order = np.argsort(voltage, kind="stable")
    voltage, current = voltage[order], current[order]
    notes: list[str] = []
    if len(voltage) < MIN_POINTS:
        return voltage, current, notes
    if not options.current_sign and (signed := unfold(voltage, current)) is not None:
        current = signed
        notes.append(_UNFOLDED)

    voltage_sign, current_sign = _signs(voltage, current, options)
    notes += [_VOLTAGE_REVERSED] if voltage_sign < 0 else []
    notes += [] if _UNFOLDED in notes else [_CURRENT_SIGN[current_sign]]
    # Adding zero turns -0.0 into 0.0.
    voltage, current = voltage_sign * voltage + 0.0, current_sign * current + 0.0
    order = np.lexsort((-current, voltage))
    voltage, current = voltage[order], current[order]

    if not options.keep_clamped and (at_limit := clamped(voltage, current)).any():
        text = f"left out {plural(at_limit.sum(), 'point')} clamped at a compliance limit"
        notes.append(Note(text, option="keep_clamped", code="clamped-points"))
        voltage, current = voltage[~at_limit], current[~at_limit]
    return voltage, current, notes


def _signs(voltage: Floats, current: Floats, options: ReadOptions) -> tuple[int, int]:
    """Return the signs. If the user gave only one, the other follows: the current must fall."""
    found = find_signs(voltage, current)
    given = SIGNS.get(options.voltage_sign or "", 0), SIGNS.get(options.current_sign or "", 0)
    turn = -1 if given[0] == -found[0] or given[1] == -found[1] else 1
    return given[0] or turn * found[0], given[1] or turn * found[1]


def is_lit(voltage: Floats, current: Floats) -> bool:
    """Whether a cleaned curve plainly generates current."""
    if len(voltage) < MIN_POINTS:
        return False
    return bool(np.interp(0, voltage, current) > 0.1 * np.abs(current).max())
