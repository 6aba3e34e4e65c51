"""A curve as it was read, with the account of how."""

from dataclasses import dataclass

from pvcore.problems.problem import Floats

MIN_POINTS = 5  # The single-diode model has five parameters.


class Doubt(str):
    """A note that is also a warning: points were left out, or a guess could well be wrong."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """One sweep, in order of rising voltage, with generated current positive."""

    name: str  # Unique in its file.
    voltage: Floats  # [V]
    current: Floats  # [current_unit]
    current_unit: str = "A"  # or "A/cm2"
    temperature: float | None = None  # [°C], where the file gives it
    dark: bool = False  # The file or the user says so.
    notes: tuple[str, ...] = ()  # What was understood, assumed and left out.

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that deserve a look."""
        return tuple(str(note) for note in self.notes if isinstance(note, Doubt))


def some(names: list[str], most: int = 6) -> str:
    """A list for a message, cut short where it is long."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")
