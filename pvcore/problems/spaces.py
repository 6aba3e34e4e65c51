"""Search spaces: the coordinates in which an optimizer sees a problem.

``linear`` searches the parameters themselves. ``log`` searches saturation currents by their
logarithm. ``reduced`` searches Rs and the idealities, and solves for the other parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from pvcore.errors import InputError, unknown
from pvcore.models.model import Model
from pvcore.problems.problem import Floats, Problem

if TYPE_CHECKING:
    from pvcore.models.objective import Objective

SPACES = ("linear", "log", "reduced")

_NEGLIGIBLE = 1e-3  # The share of the largest current that a diode carries at the floor of its I0.
_SPACES: "WeakKeyDictionary[Problem, dict[str, SearchSpace]]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The box that an optimizer searches, and what its points mean."""

    name: str
    lower: Floats
    upper: Floats
    objective: "Objective"  # Of a searched point.
    physical: Callable[[Floats], Floats]  # The model's parameters at a searched point.
    # In the log space, x = 10^y − floor at these places.
    logarithmic: tuple[int, ...] = ()
    floor: Floats | None = None


def check_space(problem: Problem, space: str) -> None:
    """Raise InputError, with the reason, unless the problem can be searched in this space."""
    if space not in SPACES:
        raise unknown("space", space, SPACES)
    if space != "linear" and (reason := (_not_log if space == "log" else _not_reduced)(problem)):
        raise InputError(f"the {space} space does not apply to {problem.name}: {reason}")


def dimensions(problem: Problem, space: str) -> int:
    """Return the number of coordinates that an optimizer searches."""
    return 1 + problem.diodes if space == "reduced" else len(problem.lower)


def search_space(problem: Problem, space: str) -> SearchSpace:
    """Return the problem in this space, with its objective compiled."""
    known = _SPACES.setdefault(problem, {})
    if space not in known:
        check_space(problem, space)
        known[space] = {"linear": _linear, "log": _log, "reduced": _reduced}[space](problem)
    return known[space]


def _logarithmic(problem: Problem) -> list[int]:
    names = problem.parameter_names
    if isinstance(problem.model, Model):
        return [names.index(name) for name in problem.model.logarithmic]
    return [j for j, name in enumerate(names) if name.startswith("saturation_current")]


def _not_log(problem: Problem) -> str:
    if not (places := _logarithmic(problem)):
        return (
            f"no parameter of the model {problem.model_name} is known to be a saturation current. "
            'Name those to search by their logarithm: @pvbench.model(bounds=..., log=["name"])'
        )
    negative = [problem.parameter_names[j] for j in places if problem.lower[j] < 0]
    return f"{negative[0]} may be negative, and so has no logarithm" if negative else ""


def _not_reduced(problem: Problem) -> str:
    if not problem.diodes:
        other = f"the model {problem.model_name}"
    elif problem.objective != "residual":
        other = f"the {problem.objective} objective"
    elif problem.loss != "rmse":
        other = f"the loss {problem.loss_name}"
    else:
        return ""
    return (
        f"it has {other}. A linear solve gives Iph, I0 and Rsh only for sdm, ddm or tdm with the "
        "residual objective and the rmse loss. Use the linear or the log space"
    )


def _linear(problem: Problem) -> SearchSpace:
    return SearchSpace("linear", problem.lower, problem.upper, problem.kernel, np.array)


def _log(problem: Problem) -> SearchSpace:
    from pvcore.problems.space_kernels import MappedObjective, powers_of_ten

    places = [j for j in _logarithmic(problem) if problem.upper[j] > 0]
    lower, upper, floor = problem.lower.copy(), problem.upper.copy(), np.zeros(len(problem.lower))
    for j in places:
        floor[j] = _floor(problem, j) if lower[j] == 0 else 0.0
        lower[j], upper[j] = np.log10([lower[j] + floor[j], upper[j] + floor[j]])
    mapping = powers_of_ten(problem.lower, problem.upper, places, floor)
    mapped = MappedObjective(problem.kernel, mapping, len(lower))
    return SearchSpace("log", lower, upper, mapped.objective, mapped.physical, (*places,), floor)


def _floor(problem: Problem, place: int) -> float:
    """The I0 [A] at which the steepest allowed diode is negligible at the highest voltage.

    The search is over log10(I0 + floor), so smaller values and 0 itself stay within reach.
    """
    ideality = problem.lower[4 if place == 1 else place + 1] if problem.diodes else 1.0
    exponent = np.max(problem.model_voltage) / problem.thermal_voltage / max(ideality, 1e-9)
    negligible = _NEGLIGIBLE * np.abs(problem.model_current).max() * np.exp(-max(exponent, 0))
    # A power of ten, so that the last bit of exp cannot make it differ between machines.
    decade = np.floor(np.log10(max(min(negligible, _NEGLIGIBLE * problem.upper[place]), 1e-300)))
    return float(f"1e{decade:.0f}")


def _reduced(problem: Problem) -> SearchSpace:
    from pvcore.models.linear_parameters import completion, searched
    from pvcore.problems.space_kernels import MappedObjective, PointMap

    places, lower, upper = searched(problem.diodes), problem.lower, problem.upper
    points = problem.model_voltage, problem.model_current, problem.thermal_voltage
    mapping = PointMap(*completion(*points, lower, upper))
    mapped = MappedObjective(problem.kernel, mapping, len(places))
    return SearchSpace("reduced", lower[places], upper[places], mapped.objective, mapped.physical)
