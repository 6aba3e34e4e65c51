"""Fits a user's own model to a sweep."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pvcore.errors import InputError
from pvcore.fitting import diagnosis, uncertainty
from pvcore.fitting.bounded import curve_problem, solve
from pvcore.fitting.measured import Sweep
from pvcore.fitting.options import FitOptions
from pvcore.fitting.search import Solution
from pvcore.io.notes import Note
from pvcore.io.numbers import Floats
from pvcore.problems.problem import Problem

_ON_BOUND = 1e-9  # A share of the bounds' width, or of the bound itself on a logarithmic scale.
_MOST_CELL_VOLTS = 3.5  # Even a triple-junction cell's Voc is lower.


def fit_user_model(sweep: Sweep, options: FitOptions, unit: str) -> dict[str, Any] | str:
    """The fields of the fit, or the reason why there is none. Warnings are added to the sweep's."""
    model = options.model
    assert not isinstance(model, str)
    if "irradiance" in model.conditions and options.irradiance is None:
        raise InputError(f"the model {model} needs the irradiance: give --irradiance")
    if reason := sweep.why_unusable(model.name, len(model.bounds) - len(options.fixed or ())):
        return reason
    problem = _problem(sweep, options)
    x, value = solve(problem)
    if not math.isfinite(value):
        return f"the model {model} has no finite value anywhere inside its bounds"

    names, scale = problem.parameter_names, sweep.largest_current
    width = np.where(np.isin(names, model.logarithmic), abs(x), problem.upper - problem.lower)
    held = np.minimum(x - problem.lower, problem.upper - x) <= _ON_BOUND * width
    rows = np.vstack([_jacobian(problem, x, held), problem.errors(x)]) / scale
    variance = np.zeros(len(x))
    variance[~held] = np.diag(uncertainty.inverse_normal(rows[:-1][~held]))
    best = Solution(float(rows[-1] @ rows[-1]), x, rows[-1].copy(), abs(variance))
    correlation = diagnosis.remove_outliers(sweep, best.residual, np.ones(len(best.residual)))
    errors, widening = uncertainty.standard_errors(best, correlation, sweep.sweeps, lambda: rows)

    if options.cells is None and (sweep.figures.v_oc or 0) > _MOST_CELL_VOLTS:
        text = "a model describes one cell, and this looks like a module: give --cells"
        sweep.warnings.append(Note(text, code="cells-assumed"))
    if options.temperature is None:
        text = "the temperature is not known, so 25 °C was assumed: give --temperature"
        sweep.warnings.append(Note(text, code="temperature-assumed"))
    misfit = diagnosis.misfit(sweep, problem.simulate(x) - sweep.current)
    sweep.warnings += diagnosis.shape_warnings(sweep, misfit, widening)
    movable = problem.lower < problem.upper
    sweep.warnings += diagnosis.parameter_warnings(
        [name for k, name in enumerate(names) if held[k] and movable[k]],
        [name for k, name in enumerate(names) if errors[k] > 0.5 * abs(x[k])],
        len(sweep.voltage) - int(movable.sum()),
    )
    return {
        "rmse": float(value),
        "parameters": dict(zip(names, x.tolist(), strict=True)),
        "standard_errors": {name: e or None for name, e in zip(names, errors, strict=True)},
        "problem": problem,
    }


def _problem(sweep: Sweep, options: FitOptions) -> Problem:
    problem = curve_problem(
        str(options.model),
        sweep.voltage,
        sweep.current,
        model=options.model,
        objective=options.objective,
        cells_in_series=options.cells,
        temperature=options.temperature,
    )
    own = dict(
        zip(problem.parameter_names, zip(problem.lower, problem.upper, strict=True), strict=True)
    )
    ranges = {
        name: np.where(np.isfinite(pair), pair, own.get(name, pair)).tolist()
        for name, pair in options.ranges().items()
    }
    return replace(problem, irradiance=options.irradiance).with_bounds(ranges)


def _jacobian(problem: Problem, x: Floats, held: Any) -> Floats:
    """A row of derivatives for each parameter, by central differences inside the bounds."""
    rows = np.zeros((len(x), len(problem.voltage)))
    for k in np.flatnonzero(~held):
        step = 1e-6 * (abs(x[k]) or problem.upper[k] - problem.lower[k])
        above, below = x.copy(), x.copy()
        above[k], below[k] = min(x[k] + step, problem.upper[k]), max(x[k] - step, problem.lower[k])
        rows[k] = (problem.errors(above) - problem.errors(below)) / (above[k] - below[k])
    return np.nan_to_num(rows, posinf=0, neginf=0)
