"""Finds a problem's optimum inside its bounds, and chooses bounds for a user's own curve."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pvcore.errors import InputError
from pvcore.fitting.kernels.model import FIRST_DIODE
from pvcore.fitting.measured import measure, units
from pvcore.fitting.options import check_device, checked_model
from pvcore.fitting.search import ScaledCurve, search
from pvcore.fitting.unbounded import unbounded_optimum
from pvcore.io.files import errors_in
from pvcore.io.numbers import Floats
from pvcore.models.model import Model
from pvcore.problems.problem import DIODES, Problem

_STARTS = {1: 48, 2: 128, 3: 256}
# The solver's variables Iph, Rs, G, ln I0, b, ... by their places in a problem's point.
_PLACES = [0, 2, 3, 1, 4, 5, 6, 7, 8]
_SMALLEST = 1e-300  # Stands for 0 under a logarithm or in a divisor.


def solve(problem: Problem) -> tuple[Floats, float]:
    """The best known point inside a problem's bounds, and its value of the problem's loss.

    Diode models with the RMSE have the reference solver, and all else a multi-start search.
    """
    if problem.is_standard:
        x = _diode_optimum(problem)
        return x, float(problem(x))
    from pvcore.fitting.multistart import best_point

    return best_point(problem, [_diode_optimum(problem)] if problem.diodes else [])


def _diode_optimum(problem: Problem) -> Floats:
    order = problem.voltage.argsort(kind="stable")
    voltage, current = problem.model_voltage[order], problem.model_current[order]
    volt, ampere = units(voltage, float(abs(current).max()))
    places = _PLACES[: len(problem.lower)]
    ohm, ideality = volt / ampere, volt / problem.thermal_voltage
    scale = np.array([ampere, ohm, ohm] + [ampere, ideality] * problem.diodes)
    reciprocal, logarithmic = slice(2, None, 2), slice(3, None, 2)

    with np.errstate(over="ignore", invalid="ignore"):
        box = np.array([problem.lower, problem.upper])[:, places] / scale
        box[:, reciprocal] = 1 / box[::-1, reciprocal].clip(1e-150, 1e150)
        box[:, logarithmic] = np.log(box[:, logarithmic].clip(_SMALLEST, 1e150))
        lower, upper = np.ascontiguousarray(box)
        implicit = problem.objective == "current"
        scaled = ScaledCurve(
            voltage / volt, current / ampere, np.ones(len(voltage)), implicit, lower, upper
        )
        found = search(scaled, _STARTS[problem.diodes]).x
        found[reciprocal], found[logarithmic] = 1 / found[reciprocal], np.exp(found[logarithmic])
        x = np.empty(len(found))
        x[places] = found * scale
    return x.clip(problem.lower, problem.upper)


def curve_problem(
    name: str,
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    model: str | Model = "sdm",
    objective: str = "residual",
    cells_in_series: int | None = None,
    cells_in_parallel: int = 1,
    temperature: float | None = None,
) -> Problem:
    """A problem on a measured curve [V, A], with round bounds that hold its single-diode optimum.

    Generated current must be positive. An unknown device counts as one cell at 25 °C, and the
    ideality's bounds make up for it. A user's model brings its own bounds.
    """
    with errors_in(name):
        model = checked_model(model)
        check_device(cells_in_series, temperature)
        check_device(cells_in_parallel, None)
        sweep = measure(voltage, current, oriented=True)
        size = FIRST_DIODE + 2 * DIODES[model] if isinstance(model, str) else len(model.bounds)
        if reason := sweep.why_unusable(str(model), size if isinstance(model, str) else 1):
            raise InputError(reason)
    box = np.zeros((size, 2)) if isinstance(model, str) else np.array(list(model.bounds.values()))
    problem = Problem(
        name=name,
        voltage=sweep.voltage,
        current=sweep.current,
        lower=box[:, 0],
        upper=box[:, 1],
        model=model,
        objective=objective,
        temperature=25.0 if temperature is None else temperature,
        cells_in_series=int(cells_in_series or 1),
        cells_in_parallel=int(cells_in_parallel),
    )
    if not problem.diodes:
        return problem
    # A problem leaves the photocurrent free, even in the dark.
    _, best = unbounded_optimum(replace(sweep, dark=False), 1, problem.objective == "current")
    volt, ampere = sweep.units
    lower, upper = _box_around(
        best.x, volt / problem.cells_in_series, ampere / problem.cells_in_parallel, problem
    )
    return replace(problem, lower=lower, upper=upper)


def _box_around(x: Floats, volt: float, ampere: float, problem: Problem) -> tuple[Floats, Floats]:
    """Bounds like the literature's around the solver's point ``x``, given one cell's units."""
    photocurrent, series, shunt, log_saturation, steepness = x.tolist()
    ohm, ideality = volt / ampere, volt / steepness / problem.thermal_voltage
    least, most = 1.0, 2.0
    if not 1.02 < ideality < 1.9:
        least, most = 1 / round_up(1.5 / ideality), max(round_up(1.5 * ideality), most)
    # I0 grows with n. Leave room for a usual n, or for the flattest of several diodes.
    log_saturation *= ideality / (most if problem.diodes > 1 else max(ideality, 1.2))
    saturation = round_up(2 * math.exp(max(log_saturation, x[FIRST_DIODE])) * ampere)
    lower = [0, 0, 0, 0, least]
    upper = [
        round_up(1.2 * max(photocurrent, 0.1) * ampere),
        saturation,
        round_up(max(2 * series, 0.5) * ohm),
        round_up(max(1.5 / shunt if shunt else 1e9, 50) * ohm),
        most,
    ]
    further = problem.diodes - 1
    return np.array(lower + [0, least] * further), np.array(upper + [saturation, most] * further)


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 ..., so that a bound is the same on every machine."""
    decade = math.floor(math.log10(value))
    return next(
        bound for digit in (1, 2, 5, 10, 20) if (bound := float(f"{digit}e{decade}")) >= value
    )
