"""A datasheet's values, checked."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pvcore.errors import InputError
from pvcore.io.datasheets.cec import COLUMNS, OTHER_COLUMNS, cec_module
from pvcore.io.datasheets.pan import pan_values
from pvcore.io.datasheets.quantities import percent_per_kelvin, quantity
from pvcore.io.encoding import decode
from pvcore.io.files import errors_in, read_limited
from pvcore.io.notes import Note, short_list
from pvcore.io.yaml_file import MAX_BYTES, YamlFile

_POINTS = {"i_sc": "A", "v_oc": "V", "i_mp": "A", "v_mp": "V"}
_KEYS = (*_POINTS, "cells_in_series", "alpha_sc", "beta_voc")
USUAL_COEFFICIENTS = {"alpha_sc": (-0.1, 0.15), "beta_voc": (-0.55, -0.15)}  # [%/K]
_SUFFIXES = (".yaml", ".yml", ".json", ".pan")


@dataclass(frozen=True, kw_only=True)
class Datasheet:
    """A module at 25 °C and 1000 W/m²."""

    i_sc: float  # [A]
    v_oc: float  # [V]
    i_mp: float  # [A]
    v_mp: float  # [V]
    cells_in_series: int
    alpha_sc: float  # [A/K]
    beta_voc: float  # [V/K]
    gamma_pmp: float | None = None  # [%/K]
    name: str | None = None

    def __post_init__(self) -> None:
        for key in _POINTS:
            if not 1e-12 < getattr(self, key) < 1e9:
                raise InputError(f"{key} must be above 0 and below 1e9, not {getattr(self, key):g}")
        # A diode's curve is concave, so it lies below its tangent at the maximum-power point.
        for part, whole in (("i_mp", "i_sc"), ("v_mp", "v_oc")):
            if not getattr(self, whole) / 2 < getattr(self, part) < getattr(self, whole):
                raise InputError(
                    f"{part} ({getattr(self, part):g}) must be below {whole} "
                    f"({getattr(self, whole):g}) and above half of it"
                )
        if not (1 <= self.cells_in_series < 1e9 and self.cells_in_series % 1 == 0):
            raise InputError(
                f"cells_in_series must be a whole number from 1, not {self.cells_in_series:g}"
            )
        object.__setattr__(self, "cells_in_series", int(self.cells_in_series))
        if not self.beta_voc < 0:
            raise InputError(
                f"beta_voc must be negative, since Voc falls with heat, not {self.beta_voc:g} V/K"
            )
        if self.gamma_pmp is not None and not -2 < self.gamma_pmp < 0:
            raise InputError(
                "gamma_pmp must be negative and above -2 %/K, since Pmp falls slowly with heat, "
                f"not {self.gamma_pmp:g} %/K"
            )

    @classmethod
    def load(cls, source: "Datasheet | Mapping[str, Any] | str | os.PathLike[str]") -> "Datasheet":
        """From a mapping or pandas Series of values, a file, or the name of a CEC module."""
        if isinstance(source, Datasheet):
            return source
        if not isinstance(source, str | os.PathLike):
            return cls.from_mapping(source)
        if os.path.lexists(source) or Path(source).suffix.lower() in _SUFFIXES:
            return cls.read(source)
        return cls.from_cec(os.fspath(source))

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> "Datasheet":
        """From numbers in A, V, A/K, V/K and %/K, or text with a unit such as ``-0.28 %/K``."""
        given = _by_key(mapping)
        values: dict[str, Any] = {
            key: quantity(key, given[key], unit) for key, unit in _POINTS.items()
        }
        values["cells_in_series"] = quantity("cells_in_series", given["cells_in_series"], "")
        values["alpha_sc"] = quantity("alpha_sc", given["alpha_sc"], "A", values["i_sc"])
        values["beta_voc"] = quantity("beta_voc", given["beta_voc"], "V", values["v_oc"])
        if given.get("gamma_pmp") not in (None, ""):
            watts = values["i_mp"] * values["v_mp"] or 1.0
            values["gamma_pmp"] = percent_per_kelvin("gamma_pmp", given["gamma_pmp"], watts)
        name = given.get("name", getattr(mapping, "name", None))
        return cls(name=str(name) if isinstance(name, str | int | float) else None, **values)

    @classmethod
    def from_cec(cls, name: str) -> "Datasheet":
        """A module of pvlib's CEC library. Letter case and punctuation do not matter."""
        module = cec_module(name)
        with errors_in(f"{module['name']} in the CEC library"):
            return cls.from_mapping(module)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Datasheet":
        """From a YAML or JSON file with the keys of ``from_mapping``, or a PVsyst PAN file."""
        with errors_in(path):
            content = read_limited(Path(path), MAX_BYTES)
            is_pan = Path(path).suffix.lower() == ".pan" or b"PVObject_" in content[:100]
            if is_pan and b"\0\0\0" in content:
                content = b""  # Binary, which `pan_values` explains.
            text = decode(content)
            if is_pan:
                return cls.from_mapping(pan_values(text))
        values = YamlFile.parse(text, str(path)).data(is_text=lambda *_: True)
        with errors_in(path):
            return cls.from_mapping(values)

    @property
    def warnings(self) -> list[Note]:
        """Doubts about the temperature coefficients, whose unit is easily mistaken."""
        doubts: list[Note] = []
        for key, unit, whole, usual in (
            ("alpha_sc", "A", "i_sc", "+0.05"),
            ("beta_voc", "V", "v_oc", "-0.3"),
        ):
            value, (low, high) = getattr(self, key), USUAL_COEFFICIENTS[key]
            percent = 100 * value / getattr(self, whole)
            if not low <= percent <= high:
                size = "several times" if percent / float(usual) > 3 else "far from"
                advice = f"%/K was probably meant: write '{value:g} %/K'"
                text = (
                    f"{key} = {value:g} {unit}/K is {percent:+.2g} %/K, {size} the usual "
                    f"{usual} %/K; {advice if low <= value <= high else 'check its unit'}"
                )
                doubts.append(Note(text, code="unusual-coefficient"))
        if self.gamma_pmp is not None and not -0.7 <= self.gamma_pmp <= -0.1:
            text = (
                f"gamma_pmp = {self.gamma_pmp:g} %/K is far from the usual -0.4 %/K; check its unit"
            )
            doubts.append(Note(text, code="unusual-coefficient"))
        return doubts


def _plain(key: object) -> str:
    return re.sub(r"[\s_-]", "", str(key).lower())


def _by_key(mapping: Any) -> dict[str, Any]:
    """The values under their proper keys: ``Isc`` and the CEC's ``I_sc_ref`` mean ``i_sc``."""
    if not hasattr(mapping, "items"):
        raise InputError(f"a datasheet needs lines of 'key: value' for {', '.join(_KEYS)}")
    spellings = {_plain(each): key for key, column in COLUMNS.items() for each in (key, column)}
    unused = set(map(_plain, OTHER_COLUMNS))
    given, unknown = {}, []
    for written, value in mapping.items():
        if (key := spellings.get(_plain(written))) in given:
            raise InputError(f"{key} is given twice")
        if key is not None:
            given[key] = value
        elif _plain(written) not in unused:
            close = get_close_matches(_plain(written)[:40], spellings, n=1, cutoff=0.75)
            unknown.append(
                repr(written) + (f" (did you mean {spellings[close[0]]!r}?)" if close else "")
            )
    if unknown:
        raise InputError(
            f"unknown datasheet key{'s' * (len(unknown) > 1)} {short_list(unknown, 50)}. "
            f"The keys are {', '.join(COLUMNS)}"
        )
    if missing := [key for key in _KEYS if key not in given]:
        raise InputError(f"the datasheet lacks {', '.join(missing)}")
    return given
