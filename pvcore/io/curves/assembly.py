"""Building curves from their points: splitting sweeps, cleaning them and attaching the notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pvcore.io.curves.cleaning import clean, is_lit
from pvcore.io.curves.columns import Indices
from pvcore.io.curves.curve import MIN_POINTS, Curve
from pvcore.io.curves.labels import says_dark
from pvcore.io.curves.options import ReadOptions
from pvcore.io.curves.plausibility import Likeness, judge
from pvcore.io.curves.scales import Series
from pvcore.io.curves.sweeps import split_sweeps
from pvcore.io.notes import Note
from pvcore.io.numbers import Floats
from pvcore.io.units import CURRENT

SPLIT = Note("split into sweeps where the voltage turns or restarts", option="join_sweeps")
_UNLIKE = Note(
    "the points do not look like an I-V curve: the current does not fall steadily with the voltage",
    code="not-a-curve",
)
# Headers that name voltage and current vouch for a file with many dead devices. A guess needs more.
_NEEDED_IF_NAMED, _NEEDED_IF_GUESSED = 0.25, 0.6


@dataclass
class Interpretation:
    """The curves that one layout finds in a sheet, and how much each looks like one."""

    place: str
    named: bool  # The headers say which numbers are the voltage or the current.
    columns: str = ""  # The first voltage and current, for a message.
    curves: list[Curve] = field(default_factory=list)
    likeness: list[Likeness] = field(default_factory=list)

    def add(self, curve: Curve, series: Series) -> None:
        self.columns = self.columns or f"{series.voltage.column} and {series.current.column}"
        likeness = judge(curve.voltage, curve.current)
        if not likeness and len(curve.voltage) >= MIN_POINTS:
            curve = replace(curve, notes=(*curve.notes, _UNLIKE))
        self.curves.append(curve)
        self.likeness.append(likeness)

    def add_notes(self, notes: Sequence[str]) -> None:
        if notes:
            self.curves = [replace(curve, notes=(*curve.notes, *notes)) for curve in self.curves]

    def share(self, least: Likeness) -> float:
        """Return the share of the curves with enough points that reach a likeness."""
        judged = sum(len(curve.voltage) >= MIN_POINTS for curve in self.curves)
        return sum(likeness >= least for likeness in self.likeness) / max(judged, 1)

    @property
    def is_plausible(self) -> bool:
        if self.named:
            return self.share(Likeness.WEAK) >= _NEEDED_IF_NAMED
        return self.share(Likeness.DARK) >= _NEEDED_IF_GUESSED


def make_curve(
    series: Series,
    rows: Indices,
    name: str,
    conditions: dict[str, Any],
    notes: Sequence[str],
    options: ReadOptions,
) -> Curve:
    """Return the curve at some rows of a series. The first of ``notes`` says where it stands."""
    voltage, current, done = clean(
        series.voltage.values[rows], series.current.values[rows], options
    )
    dark = says_dark(f"{series.current.column.label.device} {name}") and not is_lit(
        voltage, current
    )
    place, *others = notes
    fields: dict[str, Any] = {"area": series.area} | conditions
    return Curve(
        name=name,
        voltage=voltage,
        current=current,
        current_unit="A/cm2" if series.current.unit.density else "A",
        dark=dark if options.dark is None else options.dark,
        lit=options.dark is False,
        notes=(place, series.voltage.note, series.current.note, *series.notes, *done, *others),
        **fields,
    )


def sweeps_of(
    rows: Indices, voltage: Floats, options: ReadOptions, headings: Sequence[int] = ()
) -> list[tuple[str, Indices]]:
    """Return the title and the rows of each sweep. A lone sweep has no title."""
    parts = [] if options.join_sweeps else split_sweeps(voltage[rows], headings)
    if len(parts) < 2:
        return [("", rows)]
    sweeps = []
    for number, part in enumerate(parts, 1):
        first, last = np.abs(voltage[rows[part][[0, -1]]])
        sweeps.append((f"sweep {number} ({'forward' if last > first else 'reverse'})", rows[part]))
    return sweeps


def device_name(series: Series) -> str:
    """Return what the header of a current calls its curve."""
    label = series.current.column.label
    return label.device if label.quantity == CURRENT else label.text


def joined(*parts: str) -> str:
    return " ".join(filter(None, parts))
