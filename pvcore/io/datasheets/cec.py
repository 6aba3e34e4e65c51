"""The California Energy Commission's module library, as pvlib ships it."""

import csv
import re
from difflib import get_close_matches
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pvcore.errors import InputError, PvbenchError

# The library's column for each of a datasheet's keys, and its other columns.
COLUMNS = {
    "name": "Name",
    "i_sc": "I_sc_ref",
    "v_oc": "V_oc_ref",
    "i_mp": "I_mp_ref",
    "v_mp": "V_mp_ref",
    "cells_in_series": "N_s",
    "alpha_sc": "alpha_sc",
    "beta_voc": "beta_oc",
    "gamma_pmp": "gamma_r",
}
OTHER_COLUMNS = (
    *("Technology", "Bifacial", "STC", "PTC", "A_c", "Length", "Width", "T_NOCT", "a_ref"),
    *("I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "Adjust", "BIPV", "Version", "Date"),
)


def cec_module(name: str) -> dict[str, str]:
    """A module's datasheet values, by the library's name, pvlib's, or a unique end of either."""
    modules, wanted = _library(), _words(name)
    found = [key for key in modules if key.endswith(f" {wanted}")]
    if wanted in modules or len(found) == 1:
        variants = modules[wanted if wanted in modules else found[0]]
        # A few names differ only in punctuation, such as a final "+".
        spelled = (row for row in variants if name in (row["name"], _pvlib_name(row["name"])))
        return next(spelled, variants[0])
    found = found or [key for key in modules if wanted and wanted in key]
    if not found:
        alike = [key for key in modules if any(word[:4] in key for word in wanted.split()[:1])]
        found = get_close_matches(wanted, alike, n=3)
    names = " or ".join(repr(modules[key][0]["name"]) for key in found[:5])
    advice = f"Did you mean {names}?" if found else 'pvlib\'s retrieve_sam("CECMod") lists them.'
    raise InputError(
        f"no single module of the CEC library is called {name!r}. {advice} For a module that the "
        f"library lacks, give a YAML file with its {', '.join(list(COLUMNS)[1:])}."
    )


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", str(name).lower()))


def _pvlib_name(name: str) -> str:
    return re.sub(r'[- .()\[\]:+/",]', "_", name)


def library_file() -> Path:
    """The newest CSV file of the library in the installed pvlib."""
    package = find_spec("pvlib")
    folder = Path(package.origin).parent if package and package.origin else Path()
    files = sorted(folder.glob("data/sam-library-cec-modules-*.csv"))
    if not files:
        raise PvbenchError("the CEC module library was not found in pvlib; reinstall pvlib")
    return files[-1]


@cache
def _library() -> dict[str, list[dict[str, str]]]:
    # Read directly, since pvlib's reader drops the names' punctuation and needs pandas.
    modules: dict[str, list[dict[str, str]]] = {}
    with library_file().open(encoding="utf-8", newline="") as stream:
        for row in list(csv.DictReader(stream))[2:]:  # Units and SAM's names follow the header.
            values = {key: row[column] for key, column in COLUMNS.items()}
            modules.setdefault(_words(row["Name"]), []).append(values)
    return modules
