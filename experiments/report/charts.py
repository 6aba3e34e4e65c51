"""Figures as plain data, which can be hashed for reuse and sent to a process that draws them.

A point that is not finite, or not above 0 on a logarithmic axis, is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from pvcore.iv_plot import FittedCurve, Quantity

INK = "#222222"


@dataclass(frozen=True)
class Style:
    colour: str = INK
    marker: str = ""  # One of matplotlib's.
    dash: tuple[float, ...] = ()  # Lengths on and off, in line widths.


@dataclass(frozen=True)
class Line:
    x: "ArrayLike"
    y: "ArrayLike"
    style: Style = Style()
    label: str = ""  # For the legend.
    band: "tuple[ArrayLike, ArrayLike] | None" = None


@dataclass(frozen=True)
class Points:
    x: "ArrayLike"
    y: "ArrayLike"
    style: Style = Style(marker="o")
    label: str = ""


@dataclass(frozen=True)
class Strokes:
    """Many plain lines, each an (x, y) pair of sequences."""

    lines: "Sequence[tuple[ArrayLike, ArrayLike]]"
    colour: str = INK
    width: float = 0.6  # [pt]


@dataclass(frozen=True)
class Bars:
    """Horizontal bars, each from ``left`` to ``right`` on the row ``y``."""

    y: Sequence[float]
    left: Sequence[float]
    right: Sequence[float]
    colours: Sequence[str]


@dataclass(frozen=True)
class Annotation:
    x: float
    y: float
    text: str
    align: Literal["left", "center", "right"] = "center"


@dataclass(frozen=True)
class Heatmap:
    """A coloured cell for each value, at x = 0, 1, ... and y = 0, 1, ... NaN is left blank."""

    values: "ArrayLike"
    scale: "Axis"  # Of the colour bar, with limits. Dark is high, unless they are reversed.
    texts: Sequence[Sequence[str]] = ()  # In the cells.


Mark = Line | Points | Strokes | Bars | Annotation | Heatmap


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None  # By default, those of the data.
    ticks: Mapping[Any, str] | None = None  # By default, round numbers.

    @classmethod
    def spanning(cls, label: str, low: float, high: float) -> Self:
        """An axis with a margin around these values, which is logarithmic if they are above 0."""
        if low > 0:
            margin = max(high / low, 1.5) ** 0.04
            return cls(label, True, (low / margin, high * margin))
        margin = 0.04 * (high - low) or 1.0
        return cls(label, False, (low - margin, high + margin))


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    bare: bool = False  # A diagram: no axes are drawn.


@dataclass(frozen=True)
class CurvePanel:
    """A panel of I-V curves with their models."""

    title: str
    quantity: "Quantity"
    curves: "Sequence[FittedCurve]"


@dataclass(frozen=True)
class Chart:
    """Panels in rows, as wide as a journal's page, above one legend."""

    panels: Sequence[Panel | CurvePanel]
    columns: int = 3
    height: float = 1.9  # [in] of a panel
    rows: Sequence[str] = ()  # Names for y = 0, 1, ... from the top, shared by all panels.


def shortened(name: str, most: int = 44) -> str:
    """A name that fits in a figure. Its end is kept, because marks stand there."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"
