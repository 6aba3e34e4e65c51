"""The job of ``pvbench fit``: read a file's bytes and fit its curves, on any worker."""

import os
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.fitting.curves import fit_curve
from pvcore.fitting.kernels import interpreted
from pvcore.fitting.result import Fit
from pvcore.io.curves import Curve, ReadOptions, load, parse_curves
from pvcore.io.matrix import parse_matrix
from pvcore.problems.builtin import problem, problem_names


def path_text(path: Path) -> str:
    """A path as valid text, whatever bytes it is made of."""
    return os.fsencode(path).decode(errors="backslashreplace")


@dataclass(frozen=True)
class FitInput:
    """A file or a curve to fit. It carries its content, because workers share no disk."""

    file: str
    content: bytes | Curve | InputError
    model: str = "sdm"  # A built-in problem brings its own model and cells.
    cells: int | None = None

    @classmethod
    def open(cls, path: Path) -> "FitInput":
        """A file with its bytes, or the built-in problem of that name if there is no such file."""
        name = path_text(path)
        if not os.path.lexists(path) and name.lower() in problem_names():
            built_in = problem(name)
            curve = Curve(
                name="1",
                voltage=built_in.voltage,
                current=built_in.current,
                temperature=built_in.temperature,
                notes=(f"built-in curve in V and A: {built_in.source}",),
            )
            return cls(name, curve, str(built_in.model), built_in.cells_in_series)
        try:
            return cls(name, load(path))
        except InputError as error:
            if path.name == name and not path.suffix and not os.path.lexists(path):
                error = InputError(f"{error}. Built-in curves: {', '.join(problem_names())}")
            return cls(name, error)


@dataclass(frozen=True, kw_only=True)
class FitJob:
    """The options of a batch of fits."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    pattern: str | None = None  # Of the names of the curves to fit.
    options: dict[str, Any] = field(default_factory=dict)  # Those that were given, for `fit_curve`.
    keep_curves: bool = False  # For a plot.
    compiled: bool = True

    def warm(self) -> None:
        voltage = np.linspace(0, 0.6, 20)
        curve = Curve(name="", voltage=voltage, current=1 - np.exp(25 * (voltage - 0.6)))
        if self.compiled:
            fit_curve(curve)

    def run(self, source: FitInput, /) -> list[Fit]:
        with nullcontext() if self.compiled else interpreted():
            return [self._fit(part) for part in self.split(source)]

    def split(self, source: FitInput) -> list[FitInput]:
        """A source for each curve of a file, or one that says why there is none."""
        if not isinstance(source.content, bytes):
            return [source]
        try:
            curves = self._wanted(parse_curves(source.content, self.reading))
        except InputError as error:
            return [replace(source, content=self._with_advice(error, source.content))]
        return [replace(source, content=curve) for curve in curves]

    def _with_advice(self, error: InputError, content: bytes) -> InputError:
        with suppress(InputError):
            if parse_matrix(content, self.reading):
                return InputError("it holds a matrix and no curves: use pvbench module")
        return error

    def _wanted(self, curves: list[Curve]) -> list[Curve]:
        if self.pattern is None:
            return curves
        found = [curve for curve in curves if curve.name == self.pattern] or [
            curve for curve in curves if fnmatchcase(curve.name.lower(), self.pattern.lower())
        ]
        if not found:
            raise unknown("curve", self.pattern, [curve.name for curve in curves[:50]])
        return found

    def _fit(self, source: FitInput) -> Fit:
        curve = source.content
        if not isinstance(curve, Curve):
            return Fit.failure(str(curve), file=source.file)
        try:
            fit = fit_curve(curve, **{"model": source.model, "cells": source.cells} | self.options)
        except InputError as error:  # An option that does not suit this curve.
            return Fit.failure(str(error), file=source.file, curve=curve.name)
        if self.keep_curves:
            return replace(fit, file=source.file)
        return replace(fit, file=source.file, measured=None, problem=None)
