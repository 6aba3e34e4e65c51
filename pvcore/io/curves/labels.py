"""Parsing a column's header into its quantity, its unit, and the name of its device."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from pvcore.io.units import (
    CURRENT,
    OTHER_UNIT,
    UNIT,
    VOLTAGE,
    Unit,
    degrees_in,
    parse_unit,
    plain,
    unit_of,
)

TEMPERATURE, NAME, OTHER, UNKNOWN = "temperature", "name", "other", "unknown"

# Words are matched whole, in lower case and without accents.
_TAG = (
    "(?:dark|light|meas(?:ured)?|set|pv|cell|mod(?:ule)?|dut|out|raw|corr|stc|exp|data|dc|bias"
    "|app(?:lied)?|fwd|for(?:ward)?|rev(?:erse)?|ref|fit|sim|model|ext|int|tot(?:al)?|net)"
)
# What simulators call the parts of a current.
COMPONENT = (
    r"rec(?:omb\w*)?|gen(?:erat\w*)?|ph(?:oto)?|dir|rad(?:iative)?|nonrad|srh|aug(?:er)?|bulk\w*"
    r"|ifr|interface|surf(?:ace)?|min(?:or)?|diff(?:usion)?|drift|sh(?:unt)?|disp\w*|diode"
    r"|tunnel\w*|electrons?|holes?|n|p"
)
_WORDS = {
    VOLTAGE: rf"{_TAG}?[vu]|[vu]{_TAG}|v[dfr]|\w*voltages?|volts?|\w*spannung|tensione?|tensao"
    "|voltaje|voltagem|spann?ing|spaending|napiecie|napeti|jannite|gerilim|voltaj|feszultseg|tegangan"
    r"|potential|potencial|potentiel|ewe|напряжение|\w*(?:电压|電圧|電壓|전압)\w*",
    CURRENT: rf"{_TAG}?[ij]|[ij]{_TAG}|j(?:{COMPONENT})|i[fr]"
    r"|\w*currents?(?:density)?|curr?|amps?|amperage|amperes?"
    r"|\w*strom(?:sta?e?rke|dichte)?|courant|intensite|corriente|intensidad|corrente|stroom\w*"
    r"|prad|proud|virta|ak[iı]m|aram|arus|тока?|\w*(?:电流|電流|전류)\w*",
    TEMPERATURE: r"temp(?:erat\w*)?|t(?:c|m|cell|mod|module|sample|amb|panel|back|bom|pv)"
    "|температура|温度",
    NAME: "curves?(?:id)?|id|sweep|scan|trace|run|sample|device|cell|module|panel|string|pixel|name"
    "|label|direction|serial|channel|cycle|measurement|test|file|kurve|kennlinie|messung|probe"
    "|courbe|curva",
    OTHER: "p|power|leistung|puissance|potencia|potenza|time(?:stamp)?|zeit|temps|tiempo|date|datum"
    r"|irr(?:ad\w*)?|g|poa|ghi|suns?|\w*strahlung|intensity|illumination|r|resistance|index|idx"
    "|point|humidity|rh|efficiency|eff|pce|ff|area|status|功率|时间|мощность|время",
    "density": r"j|j\w*|darkj|lightj|\w*densit\w*|densidad\w*|\w*dichte|плотность|\w*(?:密度|밀도)",
    # Results that a table of curves may carry along.
    "figure": "[vu]oc|[ij]sc|[vuijp](?:mpp?|max|pm)",
    # Made from a measurement or asked of the instrument: only used for want of another column.
    "derived": r"abs\w*|std\w*|sd|sigma|err(?:or)?|uncertainty|[vuij]?(?:fit|sim|model|set)"
    r"|[vj]int|fitted|simulated|model+ed|calc\w*|residual|setpoint|programmed|soll|norm(?:ali[sz]ed)?"
    "|delta",
    # In volts or amperes, but not a point of any curve.
    "setting": "limit|compliance|range|log|ln",
    # A sensor's reading, or else the curve of a reference device.
    "sensor": r"[vuij]?ref\w*|mon(?:itor)?|photodiode|pd|pyranometer|sensor|lamp|aux|analog"
    r"|intensity|irr(?:ad\w*)?",
}
_PATTERNS = {kind: re.compile(words) for kind, words in _WORDS.items()}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_BRACKETS = re.compile(r"[\[({<]([^\[\]()<>]*(?:\([^()]*\))?)[\])}>]")
_LOOSE_UNIT = re.compile(
    r"(?:^|[\s_/,:.-]+(?:(?:in|en)\s+)?|(?<=\b[vuij])(?=(?-i:m[AV]))"
    rf"|(?<=voltage|current|density))(?:{UNIT.pattern})(?![^\W_])",
    re.IGNORECASE,
)
# A factor that we would have to guess at, or a µ that an encoding has lost.
_UNCLEAR_UNIT = re.compile(r"10\s*\^|10-\d|\de-?\d|[x×*/]\s*10|[?\ufffd]A|^[^\x00-\x7fμΜ]A")
_FIGURE = re.compile(
    r"(?:short|open).?circuit|d[IJ]/dV|(?<![a-z])[vuij][\s_{]*(?:oc|sc|mpp?)(?![a-z\d])", re.I
)
# Volts or amperes in a unit of something else: mA.h, mV/s.
_COMPOUND_UNIT = re.compile(
    r"(?<![A-Za-z])[kmuμn]?[AV](?:[.·*]?h\b|\s?/\s?(?:s|sec|min|K|°?C|W|dec)\b)|/V/m?A"
)
_AFTER_SLASH = re.compile(r"(?P<name>.*[^\s/])\s*/\s*(?P<unit>[VA])")
# Names whose letters stand for no quantity: a file's, and formulas such as P3HT and MAPbI3.
_PROPER_NAME = re.compile(
    r"(?i:[^\s/\\]+\.(?:dat|txt|csv|tsv|asc|xlsx?|iv|jv|json|mpt|dta)\b)"
    r"|(?<![^\W_])(?=[A-Za-z]*\d)(?=\w*?(?:\d[A-Z]|[A-Z][a-z]))(?:[A-Z][a-z]?\d*){2,}+"
    r"(?<!\d[VUIJ])(?![^\W_])"
)
_SWEPT_FIGURE = re.compile(r"(?<=[vuij])[\s_{]*(?:sc|oc)\}?", re.IGNORECASE)
_LONGEST = 200


@dataclass(frozen=True)
class Label:
    text: str = ""
    quantity: str = UNKNOWN
    unit: Unit | None = None
    density: bool = False
    derived: bool = False
    sensor: bool = False
    unclear_unit: bool = False
    weak: bool = False  # Only a letter among others gives the quantity, as in "CuI" or "J71".
    degrees: str = ""  # C, F or K, where a temperature's unit is stated.
    device: str = ""  # What is left without quantity and unit, such as "b_Forward_Light".


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label:
    """Understand a header such as ``J_rev (mA/cm²)``, ``U / mV``, ``darkI`` or ``µA``."""
    text = text[:_LONGEST]
    clean = plain(text).lstrip("#%!/ ").strip("'\"")
    if (unit := parse_unit(clean)) and len(clean) > 1:  # A lone V or A is only a name.
        return Label(text, unit.quantity, unit, unit.density)
    if _COMPOUND_UNIT.search(clean):
        return Label(text, OTHER)
    brackets = [inside.strip() for inside in _BRACKETS.findall(clean)]
    unit, name = _take_unit(clean)
    device, name = _device_name(name), _PROPER_NAME.sub(" ", name)
    kinds = {kind for word in words(name) for kind in _kinds(word)}
    degrees = degrees_in(clean)
    quantity = _quantity(name, kinds, unit)
    if not unit and degrees and quantity != CURRENT and quantity != VOLTAGE:
        # "25 °C" heads a curve at that temperature.
        quantity = quantity if re.search(r"\d\s*(?:°|deg)", clean) else TEMPERATURE
    elif not unit and any(map(OTHER_UNIT.fullmatch, brackets)):
        quantity = OTHER
    unread = not unit and re.search(r"\b[fpnuμmk][AV]\b", clean)
    if unit and unit.quantity != quantity:
        unit = None
    return Label(
        text,
        quantity,
        unit,
        density=unit.density if unit else quantity == CURRENT and _is_density(name),
        derived="derived" in kinds or bool(re.search(r"\||^[dΔδσ]\s?[VUIJ]\b", name)),
        sensor="sensor" in kinds,
        unclear_unit=bool(unread) or any(map(_UNCLEAR_UNIT.search, brackets)) or "\ufffdA" in clean,
        degrees=degrees,
        device=device,
        weak=not unit and bool(device) and not any(map(_is_spelled, words(name))),
    )


def as_swept(label: Label) -> Label:
    """Read a header such as ``Jsc`` as the quantity of which it names one value."""
    return replace(parse_label(_SWEPT_FIGURE.sub("", label.text, count=1)), text=label.text)


def words(text: str) -> list[str]:
    """Split a header into words, in lower case and without accents. ``darkV`` is two."""
    return [_fold(word) for word in _WORD.findall(text)]


def says_dark(text: str) -> bool:
    return bool(re.search(r"dark|dunkel|obscur|oscur|暗", text, re.IGNORECASE))


def _fold(word: str) -> str:
    letters = unicodedata.normalize("NFD", word.lower())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def _kinds(word: str) -> tuple[str, ...]:
    return tuple(kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(word))


def _is_spelled(word: str) -> bool:
    return len(word) > 1 and not {VOLTAGE, CURRENT}.isdisjoint(_kinds(word))


def _is_density(name: str) -> bool:
    return any(
        "density" in kinds and (CURRENT in kinds or not word.startswith("j"))
        for word in words(name)
        for kinds in [_kinds(word)]
    )


def _take_unit(text: str) -> tuple[Unit | None, str]:
    """Return the unit in a header, and the header without it."""
    for found in reversed(list(_BRACKETS.finditer(text))):
        unit = parse_unit(re.split(r"[,;@]| at ", found[1].strip().removeprefix("in "))[0])
        # In "I(V)" the bracket is an argument.
        if unit and not (unit.name == "V" and text[: found.start()].strip() in ("I", "J")):
            return unit, text[: found.start()] + text[found.end() :]
    if slashed := _AFTER_SLASH.fullmatch(text):
        # I/V is a kind of curve, N/A a missing name, and "Pixel/A" a device.
        kinds = {kind for word in words(slashed["name"]) for kind in _kinds(word)}
        other = {CURRENT} if slashed["unit"] == "V" else {NAME, VOLTAGE}
        if kinds.isdisjoint(other) and slashed["name"].lower() not in ("n", "di", "dj"):
            return parse_unit(slashed["unit"]), slashed["name"]
    for found in reversed(list(_LOOSE_UNIT.finditer(text))):
        unit, before, after = unit_of(found), text[: found.start()], text[found.end() :]
        named = [kind for word in words(before) for kind in _kinds(word)]
        # "I_A", "V_PV" and "current_na" may just as well name a sample.
        unmistakable = unit.density or re.search("[km]V$|[muμnp]A$", found[0])
        usual = unit.name in ("V", "mV", "mA", "µA") or (
            unit.name == "A" and len(before) > 1 and not _is_density(before)
        )
        expected = unit.quantity in named and (not after or named[-1] == unit.quantity)
        if unmistakable or (usual and expected):
            return unit, before + after
    return None, text


def _quantity(name: str, kinds: set[str], unit: Unit | None) -> str:
    if kinds & {"figure", "setting"} or _FIGURE.search(name):
        return OTHER
    if unit:  # "Irradiance (mV)" is a sensor's; "g (mA)" and "1 sun (mA)" are curves.
        sensor = re.search("irrad|illumin|intensity|strahlung|temp", name, re.IGNORECASE)
        return (
            OTHER if sensor and unit.quantity == VOLTAGE and VOLTAGE not in kinds else unit.quantity
        )
    found = [(word, kind) for word in words(name) for kind in _kinds(word)]
    electric = [(word, kind) for word, kind in found if kind in (VOLTAGE, CURRENT)]
    spelled = [kind for word, kind in electric if len(word) > 1]
    if spelled:
        return spelled[0]
    if electric and not re.search(r"(?i)power|time|\b[uv]\s?[*·×x]\s?[ij]\b", name):
        # In "I-V_sample__J" the last letter counts, in "I(V)" and "J at 1 V" the first.
        return electric[-1 if re.search(r"_[VUIJvuij]$", name) else 0][1]
    if words(name) in (["e"], ["bias"]):
        return VOLTAGE
    if "T" in _WORD.findall(name) or TEMPERATURE in _kinds("".join(words(name)[:2])):  # t_mod
        return TEMPERATURE
    if re.search(r"\d", name) and re.search(r"(?i)w/m|sun", name):  # "800 W/m2" heads a curve.
        return UNKNOWN
    if words(name) == ["t"]:
        return OTHER
    return next((kind for kind in (TEMPERATURE, OTHER, NAME) if kind in kinds), UNKNOWN)


def _device_name(name: str) -> str:
    def drop(found: re.Match[str]) -> str:
        word = _fold(found[0])
        if any(proper.start() <= found.start() < proper.end() for proper in names):
            return found[0]
        if not {VOLTAGE, CURRENT, TEMPERATURE} & set(_kinds(word)) and word not in ("density", "t"):
            return found[0]
        tag = re.fullmatch(rf"[vuij]({_TAG})|({_TAG})[vuij]", word)
        return (tag[1] or tag[2]) if tag else ""

    names = list(_PROPER_NAME.finditer(name))
    return re.sub(r"\(\s*\)|\[\s*\]|<\s*>", "", _WORD.sub(drop, name)).strip(" _-/:,.")
