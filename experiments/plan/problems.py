"""Turning a study's problem entry into the problem that optimizers minimize."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.study.entries import NestedInputError, ProblemEntry
from pvcore.errors import InputError, unknown
from pvcore.problems import builtin
from pvcore.problems.problem import Problem, parameter_names

if TYPE_CHECKING:
    from pvcore.io.curves import Curve

_CELLS = ("cells_in_series", "cells_in_parallel")
_CURVES_NAMED = 12


def build_problem(entry: ProblemEntry, objective: str) -> Problem:
    """The entry's problem, named by its label. It may lack a best known value."""
    make = _built_in if entry.built_in else _synthetic if entry.synthetic else _measured
    problem = replace(make(entry, objective), name=entry.title)
    try:
        return problem.with_bounds(entry.bounds)
    except InputError as error:
        raise NestedInputError(("bounds",), error) from None


def with_best_known(problem: Problem) -> Problem:
    """The problem, with the reference solver's optimum where none is recorded."""
    if problem.best_known is not None:
        return problem
    from pvcore.fitting import solve

    _, rmse = solve(problem)
    if not np.isfinite(rmse):
        raise InputError(f"{problem.name}: the model overflows everywhere inside these bounds")
    return replace(problem, best_known=float(rmse))


def altered(problem: Problem, **changes: Any) -> Problem:
    """A problem with another model, cells or temperature. Added diodes get the first's bounds."""
    changes = {key: value for key, value in changes.items() if value is not None}
    if all(getattr(problem, key) == value for key, value in changes.items()):
        return problem
    names = parameter_names(changes.get("model", problem.model))
    like = [names.index(name.rstrip("_23")) for name in names]
    lower, upper = problem.lower[like], problem.upper[like]
    return replace(problem, best_known=None, lower=lower, upper=upper, **changes)


def chosen_curve(
    curves: Sequence["Curve"], wanted: str | None, *, file: object, option: str
) -> "Curve":
    """The curve of that name, or else at that position from 1. ``option`` is how users pick."""
    names = [curve.name for curve in curves]
    if wanted is None:
        if len(curves) == 1:
            return curves[0]
        shown = "; ".join(f"{i}: {name}" for i, name in enumerate(names[:_CURVES_NAMED], 1))
        more = "; ..." if len(names) > _CURVES_NAMED else ""
        raise InputError(
            f"{file} holds {len(names)} curves. Choose one with {option} ({shown}{more})"
        )
    positions = [str(index + 1) for index in range(len(names))]
    folded = [name.lower() for name in names]
    for choices, name in ((names, wanted), (folded + positions, wanted.lower())):
        if name in choices:
            return curves[choices.index(name) % len(curves)]
    raise unknown(f"curve of {file}", wanted, names)


def _built_in(entry: ProblemEntry, objective: str) -> Problem:
    problem = builtin.problem(str(entry.name), objective=objective)
    return altered(problem, **_given(entry, "model", "temperature", *_CELLS))


def _synthetic(entry: ProblemEntry, objective: str) -> Problem:
    from pvcore.io.datasheets import Datasheet
    from pvcore.suites.datasheet import datasheet_problem

    if entry.datasheet is None:
        datasheet = Datasheet.from_cec(str(entry.module))
    elif isinstance(entry.datasheet, Path):
        datasheet = Datasheet.read(entry.datasheet)
    else:
        datasheet = Datasheet.from_mapping(entry.datasheet)
    _warn(entry, datasheet.warnings)
    given = _given(entry, "model", "irradiance", "temperature")
    return datasheet_problem(entry.title, datasheet, objective=objective, **given)


def _measured(entry: ProblemEntry, objective: str) -> Problem:
    from pvcore.fitting import curve_problem
    from pvcore.io.curves import read_curves

    assert entry.file is not None
    curves = read_curves(entry.file, **entry.model_extra or {})
    curve = chosen_curve(curves, entry.curve, file=entry.file, option="'curve:'")
    _warn(entry, curve.warnings)
    problem = curve_problem(
        entry.title,
        curve.voltage,
        curve.current,
        model=entry.model or "sdm",
        objective=objective,
        temperature=curve.temperature if entry.temperature is None else entry.temperature,
        **_given(entry, *_CELLS),
    )
    source = [entry.file.name + (f", curve {curve.name}" if len(curves) > 1 else ""), *curve.notes]
    if curve.current_unit != "A":
        source.append(f"currents and RMSEs are in {curve.current_unit}, not A")
        _warn(entry, source[-1:])
    return replace(problem, source="; ".join(source))


def _warn(entry: ProblemEntry, warnings: Sequence[str]) -> None:
    for warning in warnings:
        logging.getLogger("pvbench").warning("warning: %s: %s", entry.title, warning)


def _given(entry: ProblemEntry, *keys: str) -> dict[str, Any]:
    return {key: getattr(entry, key) for key in keys if getattr(entry, key) is not None}
