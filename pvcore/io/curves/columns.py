"""A column of a table, with its header understood and its cells parsed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvcore.io.curves.labels import UNKNOWN, Label
from pvcore.io.curves.plausibility import Likeness, judge_unsorted
from pvcore.io.curves.sweeps import split_sweeps
from pvcore.io.numbers import Floats, decimal_mark, parse_column
from pvcore.io.sheet import Sheet
from pvcore.io.units import Unit

Indices = NDArray[np.intp]

_FIRST_POINTS, _JUDGED_POINTS = 2000, 200


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1
    label: Label
    cells: Sequence[str]
    values: Floats  # NaN where a cell holds no number
    place: str = ""  # What messages call it, if not "column 3".

    def __str__(self) -> str:
        name = f" {self.label.text!r}" if self.label.text else ""
        return self.place or f"column {self.number}{name}"

    @cached_property
    def is_numeric(self) -> bool:
        numbers = int(np.isfinite(self.values).sum())
        return numbers > 0 and 2 * numbers >= len(self.cells) - self.cells.count("")

    @cached_property
    def sample_sweep(self) -> Indices:
        """Some rows of the widest of the first sweeps, if this column is a voltage."""
        rows = np.flatnonzero(np.isfinite(self.values))
        if len(rows):
            parts = split_sweeps(self.values[rows[:_FIRST_POINTS]])
            parts = parts if len(parts) > 2 else split_sweeps(self.values[rows])
            sweeps = [rows[part] for part in parts]
            rows = max(sweeps, key=lambda sweep: np.ptp(self.values[sweep]))
        return rows[:: 1 + len(rows) // _JUDGED_POINTS]

    @cached_property
    def filled(self) -> list[str]:
        """The cells, with empty ones filled from above: a name may stand only in its first row."""
        last = ""
        return [last := cell or last for cell in self.cells]

    @cached_property
    def codes(self) -> Indices:
        """A number for each row, which is the same for the same name in any letter case."""
        folded: dict[str, int] = {}
        codes = {
            x: folded.setdefault(x.casefold(), len(folded)) for x in dict.fromkeys(self.filled)
        }
        return np.fromiter(map(codes.__getitem__, self.filled), np.intp, len(self.filled))

    def likeness(self, voltage: "Column") -> Likeness:
        """Judge this column as the current that belongs to ``voltage``."""
        rows = voltage.sample_sweep
        return judge_unsorted(voltage.values[rows], self.values[rows])


def parse_columns(
    labels: Sequence[Label], cells: Sequence[Sequence[str]], sheet: Sheet, decimal: str | None
) -> list[Column]:
    """Parse the ``cells`` of each column. ``decimal`` is the mark that the user gave."""
    sample = [column[:: 1 + len(column) // 100] for column in cells[:50]]
    usual = sheet.decimal or decimal_mark(sample, sheet.separator)
    columns = []
    for at, own in enumerate(cells):
        values, unit = parse_column(own, decimal=decimal, usual=usual)
        label = labels[at] if at < len(labels) else Label()
        columns.append(Column(at + 1, with_unit(label, unit), own, values))
    return columns


def with_unit(label: Label, unit: Unit | None) -> Label:
    """Give a label the unit that stands in its column's cells, or beside them."""
    if unit and label.quantity in (UNKNOWN, unit.quantity):
        return replace(label, quantity=unit.quantity, unit=unit, density=unit.density)
    return label
