"""What a report is made of. All text is plain: each format escapes it as it must."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

from experiments.report.charts import Chart


class Number(str):
    """A number as it is shown. CSV gets ``value`` instead, with all its digits."""

    value: float | None

    def __new__(cls, text: str, value: float | None = None) -> Self:
        number = super().__new__(cls, text)
        number.value = value
        return number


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
    # A CSV file has no caption or notes, so it gets these columns: one text, or one for each row.
    context: Mapping[str, str | Sequence[str]] = field(default_factory=dict)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only ``Number``s."""
        columns = range(len(self.header))
        return [all(isinstance(row[column], Number) for row in self.rows) for column in columns]


@dataclass(frozen=True)
class Figure:
    name: str  # Of its files; unique among the report's figures.
    caption: str
    chart: Chart


@dataclass(frozen=True)
class Folded:
    """Blocks that the page shows on a click."""

    title: str
    blocks: Sequence["Block"]


Block = Text | Table | Figure | Folded


@dataclass(frozen=True)
class Section:
    """A part of the report. One without blocks is left out."""

    title: str
    blocks: Sequence[Block]


def unfolded(parts: Iterable[Section | Block]) -> Iterator[Text | Table | Figure]:
    for part in parts:
        if isinstance(part, Section | Folded):
            yield from unfolded(part.blocks)
        else:
            yield part
