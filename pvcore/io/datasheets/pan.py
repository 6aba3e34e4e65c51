"""The datasheet values in PVsyst's ``.PAN`` text files."""

import re

from pvcore.errors import InputError

# Each key's entry in the file, and the unit in which PVsyst writes it.
_ENTRIES = {
    "i_sc": ("Isc", ""),
    "v_oc": ("Voc", ""),
    "i_mp": ("Imp", ""),
    "v_mp": ("Vmp", ""),
    "cells_in_series": ("NCelS", ""),
    "alpha_sc": ("muISC", " mA/K"),
    "beta_voc": ("muVocSpec", " mV/K"),
    "gamma_pmp": ("muPmpReq", " %/K"),
}
_LINE = re.compile(r"^[ \t]*(\w+)[ \t]*=(.*)$", re.MULTILINE)


def pan_values(text: str) -> dict[str, str]:
    """The file's values under a datasheet's keys. PVsyst's own model parameters are not used."""
    # pvlib's read_panond needs a path and exact indentation, and takes a second to import.
    written = {key.lower(): value.strip() for key, value in _LINE.findall(text.replace("\r", "\n"))}
    if not written.keys() & {"isc", "ncels"}:
        raise InputError(
            "it is not the text PAN file of a module. PVsyst wrote binary files before version "
            "6.40: save it again from a newer one"
        )
    for key, standard in (("GRef", 1000), ("TRef", 25)):
        if not re.fullmatch(
            rf"{standard}([.,]0*)?", value := written.get(key.lower(), f"{standard}")
        ):
            raise InputError(f"{key} is {value[:20]}, but a datasheet's values are for {standard}")
    values = {
        key: written[entry.lower()] + unit
        for key, (entry, unit) in _ENTRIES.items()
        if written.get(entry.lower())
    }
    missing = [entry for key, (entry, _) in _ENTRIES.items() if key not in [*values, "gamma_pmp"]]
    if missing:
        raise InputError(
            f"the PAN file lacks {', '.join(missing)}; give the values in YAML instead"
        )
    name = f"{written.get('manufacturer', '')} {written.get('model', '')}".strip()
    return values | ({"name": name} if name else {})
