"""What printed parameters really give, and why that may differ from the RMSE beside them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from pvcore.audit.conversions import Conversion, interpretations
from pvcore.audit.printed import Printed
from pvcore.errors import InputError, unknown
from pvcore.fitting.bounded import solve
from pvcore.problems.names import OBJECTIVES
from pvcore.problems.problem import BOLTZMANN, CHARGE, ZERO_CELSIUS, Floats, Problem

Parameters = Sequence[Any] | Mapping[str, Any] | Floats

_SYMBOLS = {
    "photocurrent": "iph il",
    "saturation_current": "i0 io isd i01 io1 isd1",
    "resistance_series": "rs",
    "resistance_shunt": "rsh rp",
    "ideality": "n a n1 a1",
    "saturation_current_2": "i02 io2 isd2",
    "ideality_2": "n2 a2",
    "saturation_current_3": "i03 io3 isd3",
    "ideality_3": "n3 a3",
}
_MOST_DIMENSIONS = 9  # Of a box whose corners are all tried.
_NAMES = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols.split()}


@dataclass(frozen=True, kw_only=True)
class Recomputation:
    """Printed parameters, put through the model."""

    x: dict[str, float]  # In the problem's units, after the likeliest reading.
    as_printed: dict[str, float]  # The RMSE [A] by each objective.
    as_read: dict[str, float]  # The same for ``x``.
    outside_bounds: tuple[str, ...]
    reproduced: bool  # Whether some reading, objective or rounding gives the claimed RMSE.
    causes: tuple[str, ...]
    findings: tuple[str, ...]


def spellings(parameter: str) -> list[str]:
    """A parameter's name, and the symbols that papers use for it, in lower case."""
    return [parameter, *_SYMBOLS.get(parameter, "").split()]


def explain_difference(problem: Problem, x: Parameters, rmse: object) -> str | None:
    """The likely cause, in sentences, if an RMSE [A] given elsewhere is not that of ``x``.

    Returns None if they agree to the digits of ``rmse``. Text is better than numbers for both,
    since it shows how they were rounded. The problem may have any model and loss.
    """
    claim = Printed.read(rmse, "the RMSE")
    actual = problem.rmse([float(each.value) for each in _read(problem, x)])
    if claim.stands_for(actual):
        close = math.isclose(claim.value, actual, rel_tol=0.01)
        return None if close else f"{claim.text} has too few digits to show the RMSE."
    found = recompute(problem, claim, x)
    hint = [] if found.reproduced else ["Check the curve, its temperature and its cells."]
    return " ".join([*found.findings, *hint])


def recompute(problem: Problem, claim: Printed, parameters: Parameters) -> Recomputation:
    """Put printed parameters through the model, and look for a way that they give the claim."""
    printed = _read(problem, parameters)
    # The problem's own objective comes first, as the likelier one.
    objectives = sorted(OBJECTIVES, key=lambda objective: objective != problem.objective)
    variants = [replace(problem, objective=objective, loss="rmse") for objective in objectives]
    values = np.array([[float(p.low), float(p.value), float(p.high)] for p in printed]).T

    conversions = _likeliest_conversions(variants[0], claim, values[1])
    low, x, high = values * _factors(conversions)
    outside = (low > problem.upper) | (high < problem.lower)
    # A value that can be inside its bounds is taken to have been.
    floor = 0.0 if problem.diodes else -np.inf
    low, high = (
        np.where(outside, np.maximum(end, floor), np.clip(end, problem.lower, problem.upper))
        for end in (low, high)
    )
    as_read = {each.objective: float(each(x)) for each in variants}
    objective = next((o for o in objectives if claim.stands_for(as_read[o])), None)
    rounded = objective is None
    if rounded and (x >= floor).all():
        boxes = (replace(each, lower=low, upper=high, best_known=None) for each in variants)
        objective = next((box.objective for box in boxes if _reaches(box, claim)), None)
    formula = None if objective else _other_formula(variants, claim, x)

    names = problem.parameter_names
    findings = [(c.cause, f"The parameters fit the curve with {c.text}.") for c in conversions]
    findings += [formula] if formula else _match_findings(problem, claim, objective, rounded)
    for k in np.flatnonzero(outside):
        bounds = f"{problem.lower[k]:g} to {problem.upper[k]:g}"
        findings.append(("bounds", f"{names[k]} is {x[k]:.6g}, outside its bounds of {bounds}."))
    return Recomputation(
        x=dict(zip(names, x.tolist(), strict=True)),
        as_printed={each.objective: float(each(values[1])) for each in variants},
        as_read=as_read,
        outside_bounds=tuple(names[k] for k in np.flatnonzero(outside)),
        reproduced=bool(objective or formula),
        causes=tuple(dict.fromkeys(cause for cause, _ in findings if cause)),
        findings=tuple(text for _, text in findings),
    )


def _read(problem: Problem, parameters: Parameters) -> list[Printed]:
    names = problem.parameter_names
    needs = f"{problem.name} has {len(names)} parameters ({', '.join(names)})"
    if isinstance(parameters, Mapping):
        named = {}
        for key, value in parameters.items():
            name = key if key in names else _NAMES.get(key.lower(), key.lower())
            if name not in names:
                raise unknown(f"parameter of {problem.model_name}", key, names)
            if name in named:
                raise InputError(f"{name} is given twice")
            named[name] = value
        if missing := [name for name in names if name not in named]:
            raise InputError(f"{needs}; missing: {', '.join(missing)}")
        parameters = [named[name] for name in names]
    if len(parameters) != len(names):
        raise InputError(f"{needs}, not {len(parameters)}")
    return [Printed.read(value, name) for name, value in zip(names, parameters, strict=True)]


def _factors(conversions: list[Conversion]) -> Any:
    return np.prod([conversion.factors for conversion in conversions], axis=0)


def _likeliest_conversions(problem: Problem, claim: Printed, x: Floats) -> list[Conversion]:
    """The reading that fits best, if it fits and is far better than the numbers as they stand."""
    scored = [(float(problem(x * _factors(each))), each) for each in interpretations(problem)]
    as_printed = scored[0][0]
    rmse, reading = min(scored, key=lambda pair: (pair[0], len(pair[1])))
    # Parameters with two or three digits still follow the curve to a tenth of its current.
    fits = rmse < 0.1 * np.abs(problem.current).max()
    return reading if fits and as_printed > max(2 * rmse, float(claim.high)) else []


def _reaches(box: Problem, claim: Printed) -> bool:
    """Whether some point of a small box has the claimed RMSE, which is continuous."""
    ends = np.column_stack([box.lower, box.upper])
    if len(ends) <= _MOST_DIMENSIONS:
        corners = box(np.array(list(product(*ends))))
    else:
        upper = np.random.default_rng(0).random((2**_MOST_DIMENSIONS, len(ends))) < 0.5
        corners = box(np.where(upper, box.upper, box.lower))
    if float(corners.max()) < claim.low:
        return False
    return float(corners.min()) <= claim.high or solve(box)[1] <= claim.high


def _other_formula(variants: list[Problem], claim: Printed, x: Floats) -> tuple[str, str] | None:
    """The cause and its sentence, if a common slip in the formula gives the claim."""
    for problem in variants:
        for cause, text, value in _slips(problem, x):
            if claim.stands_for(value):
                return (
                    cause,
                    f"The parameters give {claim.text} {text} ({problem.objective} objective).",
                )
    return None


def _slips(problem: Problem, x: Floats) -> Iterator[tuple[str, str, float]]:
    rmse, points = float(problem(x)), len(problem.voltage)
    yield "formula", "as the mean squared error, without the root", rmse * rmse
    yield "formula", "as the sum of squared errors", rmse * rmse * points
    yield "formula", "as the root of the sum of squares, not of the mean", rmse * math.sqrt(points)
    if points > 1:
        yield "formula", "with N − 1 for the N points", rmse * math.sqrt(points / (points - 1))
    yield "formula", "as the mean absolute error", float(replace(problem, loss="mae")(x))
    yield "units", "as an RMSE in mA", 1000 * rmse
    kelvin = problem.temperature + ZERO_CELSIUS
    for text, factor in {
        "with the SI values of k and q from 2019": 1.380649e-23 / 1.602176634e-19,
        "with k = 1.38e-23 J/K and q = 1.602e-19 C": 1.38e-23 / 1.602e-19,
        "with k = 1.38e-23 J/K and q = 1.6e-19 C": 1.38e-23 / 1.6e-19,
        "with 273 K for 0 °C": BOLTZMANN / CHARGE * max(1 - 0.15 / kelvin, 0.5),
    }.items():
        # Another k/q acts as another temperature does.
        temperature = kelvin * factor * CHARGE / BOLTZMANN - ZERO_CELSIUS
        yield "constants", text, float(replace(problem, temperature=temperature)(x))


def _match_findings(
    problem: Problem, claim: Printed, objective: str | None, rounded: bool
) -> list[tuple[str, str]]:
    """Causes and their sentences. ``objective`` is the one by which the claim holds, if any."""
    if objective is None:
        text = f"The parameters do not give {claim.text} by either objective, even allowing for"
        return [("", f"{text} their rounding.")]
    text = f"The parameters give {claim.text} by the {objective} objective."
    if rounded:
        text = (
            f"The parameters do not give {claim.text} as they stand, but values that print the "
            f"same do, by the {objective} objective: their rounding can explain the difference."
        )
    findings = [("rounding" if rounded else "", text)]
    if objective != problem.objective:
        findings.append(("objective", f"It cannot be compared with {problem.objective} RMSEs."))
    return findings
