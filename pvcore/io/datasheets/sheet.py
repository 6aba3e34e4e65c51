"""A datasheet's values, checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.io.datasheets.cec import cec_module
from pvcore.io.datasheets.quantities import quantity
from pvcore.io.files import errors_in
from pvcore.io.yaml_file import YamlFile

_POINTS = {"i_sc": "A", "v_oc": "V", "i_mp": "A", "v_mp": "V"}
_KEYS = (*_POINTS, "cells_in_series", "alpha_sc", "beta_voc")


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

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> "Datasheet":
        """From numbers in A, V, A/K and V/K, or text with a unit such as ``-0.28 %/K``."""
        given = _by_key(mapping)
        values: dict[str, Any] = {
            key: quantity(key, given[key], unit) for key, unit in _POINTS.items()
        }
        values["cells_in_series"] = quantity("cells_in_series", given["cells_in_series"], "")
        values["alpha_sc"] = quantity("alpha_sc", given["alpha_sc"], "A", values["i_sc"])
        values["beta_voc"] = quantity("beta_voc", given["beta_voc"], "V", values["v_oc"])
        name = given.get("name")
        return cls(name=str(name) if isinstance(name, str | int | float) else None, **values)

    @classmethod
    def from_cec(cls, name: str) -> "Datasheet":
        """A module of pvlib's CEC library. Letter case and punctuation do not matter."""
        module = cec_module(name)
        with errors_in(f"{module['name']} in the CEC library"):
            return cls.from_mapping(module)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Datasheet":
        """From a YAML or JSON file with the keys of ``from_mapping``."""
        values = YamlFile.read(Path(path), str(path)).data(is_text=lambda where: True)
        with errors_in(path):
            return cls.from_mapping(values)

    @property
    def warnings(self) -> list[str]:
        """Doubts about the temperature coefficients, whose unit is easily mistaken."""
        doubts = []
        for key, unit, whole, (low, high), usual in (
            ("alpha_sc", "A", "i_sc", (-0.1, 0.15), "+0.05"),
            ("beta_voc", "V", "v_oc", (-0.55, -0.15), "-0.3"),
        ):
            value = getattr(self, key)
            percent = 100 * value / getattr(self, whole)
            if not low <= percent <= high:
                size = "several times" if percent / float(usual) > 3 else "far from"
                advice = f"%/K was probably meant: write '{value:g} %/K'"
                doubts.append(
                    f"{key} = {value:g} {unit}/K is {percent:+.2g} %/K, {size} the usual "
                    f"{usual} %/K; {advice if low <= value <= high else 'check its unit'}"
                )
        return doubts


def _by_key(mapping: object) -> dict[str, Any]:
    """The values under their proper keys: ``Isc`` and ``I_sc`` both mean ``i_sc``."""
    if not isinstance(mapping, Mapping):
        raise InputError(f"a datasheet needs lines of 'key: value' for {', '.join(_KEYS)}")
    spellings = {key.replace("_", ""): key for key in (*_KEYS, "name")}
    given = {}
    for written, value in mapping.items():
        key = spellings.get(re.sub(r"[\s_-]", "", str(written).lower()))
        if key is None:
            raise unknown("datasheet key", written, spellings.values())
        if key in given:
            raise InputError(f"{key} is given twice")
        given[key] = value
    if missing := [key for key in _KEYS if key not in given]:
        raise InputError(f"the datasheet lacks {', '.join(missing)}")
    return given
