"""Turning a study's problem entry into the problem that optimizers minimize."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.entries import Misplaced, ProblemEntry
from pvcore import benchmarks
from pvcore.errors import InputError, unknown
from pvcore.problems import Problem, parameter_names

if TYPE_CHECKING:
    from pvcore.reading import Curve

_CURVES_NAMED = 12


def pose(entry: ProblemEntry, objective: str) -> Problem:
    """The entry's problem, named by its label. It may lack a best known value."""
    make = _built_in if entry.built_in else _synthetic if entry.synthetic else _measured
    problem = replace(make(entry, objective), name=entry.title)
    try:
        return problem.with_bounds(entry.bounds)
    except InputError as error:
        raise Misplaced(("bounds",), error) from None


def with_best_known(problem: Problem) -> Problem:
    """The problem, with the reference solver's optimum where none is recorded."""
    if problem.best_known is not None:
        return problem
    from pvcore.fitting import solve

    _, rmse = solve(problem)
    if not np.isfinite(rmse):
        raise InputError(f"{problem.name}: the model overflows everywhere inside these bounds")
    return replace(problem, best_known=float(rmse))


def _built_in(entry: ProblemEntry, objective: str) -> Problem:
    problem = benchmarks.problem(str(entry.name), objective=objective)
    given = _given(entry, "model", "temperature", "cells_in_series", "cells_in_parallel")
    if all(getattr(problem, key) == value for key, value in given.items()):
        return problem
    # Each further diode takes the bounds of the first.
    names = parameter_names(entry.model or problem.model)
    like = [names.index(name.rstrip("_23")) for name in names]
    bounds = {"lower": problem.lower[like], "upper": problem.upper[like]}
    return replace(problem, best_known=None, **bounds | given)


def _synthetic(entry: ProblemEntry, objective: str) -> Problem:
    from pvcore.datasheets import Datasheet, datasheet_problem

    if entry.datasheet is None:
        datasheet = Datasheet.from_cec(str(entry.module))
    elif isinstance(entry.datasheet, Path):
        datasheet = Datasheet.read(entry.datasheet)
    else:
        datasheet = Datasheet.from_mapping(entry.datasheet)
    given = _given(entry, "model", "irradiance", "temperature")
    return datasheet_problem(entry.title, datasheet, objective=objective, **given)


def _measured(entry: ProblemEntry, objective: str) -> Problem:
    from pvcore.fitting import curve_problem
    from pvcore.reading import read_curves

    assert entry.file is not None
    curve = _chosen(read_curves(entry.file, **entry.model_extra or {}), entry)
    problem = curve_problem(
        entry.title,
        curve.voltage,
        curve.current,
        model=entry.model or "sdm",
        objective=objective,
        **_given(entry, "cells_in_series", "cells_in_parallel", "temperature"),
    )
    return replace(problem, source="; ".join([entry.file.name, *curve.notes]))


def _chosen(curves: Sequence["Curve"], entry: ProblemEntry) -> "Curve":
    """The curve that the entry picks, by name or else by its position from 1."""
    names = [str(curve.name) for curve in curves]
    if entry.curve is None:
        if len(curves) == 1:
            return curves[0]
        shown = ", ".join(names[:_CURVES_NAMED]) + (", ..." if names[_CURVES_NAMED:] else "")
        raise InputError(f"{entry.file} holds {len(names)} curves. Pick one with 'curve:': {shown}")
    positions = [str(index + 1) for index in range(len(names))]
    folded = [name.lower() for name in names]
    for choices, wanted in ((names, entry.curve), (folded + positions, entry.curve.lower())):
        if wanted in choices:
            return curves[choices.index(wanted) % len(curves)]
    raise Misplaced(("curve",), unknown("curve", entry.curve, names))


def _given(entry: ProblemEntry, *keys: str) -> dict[str, Any]:
    return {key: getattr(entry, key) for key in keys if getattr(entry, key) is not None}
