"""The device's temperature, where the file gives it beyond doubt."""

import re
from bisect import bisect_right

import numpy as np

from pvcore.io.curves.blocks import Column, DataTable
from pvcore.io.curves.grouping import Indices
from pvcore.io.curves.labels import TEMPERATURE
from pvcore.io.curves.preamble import NOT_THE_DEVICE, read_preamble, to_celsius
from pvcore.io.notes import Note
from pvcore.io.units import ZERO_CELSIUS

_DEVICE = re.compile("sample|cell|mod|device|dut|panel", re.IGNORECASE)


class TemperatureReader:
    """Reads a temperature off a column beside a curve, or else off the text above it."""

    def __init__(self, table: DataTable, others: list[Column], device: str) -> None:
        self._table = table
        self._column = _device_column(others, device)
        self._stated = [
            (row, celsius)
            for row in table.texts
            if (celsius := read_preamble(table.text_above(row)).temperature) is not None
        ]

    def read(self, rows: Indices) -> tuple[float | None, tuple[str, ...]]:
        """The temperature [°C] at these rows of the table, and a note on its source."""
        found = (self._in_column(rows) or self._in_text(rows)) if len(rows) else None
        if not found or not -ZERO_CELSIUS < found[0] < 1000:
            return None, ()
        return found[0], (Note(f"temperature from {found[1]}", option="temperature"),)

    def _in_column(self, rows: Indices) -> tuple[float, str] | None:
        if not self._column:
            return None
        readings, scale = self._column.values[rows], self._column.label.degrees
        readings = readings[np.isfinite(readings)]
        if not len(readings):
            return None
        mean = round(float(readings.mean()), 6)
        # Without a unit, 123 may be kelvin or Celsius, and a "T" that rises may be a time.
        if not scale and np.ptp(readings) < 5 and self._column.label.text != "T":
            scale = "C" if -40 <= mean <= 100 else "K" if 230 <= mean <= 380 else ""
        if not scale:
            return None
        return to_celsius(mean, scale), f"{self._column}, in {'' if scale == 'K' else '°'}{scale}"

    def _in_text(self, rows: Indices) -> tuple[float, str] | None:
        middle = self._table.rows[rows[len(rows) // 2]]
        above = bisect_right(self._stated, middle, key=lambda stated: stated[0])
        return (self._stated[above - 1][1], "the text above the curve") if above else None


def _device_column(others: list[Column], device: str) -> Column | None:
    found = [
        column
        for column in others
        if column.label.quantity == TEMPERATURE
        and column.is_numeric
        and not NOT_THE_DEVICE.search(column.label.text)
    ]
    found = [column for column in found if device and column.label.device == device] or found
    found = [column for column in found if _DEVICE.search(column.label.text)] or found
    return found[0] if len(found) == 1 else None
