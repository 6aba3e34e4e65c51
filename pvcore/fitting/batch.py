"""The job of ``pvbench fit``: read a file's bytes and fit its curves, on any worker."""

from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.fitting import Fit
from pvcore.fitting.curves import fit_sweep
from pvcore.fitting.measured import measure
from pvcore.io.curves import Curve, ReadOptions, parse_curves


@dataclass(frozen=True)
class FitInput:
    """Something to fit. It carries its content, since workers share no disk."""

    file: str
    content: bytes | Curve | InputError
    model: str = "sdm"  # A built-in problem brings its own model and cells.
    cells: int | None = None


@dataclass(frozen=True)
class Fitted:
    """A fit, with how its curve was read."""

    fit: Fit
    notes: tuple[str, ...] = ()
    temperature: float | None = None  # [°C] behind the ideality
    curve: Curve | None = None  # Kept only for a plot.
    unreadable: bool = False

    @classmethod
    def refusal(cls, file: str, error: InputError) -> "Fitted":
        return cls(Fit.failure(str(error), file=file), unreadable=True)

    def to_dict(self) -> dict[str, Any]:
        data = {each.name: getattr(self.fit, each.name) for each in fields(Fit)}
        return data | {"temperature": self.temperature, "notes": list(self.notes)}


@dataclass(frozen=True, kw_only=True)
class FitJob:
    reading: ReadOptions = field(default_factory=ReadOptions)
    pattern: str | None = None  # Of the names of the curves to fit.
    model: str | None = None
    objective: str = "current"
    cells: int | None = None
    temperature: float | None = None  # [°C]
    keep_curves: bool = False

    def warm(self) -> None:
        voltage = np.linspace(0, 0.6, 20)
        curve = Curve(name="", voltage=voltage, current=1 - np.exp(25 * (voltage - 0.6)))
        self.run(FitInput("", curve))

    def run(self, source: FitInput, /) -> list[Fitted]:
        return [self._fit(part) for part in self.split(source)]

    def split(self, source: FitInput) -> list[FitInput]:
        """A source for each curve of a file, or one that says why there is none."""
        if not isinstance(source.content, bytes):
            return [source]
        try:
            curves = self._wanted(parse_curves(source.content, self.reading))
        except InputError as error:
            return [replace(source, content=error)]
        return [replace(source, content=curve) for curve in curves]

    def _wanted(self, curves: list[Curve]) -> list[Curve]:
        if self.pattern is None:
            return curves
        found = [curve for curve in curves if curve.name == self.pattern] or [
            curve for curve in curves if fnmatchcase(curve.name.lower(), self.pattern.lower())
        ]
        if not found:
            raise unknown("curve", self.pattern, [curve.name for curve in curves[:50]])
        return found

    def _fit(self, source: FitInput) -> Fitted:
        curve = source.content
        if isinstance(curve, InputError):
            return Fitted.refusal(source.file, curve)
        assert isinstance(curve, Curve)
        temperature = curve.temperature if self.temperature is None else self.temperature
        fit = fit_sweep(
            measure(curve.voltage, curve.current, oriented=True, dark=curve.dark),
            model=self.model or source.model,
            cells=self.cells or source.cells,
            temperature=temperature,
            objective=self.objective,
            current_unit=curve.current_unit,
        )
        warnings = [*curve.warnings, *fit.warnings]
        return Fitted(
            replace(fit, file=source.file, curve=curve.name, warnings=warnings),
            tuple(
                str(note)
                for note in curve.notes
                if self.temperature is None or not note.endswith("(--temperature)")
            ),
            temperature,
            curve if self.keep_curves else None,
        )
