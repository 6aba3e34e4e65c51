"""The result of reading: one I-V curve, with notes on how it was read."""

from dataclasses import dataclass

from pvcore.io.notes import Note
from pvcore.io.numbers import Floats

MIN_POINTS = 5  # The single-diode model has five parameters.


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """One sweep, in order of rising voltage, with generated current positive.

    Attributes
    ----------
    name
        What the file calls the curve, or its time, or its number. It is unique in the file.
    voltage, current
        The points [V, ``current_unit``].
    current_unit
        ``A`` or ``A/cm2``.
    temperature, irradiance, area
        The conditions [°C, W/m², cm²], or None where the file does not give them.
    time
        When the curve was measured, as the file writes it, or None.
    dark
        Whether the file or the user calls it dark.
    lit
        Whether the user calls it lit.
    notes
        What the reader understood, assumed and left out.
    """

    name: str
    voltage: Floats
    current: Floats
    current_unit: str = "A"
    temperature: float | None = None
    irradiance: float | None = None
    area: float | None = None
    time: str | None = None
    dark: bool = False
    lit: bool = False
    notes: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes about points that were left out, and about guesses that could be wrong."""
        return tuple(note for note in self.notes if isinstance(note, Note) and note.code)
