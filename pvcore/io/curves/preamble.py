"""Reading units, figures and conditions from the text above a table."""

import re
from dataclasses import dataclass

from pvcore.io.units import (
    SQUARE_CM,
    UNIT,
    Unit,
    degrees_in,
    plain,
    to_celsius,
    unit_of,
)

_VALUE = re.compile(r"(?<![\w^.-])-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_UNIT = re.compile(rf"(?<![^\W\d_])(?:{UNIT.pattern})(?![^\W_])", re.IGNORECASE)
_FIGURE = re.compile(r"\W*(?:[ij]_?sc|[vu]_?oc)(?![a-z])", re.IGNORECASE)
NOT_THE_DEVICE = re.compile(r"amb|air|room|ref|coef|set|nominal|noct|stc|umgebung", re.IGNORECASE)
_MOST_LINES = 300


@dataclass(frozen=True)
class Preamble:
    units: tuple[Unit, ...]  # From a line such as "Units: mV, mA".
    figures: tuple[tuple[float, Unit], ...]  # Isc, Jsc and Voc, where they have units.
    area: float | None  # [cm²]
    temperature: float | None  # [°C]


def read_preamble(lines: list[str]) -> Preamble:
    units, figures, areas, temperatures = [], [], [], []
    for line in (plain(line[:200]) for line in lines[-_MOST_LINES:]):
        written = [unit_of(found) for found in _UNIT.finditer(line) if not found[0].islower()]
        number = _VALUE.search(line)
        if not number:
            if re.search(r"(?i)\b(?:units?|einheit\w*|(?:voltage|current)s? in)\b", line):
                units += written
            continue
        value, key = float(number[0].replace(",", ".")), line[: number.start()].lower()
        if figure := _FIGURE.match(line):
            if unit := _UNIT.search(line, figure.end()):
                figures.append((abs(value), unit_of(unit)))
        elif "area" in key:
            length = re.search(r"([cm]?m)\^?2", line)
            areas.append(value * SQUARE_CM[length[1] if length else "cm"])
        elif "temp" in key and not NOT_THE_DEVICE.search(key):
            after = re.match(r"[\s,;]*([CK])\b", line[number.end() :])
            if scale := degrees_in(line) or (after[1] if after else ""):
                temperatures.append(to_celsius(value, scale))
    return Preamble(
        tuple(units),
        tuple(figures),
        areas[0] if areas else None,
        temperatures[0] if len(set(temperatures)) == 1 else None,
    )
