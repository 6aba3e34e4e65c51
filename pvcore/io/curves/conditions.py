"""The temperature, irradiance, area and time of a curve, where the file gives them beyond doubt."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvcore.io.curves.columns import Column, Indices
from pvcore.io.curves.labels import TEMPERATURE
from pvcore.io.curves.preamble import MOMENT, NOT_THE_DEVICE, Preamble, join_moments
from pvcore.io.notes import Note
from pvcore.io.units import ZERO_CELSIUS, area_scale, irradiance_scale, plain, to_celsius

_DEVICE = re.compile("sample|cell|mod|device|dut|panel|back|bom|pv", re.IGNORECASE)
_IRRADIANCE = re.compile(
    r"(?<![a-z])(?:irr|insolation|g(?:poa|eff|tilt|[it])?(?![a-z])|poa|g[ht]i|ee(?![a-z]))"
    r"|strahlung|^suns?$",
    re.IGNORECASE,
)
_LIGHT = re.compile(r"(?i)intensity|illumin|light|sun|solar|radiation|pyrano|ref|^e(?![a-z])")
_NOT_IN_PLANE = re.compile("(?i)spectr|/nm|dni|dhi|diffuse|direct|rear|std|change|delta|%|mv")
_IN_PLANE = re.compile("(?i)eff|poa|plane|tilt|gti")
_CLOCK = re.compile(r"(?i)(?<![a-z])(?:date|time|epoch|unix|utc|hour|zeit|datum|ts$)")
_IN_HEADER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)\s?(°C|K\b|[km]?W/c?m\^?2|suns?\b)")
_ABOVE = "the text above the curve"


@dataclass(frozen=True)
class _Candidates:
    """The columns that may give one condition, by the device that their headers name."""

    by_device: dict[str, list[Column]]
    for_all: Column | None

    def of(self, device: str) -> Column | None:
        own = self.by_device.get(device, []) if device else []
        return own[0] if len(own) == 1 else self.for_all


class ConditionColumns:
    """The columns beside a table's curves that give their conditions.

    With ``row_each``, every row of the columns belongs to a curve of its own.
    """

    def __init__(self, columns: list[Column], *, row_each: bool = False) -> None:
        numeric = [column for column in columns if column.is_numeric]
        self._irradiance = _irradiance_column(numeric)
        self._irradiance_scale = _irradiance_scale(self._irradiance) if self._irradiance else 1.0
        self._temperatures = _temperature_columns(numeric, bool(self._irradiance), row_each)
        areas = [c for c in numeric if re.search("(?i)area|size", c.label.text)]
        self._area = next((column for column in areas if area_scale(column.label.text)), None)
        self.times = [column for column in columns if _holds_moments(column)][:4]
        if row_each and not self.times:
            self.times = [column for column in columns if _is_clock(column)][:1]
        self.used = {self._irradiance, self._temperatures.for_all, self._area, *self.times} - {None}

    def read(
        self, rows: Indices, current: Column, preamble: Preamble
    ) -> tuple[dict[str, Any], list[str]]:
        """Return the fields of the ``Curve`` at these rows, and notes on where they came from."""
        in_header = _header_conditions(current)
        found = {
            "temperature": self._temperature(rows, current.label.device)
            or in_header.get("temperature")
            or (preamble.temperature, _ABOVE),
            "irradiance": _mean(self._irradiance, rows, self._irradiance_scale)
            or in_header.get("irradiance")
            or (preamble.irradiance, _ABOVE),
            "area": _mean(self._area, rows, area_scale(self._area.label.text) if self._area else 1)
            or (preamble.area, _ABOVE),
        }
        limits = {"temperature": (-ZERO_CELSIUS, 1000), "irradiance": (-50, 1e8), "area": (0, 1e8)}
        fields: dict[str, Any] = {}
        notes: list[str] = []
        for name, (value, source) in found.items():
            if value is not None and limits[name][0] < value < limits[name][1]:
                fields[name] = value
                notes.append(Note(f"{name} from {source}", option=name))
        moments = [column.cells[rows[0]] for column in self.times] if len(rows) else []
        fields["time"] = join_moments(list(filter(None, moments))) or preamble.time
        return fields, notes

    def _temperature(self, rows: Indices, device: str) -> tuple[float, str] | None:
        column = self._temperatures.of(device)
        if not column or not (found := _mean(column, rows, 1)):
            return None
        mean, scale, readings = found[0], column.label.degrees, column.values[rows]
        # Without a unit, 123 may be kelvin or Celsius.
        if not scale and np.nanmax(readings) - np.nanmin(readings) < 5:
            scale = "C" if -40 <= mean <= 100 else "K" if 230 <= mean <= 380 else ""
        if not scale:
            return None
        return to_celsius(mean, scale), f"{column}, in {'' if scale == 'K' else '°'}{scale}"


def _mean(column: Column | None, rows: Indices, scale: float | None) -> tuple[float, str] | None:
    if not column or not scale:
        return None
    readings = column.values[rows]
    readings = readings[np.isfinite(readings)]
    return (round(float(readings.mean()) * scale, 6), str(column)) if len(readings) else None


def _temperature_columns(columns: list[Column], beside_light: bool, row_each: bool) -> _Candidates:
    def is_temperature(column: Column) -> bool:
        label = column.label
        if label.text == "T" and beside_light:
            return True
        if label.text in ("T", "t"):  # It may be a time.
            return row_each and not (np.diff(column.values) > 0).all()
        return label.quantity == TEMPERATURE and not NOT_THE_DEVICE.search(label.text)

    found = list(filter(is_temperature, columns))
    by_device: dict[str, list[Column]] = {}
    for column in found:
        by_device.setdefault(column.label.device, []).append(column)
    found = [column for column in found if _DEVICE.search(column.label.text)] or found
    return _Candidates(by_device, found[0] if len(found) == 1 else None)


def _irradiance_column(columns: list[Column]) -> Column | None:
    """Return the column of the light on the device. One in its plane wins over the others."""
    found = [
        column
        for column in columns
        for text in [plain(column.label.text)]
        if _IRRADIANCE.search(text) or (_LIGHT.search(text) and irradiance_scale(text))
        if not _NOT_IN_PLANE.search(text) and not column.label.unit
    ]
    in_plane = [column for column in found if _IN_PLANE.search(column.label.text)]
    tilted = [column for column in found if not re.search("(?i)ghi|horiz", column.label.text)]
    return next(iter(in_plane or tilted or found), None)


def _irradiance_scale(column: Column) -> float:
    """Return the factor to W/m². Without a unit, values up to 2 are suns or kW/m²."""
    return irradiance_scale(column.label.text) or (1000 if np.nanmax(column.values) <= 2 else 1)


def _header_conditions(current: Column) -> dict[str, tuple[float, str]]:
    """Read the conditions in a curve's own header, such as ``I (800 W/m2, 25 °C)``."""
    found = {}
    for number, unit in _IN_HEADER.findall(plain(current.label.text)):
        if scale := irradiance_scale(unit):
            found["irradiance"] = (float(number) * scale, "the curve's header")
        else:
            found["temperature"] = (to_celsius(float(number), unit[-1]), "the curve's header")
    return found


def _is_clock(column: Column) -> bool:
    """Whether a column is called a time, or holds seconds or milliseconds since 1970."""
    return bool(
        _CLOCK.search(column.label.text) or re.fullmatch(r"1\d{9}(\d{3})?", column.cells[0])
    )


def _holds_moments(column: Column) -> bool:
    first = next(filter(None, column.cells), "")
    return bool(MOMENT.match(first)) and len(first) < 40
