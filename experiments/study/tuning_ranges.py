"""The ranges that tuning searches: what an optimizer declares, narrowed by the study's ``tune``."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from experiments.study import values
from experiments.study.mapping import NestedInputError
from experiments.study.optimizer_entry import OptimizerEntry
from pvcore.errors import InputError, unknown
from pvcore.runtime.settings import Choice, Integer, Real, Setting, Value, is_number
from pvcore.runtime.specification import MAX_POPULATION, Optimizer

POPULATION = "population"
_USUAL_POPULATIONS = (5, 200)
_FORMS = "[low, high], {low: 0.01, high: 1, log: true}, a list of choices, or one fixed value"


@dataclass(frozen=True)
class TuningRanges:
    """Settings by name, the population among them. The defaults in ``ranges`` mean nothing."""

    ranges: Mapping[str, Setting]
    fixed: Mapping[str, Value]
    stated: frozenset[str]  # The names that the study's `tune` restricts.

    def allows(self, point: Mapping[str, Any]) -> bool:
        """Whether ``point`` keeps to all that the study has asked for."""
        return all(
            contains(self.ranges[name], point.get(name))
            if name in self.ranges
            else point.get(name) == self.fixed[name]
            for name in self.stated
        )


def contains(span: Setting, value: object) -> bool:
    if isinstance(span, Choice):
        return value in span.options
    kinds = int if isinstance(span, Integer) else (int, float)
    return isinstance(value, kinds) and span.low <= value <= span.high


def tuning_ranges(
    entry: OptimizerEntry, optimizer: Optimizer, population: int | None
) -> TuningRanges:
    """Every declared setting that the entry does not state, the population, and its ``tune``."""
    given = {name.lower() for name in entry.settings}
    ranges = {name: s for name, s in optimizer.settings.items() if name.lower() not in given}
    if population is not None:
        low, high = min(population, _USUAL_POPULATIONS[0]), max(population, _USUAL_POPULATIONS[1])
        ranges[POPULATION] = Integer(population, max(low, optimizer.min_population), high, log=True)
    stated = {}
    for typed, asked in entry.tune.items():
        try:
            name, declared = _declared(typed, optimizer, entry)
            if name in stated:
                raise InputError("this setting is given twice")
            stated[name] = _narrowed(name, asked, declared, _usual(name, optimizer, entry))
        except InputError as error:
            raise NestedInputError(("tune", typed), f"tune: {error}") from None
    ranges |= stated
    fixed = {name: only for name, span in ranges.items() if (only := _only(span)) is not None}
    return TuningRanges(
        {k: v for k, v in ranges.items() if k not in fixed}, fixed, frozenset(stated)
    )


def _declared(
    typed: str, optimizer: Optimizer, entry: OptimizerEntry
) -> tuple[str, Setting | None]:
    """A setting's own name, and its declaration unless it is a plain function's argument."""
    if typed.lower() == POPULATION:
        least = optimizer.min_population
        optimizer.checked_population(least, 1)
        return POPULATION, Integer(least, least, MAX_POPULATION, log=True)
    if optimizer.free_settings:
        optimizer.checked_settings(entry.settings | {typed: None})
        return typed, None
    for name, setting in optimizer.settings.items():
        if name.lower() == typed.lower():
            return name, setting
    known = [*optimizer.settings, *([POPULATION] if optimizer.population else [])]
    raise unknown(f"setting of {optimizer.name}", typed, known)


def _usual(name: str, optimizer: Optimizer, entry: OptimizerEntry) -> object:
    """A plain function's own value for an argument, which tells whether it is a whole number."""
    argument = (optimizer.keywords or {}).get(name)
    return entry.settings.get(name, getattr(argument, "default", None))


def _narrowed(name: str, asked: Any, declared: Setting | None, usual: object) -> Setting:
    if isinstance(asked, Mapping):
        asked = {key.lower(): value for key, value in asked.items()}
        if asked.keys() == {"choices"}:
            return _choice(name, values.listed(asked["choices"]), declared)
        if asked.keys() - {"log"} != {"low", "high"}:
            raise values.expected(_FORMS, asked)
        low, high = values.unquoted(asked["low"]), values.unquoted(asked["high"])
        log = values.flag(asked["log"]) if "log" in asked else None
        return _range(name, low, high, log, declared, usual)
    items = values.listed(asked)
    if isinstance(declared, Real | Integer):
        items = list(map(values.unquoted, items))
    if len(items) == 2 and all(map(is_number, items)) and not isinstance(declared, Choice):
        return _range(name, items[0], items[1], None, declared, usual)
    return _choice(name, items, declared)


def _range(
    name: str, low: Any, high: Any, log: bool | None, declared: Setting | None, usual: object
) -> Real | Integer:
    if isinstance(declared, Choice):
        raise InputError(f"{name} has no range: list some of {declared.span}")
    if not is_number(low) or not is_number(high):
        raise values.expected(f"numbers for the range of {name}", [low, high])
    if low > high:
        raise InputError(f"the range of {name} is empty: {low:g} is above {high:g}")
    if declared is None:
        whole = isinstance(low, int) and isinstance(high, int) and not isinstance(usual, float)
        declared = Integer(low, low, high) if whole else Real(low, low, high)
    ends: dict[str, Any] = {
        "low": declared.checked(name, low),
        "high": declared.checked(name, high),
    }
    if log and low <= 0:
        raise InputError(f"a logarithmic range of {name} must start above 0")
    return replace(declared, **ends, log=declared.log if log is None else log)


def _choice(name: str, items: list[Any], declared: Setting | None) -> Choice:
    if not items:
        raise InputError(f"the range of {name} is empty. Give {_FORMS}")
    if not all(isinstance(item, Value) for item in items):
        raise values.expected(_FORMS, items if len(items) > 1 else items[0])
    options = tuple(dict.fromkeys(declared.checked(name, i) if declared else i for i in items))
    return Choice(options[0], options)


def _only(span: Setting) -> Value | None:
    if isinstance(span, Choice):
        return span.options[0] if len(span.options) == 1 else None
    return span.low if span.low == span.high else None
