"""What printed parameters really give, and why that may differ from the RMSE beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from pvcore.audit.conversions import Conversion, interpretations
from pvcore.audit.printed import Printed
from pvcore.errors import InputError, unknown
from pvcore.fitting import solve
from pvcore.problems.problem import OBJECTIVES, Floats, Problem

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


def recompute(problem: Problem, claim: Printed, parameters: Parameters) -> Recomputation:
    printed = _read(problem, parameters)
    # The problem's own objective comes first, as the likelier one.
    objectives = sorted(OBJECTIVES, key=lambda objective: objective != problem.objective)
    posed = [replace(problem, objective=objective) for objective in objectives]
    values = np.array([[float(p.low), float(p.value), float(p.high)] for p in printed]).T

    conversions = _likeliest_reading(problem, claim, values[1])
    low, x, high = values * _factors(conversions)
    outside = (low > problem.upper) | (high < problem.lower)
    # A value that can be inside its bounds is taken to have been.
    low, high = (
        np.where(outside, np.maximum(end, 0), np.clip(end, problem.lower, problem.upper))
        for end in (low, high)
    )
    as_read = {each.objective: float(each(x)) for each in posed}
    objective = next((o for o in objectives if claim.low <= as_read[o] <= claim.high), None)
    rounded = objective is None
    if rounded and (x >= 0).all():
        boxes = (replace(each, lower=low, upper=high, best_known=None) for each in posed)
        objective = next((box.objective for box in boxes if _reaches(box, claim)), None)

    names = problem.parameter_names
    findings = [(c.cause, f"The parameters fit the curve with {c.text}.") for c in conversions]
    findings += _match_findings(problem, claim, objective, rounded)
    for k in np.flatnonzero(outside):
        bounds = f"{problem.lower[k]:g} to {problem.upper[k]:g}"
        findings.append(("bounds", f"{names[k]} is {x[k]:.6g}, outside its bounds of {bounds}."))
    return Recomputation(
        x=dict(zip(names, x.tolist(), strict=True)),
        as_printed={each.objective: float(each(values[1])) for each in posed},
        as_read=as_read,
        outside_bounds=tuple(names[k] for k in np.flatnonzero(outside)),
        reproduced=objective is not None,
        causes=tuple(dict.fromkeys(cause for cause, _ in findings if cause)),
        findings=tuple(text for _, text in findings),
    )


def _read(problem: Problem, parameters: Parameters) -> list[Printed]:
    names = problem.parameter_names
    needs = f"{problem.name} has {len(names)} parameters ({', '.join(names)})"
    if isinstance(parameters, Mapping):
        named = {}
        for key, value in parameters.items():
            name = _NAMES.get(key.lower(), key.lower())
            if name not in names:
                raise unknown(f"parameter of {problem.model}", key, names)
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


def _likeliest_reading(problem: Problem, claim: Printed, x: Floats) -> list[Conversion]:
    """The reading that fits best, if it fits and is far better than the numbers as they stand."""
    scored = [(float(problem(x * _factors(each))), each) for each in interpretations(problem)]
    as_printed = scored[0][0]
    rmse, reading = min(scored, key=lambda pair: (pair[0], len(pair[1])))
    # Parameters with two or three digits still follow the curve to a tenth of its current.
    fits = rmse < 0.1 * np.abs(problem.current).max()
    return reading if fits and as_printed > max(2 * rmse, float(claim.high)) else []


def _reaches(box: Problem, claim: Printed) -> bool:
    """Whether some point of a small box has the claimed RMSE, which is continuous."""
    corners = box(np.array(list(product(*zip(box.lower, box.upper, strict=True)))))
    if float(corners.max()) < claim.low:
        return False
    return float(corners.min()) <= claim.high or solve(box)[1] <= claim.high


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
