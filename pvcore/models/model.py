"""A model: the equation of a cell as a plain function, with named and bounded parameters."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.user_code.function import (
    StoredFunction,
    function_from_dict,
    function_to_dict,
    plain_function,
    store,
)
from pvcore.user_code.source import SourceFunction

# The built-in diode models, which have kernels of their own, and their numbers of diodes.
DIODES = {"sdm": 1, "ddm": 2, "tdm": 3}
CONDITIONS = ("irradiance", "temperature")
MAX_PARAMETERS = 64  # The room in a run's record.

_SATURATION_CURRENT = re.compile(r"[ij]_?(0|o|s|sd|sat)(_?\d+|_\w+)?|saturation\w*", re.IGNORECASE)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """What ``pvbench.model`` makes of a function. Calling it calls the function."""

    name: str
    bounds: Mapping[str, tuple[float, float]]  # In the order of the parameters in a point.
    logarithmic: tuple[str, ...]  # The parameters that the log space searches by their logarithm.
    conditions: tuple[str, ...]  # Those of CONDITIONS that the function receives.
    # A model has the first until a problem takes it, and then the second.
    declared: Callable[..., float] | None = field(default=None, repr=False)
    stored: StoredFunction | None = field(default=None, repr=False)

    @cached_property
    def __wrapped__(self) -> Any:
        """The plain function. For a stored model this runs the user's code."""
        return self.declared or inspect.unwrap(self.code.load())

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    @property
    def code(self) -> StoredFunction:
        return self.stored or store(self.declared, self.name)

    def frozen(self) -> "Model":
        """Return a copy that later changes to the function's helpers and constants cannot reach."""
        return self if self.stored else replace(self, declared=None, stored=self.code)

    def identity(self) -> list[Any]:
        return [self.code.revision, list(self.bounds), list(self.logarithmic)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.identity() == other.identity()

    def __hash__(self) -> int:
        return hash(tuple(self.bounds))

    def __str__(self) -> str:
        return self.name

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, which holds the function's code."""
        return {
            "name": self.name,
            "bounds": [[name, *pair] for name, pair in self.bounds.items()],
            "logarithmic": list(self.logarithmic),
            "conditions": list(self.conditions),
            "code": function_to_dict(self.code),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Model":
        return cls(
            name=data["name"],
            bounds={name: (low, high) for name, low, high in data["bounds"]},
            logarithmic=tuple(data["logarithmic"]),
            conditions=tuple(data["conditions"]),
            stored=function_from_dict(data["code"]),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_dict, (self.to_dict(),)


def model(
    bounds: Mapping[str, Sequence[float]], *, log: Iterable[str] | None = None
) -> Callable[[Callable[..., float]], Model]:
    """Declare a function as the model of a cell, to be used wherever ``"sdm"`` can be.

    The function is ``f(v, i, vt, <parameters>)``. It returns the mismatch [A] of the cell's
    equation at the voltage ``v`` [V] and the generated current ``i`` [A], where ``vt`` is kT/q
    [V]. The mismatch is 0 on the model's curve. If the function has arguments called
    ``irradiance`` [W/m²] or ``temperature`` [°C], it receives those too. pvbench compiles it.

    Parameters
    ----------
    bounds
        The finite ``(lower, upper)`` of each of 1 to 64 parameters, by its name.
    log
        The parameters that ``space="log"`` searches by their logarithm. By default they are those
        named like a saturation current, such as ``i0``, ``i02``, ``isat`` or ``j0``.

    Returns
    -------
    callable
        The decorator. A point lists the parameters in the order of the function's arguments.

    Examples
    --------
    >>> import math, pvbench
    >>> @pvbench.model(bounds={"iph": (0, 1), "i0": (0, 1e-6), "n": (1, 2)})
    ... def ideal(v, i, vt, iph, i0, n):
    ...     return iph - i0 * (math.exp(v / (n * vt)) - 1) - i
    >>> pvbench.problem("rtc-sdm", model=ideal).parameter_names
    ('iph', 'i0', 'n')
    """
    if not isinstance(bounds, Mapping):
        raise InputError('a model needs bounds, as in @pvbench.model(bounds={"iph": (0, 1)})')

    def declare(declared: Callable[..., float]) -> Model:
        function = plain_function(declared, "a model")
        name = function.__name__
        parameters, conditions = _arguments(function, bounds)
        box = {key: _checked_pair(name, key, bounds[key]) for key in parameters}
        if log is None:
            chosen = [k for k in box if _SATURATION_CURRENT.fullmatch(k) and box[k][0] >= 0]
        else:
            chosen = [log] if isinstance(log, str) else list(log)
        for key in chosen:
            if key not in box:
                raise unknown(f"parameter of {name}", key, box)
        return Model(
            name=f"own-{name}" if name in DIODES else name,
            bounds=box,
            logarithmic=tuple(key for key in box if key in chosen),
            conditions=conditions,
            declared=function,
        )

    return declare


def load_model(text: str, folder: Path) -> str | Model:
    """Return a built-in model's name, or the model of ``file.py:function`` in ``folder``."""
    if ":" not in text:
        if (name := text.strip().lower()) not in DIODES:
            raise unknown("model", text, [*DIODES, "file.py:function"])
        return name
    source = SourceFunction.read(text, folder)
    return replace(
        checked_model(source.load(Model), source.reference), declared=None, stored=source
    )


def checked_model(candidate: object, description: str) -> Model:
    if not isinstance(candidate, Model):
        raise InputError(
            f"{description} is not a model. Write a function, and put "
            "@pvbench.model(bounds={...}) above it with the bounds of each parameter"
        )
    return candidate


def _arguments(function: Any, bounds: Mapping[str, Any]) -> tuple[list[str], tuple[str, ...]]:
    """Split a function's arguments after the third into parameters and conditions."""
    name, arguments = function.__name__, list(inspect.signature(function).parameters.values())
    if any(argument.kind is not argument.POSITIONAL_OR_KEYWORD for argument in arguments):
        raise InputError(f"the model {name} must list its arguments, without *, ** or /")
    if len(arguments) < 3 or any(argument.name in bounds for argument in arguments[:3]):
        raise InputError(f"the model {name} must take (v, i, vt) first, and then its parameters")
    rest = {argument.name: argument.default for argument in arguments[3:]}
    for key in bounds:
        if key not in rest:
            raise InputError(f"in the bounds of {name}: {unknown('argument', key, rest)}")
    free = [key for key in rest if key not in bounds and key not in CONDITIONS]
    if missing := [key for key in free if rest[key] is inspect.Parameter.empty]:
        raise InputError(f"the model {name} has no bounds for {', '.join(missing)}")
    if not 1 <= len(bounds) <= MAX_PARAMETERS:
        raise InputError(
            f"the model {name} has {len(bounds)} parameters; 1 to {MAX_PARAMETERS} are allowed"
        )
    conditions = tuple(key for key in CONDITIONS if key in rest and key not in bounds)
    return [key for key in rest if key in bounds], conditions


def _checked_pair(name: str, parameter: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low <= high and math.isfinite(high - low)):
        raise InputError(
            f"the model {name}: the bounds of {parameter} must be two finite numbers, "
            f"the lower one first, not {pair!r}"
        )
    return low, high
