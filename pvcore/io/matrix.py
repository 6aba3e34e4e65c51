"""Reads an IEC 61853-1 matrix: Isc, Voc and the maximum-power point at many conditions."""

import re
from dataclasses import dataclass

import numpy as np

from pvcore.errors import InputError
from pvcore.io.curves import ReadOptions
from pvcore.io.curves.preamble import NOT_THE_DEVICE
from pvcore.io.notes import Note, short_list
from pvcore.io.numbers import Floats
from pvcore.io.table import TextTable, normal_name, read_table
from pvcore.io.units import degrees_in, irradiance_scale, plain, to_celsius

# What the header of each column looks like, once it is reduced to lower-case letters and digits.
# Of several forms, an earlier one wins: a lone t may be a time, and a lone E an energy.
_DEVICE = "(cell|mod|panel|back|bom|pv|device|sample|junction)"
_PEAK = "(mpp?|max(imum)?power(point)?)"
_HEADERS = {
    "irradiance": (
        r"(effective|poa)(irr[a-z]*|global)?|(irr[a-z]*|g|e)(poa|eff)|gti|ee",
        r"irr[a-z]*|g|suns?",
        r".*(irradian|strahlung).*|e",
    ),
    "temperature": (
        rf".*{_DEVICE}.*temp.*|.*temp.*{_DEVICE}.*|t{_DEVICE}.*|(cell|mod|module)t|t[cmj]",
        r".*temp(erat.*|[cm])?",
        "t",
    ),
    "i_sc": (r"isc|shortcircuitcurrent",),
    "v_oc": (r"[vu]oc|opencircuitvoltage",),
    "i_mp": (rf"i(mpp?|pm|pmax|max|m)|{_PEAK}current|current(at)?{_PEAK}",),
    "v_mp": (rf"[vu](mpp?|pm|pmax|max|m)|{_PEAK}voltage|voltage(at)?{_PEAK}",),
    "p_mp": (rf"p(mpp?|max|m)|(max|maximum|mpp?)power|power(at)?{_PEAK}",),
}
_PREFIXES = {"k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6}
_UNIT = r"([km]?wc?m2|[km]?[avw]|(deg)?[cfk])?"
_OF_A_CURVE = re.compile(rf"(v|u|voltage|volts?|i|current|amps?)(s|curve)?{_UNIT}")
_EXPECTED = ("irradiance", "temperature", "isc", "voc", "imp", "vmp", "pmp", "pmax", "g", "t")
_NEEDED_FOR = {
    "irradiance": "how the module depends on the light",
    "temperature": "the temperature coefficients",
    "i_sc": "the photocurrent",
    "v_oc": "the saturation current and the ideality factor",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Matrix:
    """A module's key points, with an entry for each condition."""

    irradiance: Floats  # [W/m²]
    temperature: Floats  # [°C]
    i_sc: Floats  # [A]
    v_oc: Floats  # [V]
    v_mp: Floats  # [V]
    p_mp: Floats  # [W]
    notes: tuple[str, ...] = ()


def parse_matrix(data: bytes, options: ReadOptions) -> Matrix | None:
    """The matrix in a file's bytes, or None if they hold none. Errors do not name the file."""
    if options.voltage_column or options.current_column:
        return None
    try:
        table = read_table(
            data,
            expect=_EXPECTED,
            sheet=options.sheet,
            encoding=options.encoding,
            separator=options.separator,
            decimal=options.decimal,
        )
    except InputError:
        return None  # The reader of curves says what is wrong.
    places = _find_columns(table)
    holds_curves = sum(bool(_OF_A_CURVE.fullmatch(normal_name(name))) for name in table.names) > 1
    if holds_curves or len(places.keys() - {"irradiance", "temperature"}) < 2:
        return None
    _check_columns(table, places)

    values = {key: _in_si(key, table, place) for key, place in places.items()}
    with np.errstate(all="ignore"):
        if "p_mp" not in values:
            values["p_mp"] = values["i_mp"] * values["v_mp"]
        if "v_mp" not in values:
            values["v_mp"] = values["p_mp"] / values["i_mp"]
        values.pop("i_mp", None)
        return _sound_rows(table, places, values)


def _find_columns(table: TextTable) -> dict[str, int]:
    names = {
        k: normal_name(plain(name))
        for k, name in enumerate(table.names)
        if any(row[k] for row in table.rows)
    }
    own = {k: name for k, name in names.items() if not NOT_THE_DEVICE.search(name)}
    places: dict[str, int] = {}
    for key, forms in _HEADERS.items():
        for form in forms:
            for k, name in (own if key == "temperature" else names).items():
                if re.fullmatch(f"({form}){_UNIT}", name):
                    places.setdefault(key, k)
    return places


def _check_columns(table: TextTable, places: dict[str, int]) -> None:
    lacking = {key: purpose for key, purpose in _NEEDED_FOR.items() if key not in places}
    if len(peak := [key for key in ("i_mp", "v_mp", "p_mp") if key not in places]) > 1:
        lacking[" or ".join(peak)] = "the series and shunt resistances"
    if lacking:
        raise InputError(
            f"the matrix has no column {', nor '.join(lacking)}, so "
            f"{' and '.join(lacking.values())} cannot be determined. "
            f"Its columns are {short_list([name[:30] for name in table.names], 12)}"
        )


def _in_si(key: str, table: TextTable, place: int) -> Floats:
    """A column in W/m², °C, A, V or W, by the unit in its header or else by its size."""
    values, header = table.numbers(place), plain(table.names[place])
    largest = abs(values[np.isfinite(values)]).max(initial=0)
    if key == "irradiance":
        return values * (irradiance_scale(header) or (1000 if largest <= 2 else 1))
    if key == "temperature":
        degrees = degrees_in(header) or ("K" if largest > 200 else "C")
        return np.array([to_celsius(value, degrees) for value in values.tolist()])
    prefix = re.search(r"[^a-z]([kmuμ])[avw]\W*$", header.lower())
    # Some instruments count generated current and power as negative.
    return abs(values) * (_PREFIXES[prefix[1]] if prefix else 1)


def _sound_rows(table: TextTable, places: dict[str, int], values: dict[str, Floats]) -> Matrix:
    complete = np.isfinite(list(values.values())).all(axis=0) & (values["irradiance"] > 0)
    possible = (values["v_mp"] < values["v_oc"]) & (values["p_mp"] > 0)
    possible &= values["p_mp"] < values["v_mp"] * values["i_sc"]
    columns = ", ".join(f"{key} from {table.names[place]!r}" for key, place in places.items())
    notes: list[str] = [f"a matrix of {np.sum(complete & possible):,} rows: {columns}"]
    for rows, cause in (
        (~complete, "a value is missing"),
        (complete & ~possible, "the maximum-power point does not lie within Isc and Voc"),
    ):
        if rows.any():
            lines = short_list([table.place(row) for row in np.flatnonzero(rows).tolist()])
            notes.append(Note(f"left out {lines}, where {cause}", code="rows-left-out"))
    if not (complete & possible).any():
        raise InputError(f"no row of the matrix can be used: {'; '.join(notes[1:])}")
    kept = {key: column[complete & possible] for key, column in values.items()}
    return Matrix(notes=tuple(notes), **kept)
