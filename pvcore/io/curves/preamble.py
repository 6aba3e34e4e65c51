"""Reading units, figures and conditions from the text above a table."""

import re
from dataclasses import dataclass, replace

from pvcore.io.curves.labels import NAME, parse_label
from pvcore.io.numbers import is_number, is_text
from pvcore.io.sheet import cell_at
from pvcore.io.units import (
    CURRENT,
    UNIT,
    VOLTAGE,
    Unit,
    area_scale,
    degrees_in,
    irradiance_scale,
    plain,
    to_celsius,
    unit_of,
)

NOT_THE_DEVICE = re.compile(r"amb|air|room|ref|coef|set|nominal|noct|stc|umgebung", re.IGNORECASE)
MOMENT = re.compile(  # A date, a time of day, or both.
    r"(?:\d{1,4}[-./](?:\d{1,2}|[A-Za-z]{3})[-./]\d{2,4}|\d{4}-\d\d-\d\d)(?:[ T_]+\d[\d:.+Z-]*)?"
    r"(?: ?[AP]M)?|\d{1,2}:\d\d(?::[\d.]+)?(?: ?[AP]M)?"
)
_VALUE = re.compile(r"(?<![\w^.-])-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_UNIT = re.compile(rf"(?<![^\W\d_])(?:{UNIT.pattern})(?![^\W_]|\s?/)", re.IGNORECASE)
_FIGURE = re.compile(r"\W*(?:[ij]_?sc|[vu]_?oc)(?![a-z])", re.IGNORECASE)
_LISTS_UNITS = re.compile(r"(?i)(?<![a-z])(?:units?|einheit\w*|(?:voltage|current)s? in)\b")
_OF_A_SETTING = re.compile(r"(?i)rate|step|range|limit|scan|speed|amplitude|compliance|offset")
_LIGHT = re.compile(r"irrad|intensity|illumin|insolation|strahlung|light|\bsuns?\b|^\W*(?:g|poa)\b")
_WHEN = re.compile(
    r"(?i)\W*(?:(?:start|measure\w*|test)[\s_]*)?(?:date|time|datum|zeit|uhrzeit)[^\d:=,;\t]*"
    r"[:=,;\s]*"
)
_MOST_LINES = 300


@dataclass(frozen=True)
class Preamble:
    """What the text above a table states. A condition with several values counts as unknown."""

    units: tuple[Unit, ...]  # From a line such as "Units: mV, mA".
    figures: tuple[tuple[float, Unit], ...]  # Isc, Jsc and Voc, where they have units.
    likely_area: float | None  # [cm²] The first, with or without a unit.
    area: float | None  # [cm²]
    temperature: float | None  # [°C]
    irradiance: float | None  # [W/m²]
    time: str | None

    def after(self, earlier: "Preamble") -> "Preamble":
        """Fill in the conditions that only an earlier text states."""
        names = ("area", "temperature", "irradiance")
        return replace(self, **{n: getattr(earlier, n) for n in names if getattr(self, n) is None})


def read_preamble(lines: list[str]) -> Preamble:
    units, figures, any_areas, areas, temperatures, irradiances, times = [], [], [], [], [], [], []
    for line in (plain(line[:200]) for line in lines[-_MOST_LINES:]):
        number = _VALUE.search(line)
        if not number:
            if _LISTS_UNITS.search(line) and not _OF_A_SETTING.search(line):
                units += [
                    unit_of(found) for found in _UNIT.finditer(line) if not found[0].islower()
                ]
            continue
        value, key = float(number[0].replace(",", ".")), line[: number.start()].lower()
        # Several values after one key belong to several curves, and count only if they agree.
        alone = not re.match(r"[\s,;]+-?\d", line[number.end() :])
        alone = alone or set(_VALUE.findall(line, number.start())) == {number[0]}
        if figure := _FIGURE.match(line):
            if unit := _UNIT.search(line, figure.end()):
                figures.append((abs(value), unit_of(unit)))
        elif (when := _WHEN.match(line)) and MOMENT.search(line, when.end()):
            first, *others = filter(None, re.split(r'[";\t]', line[when.end() :]))
            if len(others) < 2:  # Else each curve has its own.
                times.append(" ".join([first, *others]).strip(", ")[:40])
        elif re.search("area|size|fläche", key):
            scale = area_scale(line)
            any_areas += [value * (scale or 1)] if scale or "area" in key else []
            areas += [value * scale] if scale and alone and "ref" not in key else []
        elif "temp" in key and not NOT_THE_DEVICE.search(key):
            after = re.match(r"[\s,;]*([CK])\b", line[number.end() :])
            if degrees := degrees_in(line) or (after[1] if after else ""):
                temperatures.append(to_celsius(value, degrees))
        elif _LIGHT.search(key) and alone and not NOT_THE_DEVICE.search(key):
            scale = irradiance_scale(line) or (1 if "irrad" in key and value > 120 else None)
            irradiances += [value * scale] if scale else []
    return Preamble(
        units=tuple(units),
        figures=tuple(figures),
        likely_area=any_areas[0] if any_areas else None,
        area=_only(areas) or None,
        temperature=_only(temperatures),
        irradiance=_only(irradiances),
        time=join_moments(times),
    )


def join_moments(texts: list[str]) -> str | None:
    """Join the first date with the first time of day, or else return the first text."""
    dates = [text for text in texts if re.search(r"\d[-./]\w+[-./]\d", text)]
    clocks = [text for text in texts if ":" in text]
    if dates and clocks and dates[0] not in clocks:
        return clocks[0] if clocks[0] in dates else f"{dates[0]} {clocks[0]}"
    return next(iter(dates or texts), None)


def _only(values: list[float]) -> float | None:
    return values[0] if len(set(values)) == 1 else None


def repeats_key(row: list[str]) -> bool:
    """Whether a row gives one key and a value for each block: ``Device,A1,,Device,B2``."""
    first = next((at for at, cell in enumerate(row[:3]) if cell), None)
    if first is None or not is_text(key := row[first]) or key not in row[first + 2 : first + 20]:
        return False
    between = row[first + 1 : row.index(key, first + 2)]
    quantities = {parse_label(cell).quantity for cell in (key, between[0])}
    names_curve = {VOLTAGE, CURRENT} <= quantities
    return between[0] not in ("", key) and sum(map(is_number, between)) < 2 and not names_curve


@dataclass(frozen=True)
class BlockText:
    """The lines above one of several blocks of columns that stand side by side."""

    start: int  # The block's first column, from 0.
    name: str
    lines: list[str]


def split_by_block(rows: list[list[str]]) -> list[BlockText]:
    """Share out the rows above a table among its blocks, if they repeat a key for each."""
    keyed = [pairs for row in rows[-_MOST_LINES:] if len(pairs := keyed_cells(row)) > 1]
    if not keyed:
        return []
    widest = max(keyed, key=len)
    starts = list(widest)
    keyed = [pairs for pairs in keyed if 2 * len(pairs) > len(starts)]
    naming = [p for p in keyed if parse_label(next(iter(p.values()))[0]).quantity == NAME]
    naming = [p for p in naming if not re.search("(?i)area|size|temp|time", min(p.values())[0])]
    naming = naming or [pairs for pairs in keyed if len(set(pairs.values())) > 1][:1]
    return [
        BlockText(
            start,
            " ".join(pairs[start][1] for pairs in naming[:3] if start in pairs),
            [" ".join(pairs[start]) for pairs in keyed if start in pairs],
        )
        for start in starts
    ]


def keyed_cells(row: list[str]) -> dict[int, tuple[str, str]]:
    """Return the key and value of each block by its first column, if a row has them."""
    if repeats_key(row):
        key = next(filter(None, row))
        places = [at for at, cell in enumerate(row) if cell == key]
        # A unit may follow the value.
        units = [u if (u := cell_at(row, at + 2)) != key else "" for at in places]
        values = [
            f"{cell_at(row, at + 1)} {u}".strip() for at, u in zip(places, units, strict=True)
        ]
        return {at: (key, value) for at, value in zip(places, values, strict=True)}
    if len(row) > 3 and row[0].isalpha() and row[1] and not row[2]:  # Device,A1,,B2
        if parse_label(row[0]).quantity != NAME:
            return {}
        return {at - 1: (row[0], cell) for at, cell in enumerate(row) if at and cell}
    found = {at: re.split(r"\s*[:=]\s*", cell, maxsplit=1) for at, cell in enumerate(row) if cell}
    if len({parts[0] for parts in found.values()}) != 1:
        return {}
    return {at: (parts[0], parts[1]) for at, parts in found.items() if len(parts) == 2}
