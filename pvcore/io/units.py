"""Units of voltage, current and current density, in their many spellings."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

VOLTAGE, CURRENT = "voltage", "current"
ZERO_CELSIUS = 273.15  # [K]

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12}
_SPELLED = {"kilo": "k", "milli": "m", "micro": "µ", "nano": "n", "pico": "p", "u": "µ", "μ": "µ"}
SQUARE_CM = {"m": 1e4, "cm": 1.0, "mm": 1e-2}
_CYRILLIC = {"мкА": "uA", "мА": "mA", "мВ": "mV", "А": "A", "В": "V", "см": "cm"}
_CYRILLIC_UNIT = re.compile(rf"\b(?:{'|'.join(_CYRILLIC)})(?![^\W\d])")

# Letter case is ignored: nobody measures a solar cell in megavolts. A lost "²" is forgiven.
UNIT = re.compile(
    r"(?P<prefix>(?:kilo|milli|micro|nano|pico)[- ]?|[kmuμnp])?"
    r"(?:(?P<volt>volts?(?: dc)?|v(?:dc)?)"
    r"|(?:amp[eè]res?|amps?(?: dc)?|a(?:dc)?)"
    r"(?:[\s_/.*·⋅-]*(?:per[\s_]*)?(?:sq\.?\s*)?(?P<length>[cm]?m)"
    r"(?:[\s^*{(_\\+]*-?2[})]?|[?\ufffd]|(?<=cm)\.?))?)",
    re.IGNORECASE,
)
OTHER_UNIT = re.compile(r"[kmuμ]?(?:w|ohms?|ω)(?:[\s/].*|\W?c?m.?.?2)?|[mu]?s|sec|min|%", re.I)
_DEGREES = re.compile(r"(?:°|º|'|deg(?:rees?)?)\s?(?P<scale>[CFK])|(?P<word>celsius|kelvin)", re.I)
_IRRADIANCE = re.compile(r"(?i)(?<![a-z])([km]?)W[\s_/.*·]*(?:per[\s_]*)?([cm]?m)\^?-?2")


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: str  # VOLTAGE or CURRENT
    scale: float  # to V, A or A/cm²
    density: bool = False


def plain(text: str) -> str:
    """Remove the typography that hides a unit: superscripts, TeX and twice-encoded signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("Â(?=[µ²°])", "", text).replace("Î¼", "µ"))
        text = _CYRILLIC_UNIT.sub(lambda found: _CYRILLIC[found[0]], re.sub("[−–]", "-", text))
    text = re.sub(r"(?<=[V\s])\s*\bvs\b\.?\s*[\w+.]+(?:/(?:AgCl|Li\+?))?", "", text)  # V vs. Ref.
    return re.sub(r"\\mu\s*", "μ", text.replace("$", "")).strip()


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that the whole of ``text`` spells, with or without brackets."""
    text = plain(text)
    found = UNIT.fullmatch(text) or UNIT.fullmatch(text.replace(" ", "").strip("[](){}<>/"))
    return unit_of(found) if found else None


def unit_of(found: re.Match[str]) -> Unit:
    """Return the unit that a match of ``UNIT`` stands for."""
    written = (found["prefix"] or "").casefold().rstrip("- ")
    prefix = _SPELLED.get(written, written)
    scale = _PREFIXES.get(prefix, 1.0)
    if found["volt"]:
        return Unit(f"{prefix}V", VOLTAGE, scale)
    if length := (found["length"] or "").lower():
        return Unit(f"{prefix}A/{length}²", CURRENT, scale / SQUARE_CM[length], density=True)
    return Unit(f"{prefix}A", CURRENT, scale)


def degrees_in(text: str) -> str:
    """Return C, F or K if ``text`` holds a unit of temperature."""
    if found := _DEGREES.search(text):
        return (found["scale"] or found["word"][0]).upper()
    found = re.search(r"[\[(]\W?([CFK])[\])]|(?i:temp)\w*?[\s_/]+([CFK])$", text)
    return (found[1] or found[2]) if found else ""


def is_any_unit(text: str) -> bool:
    """Whether ``text`` is a unit of some kind, or a mark for none."""
    other = OTHER_UNIT.fullmatch(text) or degrees_in(text)
    return bool(text in ("", "-", "K") or text[0] in "[(" or parse_unit(text) or other)


def irradiance_scale(text: str) -> float | None:
    """Return the factor to W/m² if ``text`` holds a unit of irradiance, such as mW/cm² or suns."""
    if found := _IRRADIANCE.search(plain(text)):
        return _PREFIXES[found[1].lower()] * SQUARE_CM["m"] / SQUARE_CM[found[2].lower()]
    return 1000.0 if re.search(r"(?i)(?<![a-z])suns?\b", text) else None


def area_scale(text: str) -> float | None:
    """Return the factor to cm² if ``text`` holds a unit of area."""
    found = re.search(r"(?i)(?<![a-z/])([cm]?m)\^?2", plain(text))
    return SQUARE_CM[found[1].lower()] if found else None


def to_celsius(value: float, scale: str) -> float:
    return {"K": value - ZERO_CELSIUS, "F": (value - 32) / 1.8}.get(scale, value)
