"""Gathers a module's curves and matrices from files or a DataFrame."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting.batch import path_text
from pvcore.fitting.measured import measure
from pvcore.io.curves import Curve, ReadOptions, load, parse_curves
from pvcore.io.curves.curve import MIN_POINTS
from pvcore.io.files import errors_in
from pvcore.io.matrix import Matrix, parse_matrix
from pvcore.io.notes import Note, flag, short_list
from pvcore.io.numbers import Floats
from pvcore.text import plural

_LONG_TABLE = ["irradiance", "temperature", "voltage", "current"]
_CONDITIONS = ("irradiance", "temperature", "area")
_LEAST_IRRADIANCE = 10.0  # [W/m²] Below this a sensor reads mostly its own offset.
_TEMPERATURES = (-100.0, 150.0)  # [°C]


class Measurement(NamedTuple):
    """A curve or a row of a matrix. A key point that a curve does not reach is NaN."""

    name: str
    irradiance: float  # [W/m²]
    temperature: float  # [°C]
    i_sc: float  # [A]
    v_oc: float  # [V]
    v_mp: float  # [V]
    p_mp: float  # [W]
    points: tuple[Floats, Floats] | None = None  # A curve's voltages and currents.


@dataclass
class Sources:
    """What was read, before any of it is measured."""

    curves: list[Curve] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # Those with a code are warnings.

    def read(self, data: Any, options: ReadOptions) -> None:
        """Add a file, a DataFrame or a curve, or a list of these."""
        if isinstance(data, str | os.PathLike):
            with errors_in(name := path_text(Path(data))):
                self._parse(load(Path(data)), options, f"{name}: ")
        elif isinstance(data, Curve):
            self._add_curves([data], "")
        elif hasattr(data, "to_csv"):
            if options == ReadOptions() and _is_long_table(data):
                self._add_curves(list(_long_table_curves(data)), "")
            else:
                self._parse(_as_csv(data), options, "")
        elif isinstance(data, Sequence) and not isinstance(data, bytes):
            for part in data:
                self.read(part, options)
        else:
            raise InputError(
                f"the data must be a path, a DataFrame or curves, not a {type(data).__name__}"
            )

    def _parse(self, content: bytes, options: ReadOptions, place: str) -> None:
        try:
            matrix = parse_matrix(content, options)
        except InputError as incomplete:  # It may be a table of results above the curves.
            try:
                return self._add_curves(parse_curves(content, options), place)
            except InputError:
                raise incomplete from None
        if matrix is None:
            return self._add_curves(parse_curves(content, options), place)
        self.matrices.append(matrix)
        return self._note(matrix.notes, place)

    def _add_curves(self, curves: list[Curve], place: str) -> None:
        for name, purpose in (
            ("irradiance", "how the module depends on the light"),
            ("temperature", "the temperature coefficients"),
        ):
            if curves and all(getattr(curve, name) is None for curve in curves):
                raise InputError(
                    f"the curves have no {name}, so {purpose} cannot be determined. Add a column "
                    f"'{name}' beside the points, or use pvbench fit for each curve by itself"
                )
        self.curves += [replace(curve, name=place + curve.name) for curve in curves]
        # Each curve repeats its file's notes, and has warnings of its own on a few rows.
        warnings = {getattr(note, "code", ""): note for curve in curves for note in curve.warnings}
        self._note([*(curves[0].notes if curves else ()), *warnings.values()], place)

    def _note(self, notes: Sequence[str], place: str) -> None:
        for note in dict.fromkeys(notes):
            # A module's conditions come from its files alone, so no option overrides them.
            option = getattr(note, "option", None)
            text = note.removesuffix(f" ({flag(option)})") if option in _CONDITIONS else note
            self.notes.append(Note(place + text, code=getattr(note, "code", None)))

    def measurements(self) -> list[Measurement]:
        """The usable rows and curves. The others are counted in ``notes``."""
        if len({curve.current_unit for curve in self.curves} | {"A" for _ in self.matrices}) > 1:
            raise InputError("currents in A cannot be joined with densities in A/cm²")
        if self.curves and self.curves[0].current_unit != "A":
            text = "the curves are current densities, so the model is that of 1 cm²"
            self.notes.append(Note(text, code="current-density"))
        found = [
            Measurement(f"{row[0]:g} W/m² and {row[1]:g} °C", *row)
            for m in self.matrices
            for row in np.array(
                [m.irradiance, m.temperature, m.i_sc, m.v_oc, m.v_mp, m.p_mp]
            ).T.tolist()
        ]
        results = [_measure(curve) for curve in self.curves]
        found += [result for result in results if isinstance(result, Measurement)]
        for cause, count in Counter(each for each in results if isinstance(each, str)).items():
            names = [c.name for c, each in zip(self.curves, results, strict=True) if each is cause]
            text = f"left out {plural(count, 'curve')} {cause}: {short_list(names, 3)}"
            self.notes.append(Note(text, code="curves-left-out"))
        for each in found:
            if not _TEMPERATURES[0] <= each.temperature <= _TEMPERATURES[1]:
                raise InputError(f"{each.name}: {each.temperature:g} is no cell temperature in °C")
        if not found:
            causes = "; ".join(note for note in self.notes if getattr(note, "code", None))
            raise InputError(f"there is no lit curve or matrix to fit. {causes}".strip())
        return found


def _measure(curve: Curve) -> Measurement | str:
    """The curve's key points and its generating part, or why it is left out."""
    irradiance, temperature = curve.irradiance, curve.temperature
    if irradiance is None or temperature is None or not math.isfinite(irradiance + temperature):
        return "without an irradiance or a temperature"
    sweep = measure(curve.voltage, curve.current)
    if curve.dark or sweep.dark or irradiance < _LEAST_IRRADIANCE:
        return "taken in the dark"
    figures = sweep.figures
    if not (figures.p_mp and figures.v_mp and sweep.has_voltages(MIN_POINTS)):
        return "without a maximum-power point"
    voltage, current = sweep.voltage, sweep.current
    # Breakdown and far forward bias are no part of either model's purpose.
    kept = (voltage > -0.1 * figures.v_mp) & (current > -0.2 * figures.p_mp / figures.v_mp)
    key_points = figures.i_sc or math.nan, figures.v_oc or math.nan, figures.v_mp, figures.p_mp
    return Measurement(
        curve.name, irradiance, temperature, *key_points, (voltage[kept], current[kept])
    )


def _is_long_table(frame: Any) -> bool:
    """Whether a DataFrame holds just numbers under the documented names, and needs no reader."""
    names = set(getattr(frame, "columns", ()))
    return (
        names - {"curve"} == set(_LONG_TABLE)
        and len(names) == len(frame.columns)
        and all(frame[name].dtype.kind in "fiu" for name in _LONG_TABLE)
        and frame.notna().all(axis=None)
        and ("curve" in names or frame.groupby(_LONG_TABLE[:2]).size().min() >= MIN_POINTS)
        and frame["irradiance"].max() > 2
        and frame["temperature"].max() < 200
    )


def _long_table_curves(frame: Any) -> Iterator[Curve]:
    irradiance, temperature, voltage, current = frame[_LONG_TABLE].to_numpy(float).T
    groups = frame.groupby("curve" if "curve" in frame else _LONG_TABLE[:2], sort=False).indices
    for number, (name, rows) in enumerate(groups.items(), 1):
        yield Curve(
            name=f"curve {name if 'curve' in frame else number}",
            voltage=voltage[rows],
            current=current[rows],
            irradiance=float(irradiance[rows].sum()) / len(rows),
            temperature=float(temperature[rows].sum()) / len(rows),
        )


def _as_csv(frame: Any) -> bytes:
    """A DataFrame as a file would hold it, with arrays in cells as lists."""
    if any(kind.kind == "O" for kind in np.atleast_1d(frame.dtypes)):
        frame = frame.map(lambda cell: cell.tolist() if isinstance(cell, np.ndarray) else cell)
    return frame.to_csv(index=any(frame.index.names)).encode(errors="replace")
