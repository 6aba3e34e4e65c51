"""The result of reading: one I-V curve, with notes on how it was read."""

from dataclasses import dataclass

from pvcore.io.notes import Note
from pvcore.io.numbers import Floats

MIN_POINTS = 5  # The single-diode model has five parameters.


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """One sweep, in order of rising voltage, with generated current positive."""

    name: str  # Unique in its file.
    voltage: Floats  # [V]
    current: Floats  # [current_unit]
    current_unit: str = "A"  # or "A/cm2"
    temperature: float | None = None  # [°C], where the file gives it
    irradiance: float | None = None  # [W/m²], likewise
    area: float | None = None  # [cm²], likewise
    time: str | None = None  # When it was measured, as the file writes it.
    dark: bool = False  # The file or the user says so.
    lit: bool = False  # The user says so.
    notes: tuple[str, ...] = ()  # What was understood, assumed and left out.

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes about points that were left out, and about guesses that could be wrong."""
        return tuple(note for note in self.notes if isinstance(note, Note) and note.code)
