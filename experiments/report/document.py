"""What a report is made of. All text is plain: each format escapes it as it must."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from experiments.report.charts import Chart

MOST_ROWS_SHOWN = 450


class Cell(str):
    """A table's text as it is shown. CSV gets ``value`` instead.

    Scripts read the CSV files, so these keep the study's labels, SI units and all digits.
    """

    value: Any
    bold = False

    def __new__(cls, text: str, value: Any = None) -> Self:
        cell = super().__new__(cls, text)
        cell.value = value
        return cell

    def in_bold(self) -> Self:
        cell = type(self)(self, self.value)
        cell.bold = True
        return cell


class Number(Cell):
    """A cell whose ``value`` is a number, or None if it is missing."""


class Appended(str):
    """The heading of a column that CSV puts after all others, whose positions then stay."""


@dataclass(frozen=True)
class Text:
    text: str
    kind: Literal["paragraph", "item", "caution", "code"] = "paragraph"


@dataclass(frozen=True)
class Table:
    name: str  # Of its files; unique among the report's tables.
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()  # Under the table.
    # A CSV file has no caption or notes, so it gets these columns: one cell, or one for each row.
    context: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    most_rows: int = MOST_ROWS_SHOWN  # On the page and in LaTeX. CSV has them all.
    bibtex: str = ""  # The content of a third file, beside CSV and LaTeX.

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only ``Number``s."""
        columns, rows = range(len(self.header)), self.rows[: self.most_rows]
        return [all(isinstance(row[column], Number) for row in rows) for column in columns]

    @property
    def name_column(self) -> int:
        """The column that says what a row is: the first, unless a rank comes before a name."""
        return int(self.numeric[:2] == [True, False])


@dataclass(frozen=True)
class Figure:
    name: str  # Of its files; unique among the report's figures.
    caption: str
    chart: Chart


@dataclass(frozen=True)
class Folded:
    """Blocks that the page shows on a click. Without any, it is left out."""

    title: str
    blocks: Sequence["Block"]


Block = Text | Table | Figure | Folded


@dataclass(frozen=True)
class Section:
    """A part of the report. One without blocks is left out."""

    title: str
    blocks: Sequence[Block]
    summary: str = ""  # What it holds, shown while it is folded.
    open: bool = False


def unfolded(parts: Iterable[Section | Block]) -> Iterator[Text | Table | Figure]:
    for part in parts:
        if isinstance(part, Section | Folded):
            yield from unfolded(part.blocks)
        else:
            yield part
