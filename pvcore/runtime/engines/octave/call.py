"""Working out how to call a MATLAB function, from the names of its arguments or from the study."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pvcore.errors import InputError
from pvcore.runtime.engines.octave.files import IDENTIFIER, without_comments, without_texts

# What pvbench can pass, by the names that authors give it, in lower case and without underscores.
_FUNCTION = "(?:f|fn|fun|fcn|func|function|handle)"
_BOUND = "(?:b|bounds?|band|limits?)"
_COUNT = "(?:num|no|number)"
_ROLES = {
    "evaluations": r"(?:max|total)?(?:n|num|no)?(?:n?fes?|(?:f|fun|func)?eval(?:uation)?s?)"
    r"(?:max|num)?(?<!^feval)|budget",
    "iterations": rf"\w*iter(?:ation)?s?(?:max|{_COUNT})?|(?:max|[nm]|num)(?:it|t|g)|(?:it|t|g)max"
    rf"|(?:max|n|total|{_COUNT})?(?:gens?|generations?|epochs?|cycles?)(?:max|{_COUNT})?",
    "dim": rf"(?:n|problem|{_COUNT})?(?:dims?|dimensions?)(?:size|{_COUNT})?|nd|problemsize"
    rf"|(?:n|{_COUNT})(?:of)?(?:vars?|variables|params)|(?:vars?|variables?){_COUNT}",
    "lb": rf"lb(?:\d|s|ounds?)?|low(?:er)?{_BOUND}?|(?:x|var|vr|pos|pop)(?:min|lb?)"
    r"|min(?:x|var|bounds?|val(?:ue)?)|down",
    "ub": rf"ub(?:\d|s|ounds?)?|up(?:per)?{_BOUND}?|(?:x|var|vr|pos|pop)(?:max|ub?)"
    r"|max(?:x|var|bounds?|val(?:ue)?)|high",
    "fobj": rf"f?(?:obj(?:ective)?|cost|fit(?:ness)?|target|eval){_FUNCTION}?|fun|func|fcn|fn|fhd"
    r"|f(?:un|unc)?handle",
    "function_number": rf"(?:f|fun|func|function)(?:id|index|{_COUNT})",
    "first_population": r"(?:pop|population|x)init\w*|init\w*(?:pop|population|positions)"
    r"|positions",
    "first_point": r"x0|xstart",
    "seed": r"(?:rand(?:om)?|rng)?seed",
    "population": rf"(?:n|size|{_COUNT})?(?:of)?pop(?:ulation)?|n[ps]|nop|ps|(?:search)?agents"
    rf"|(?!max|min|step|archive|batch)\w+(?:size|count|{_COUNT})|(?:n|{_COUNT})\w{{3,}}s",
}
_PATTERNS = {role: re.compile(names) for role, names in _ROLES.items()}
# A single letter takes the first of its roles that no other argument has.
_LETTERS = {
    "n": ("population", "dim"),
    "d": ("dim",),
    "t": ("iterations",),
    "m": ("iterations",),
    "g": ("iterations",),
    "l": ("lb",),
    "u": ("ub",),
    "f": ("fobj",),
    "x": ("first_population",),
}
_USUAL_ORDER = ("population", "iterations", "lb", "ub", "dim", "fobj")
_NEEDED = {"fobj": "the objective", "lb": "the lower bounds", "ub": "the upper bounds"}
_SIGNATURE = re.compile(r"\s*function\b(?:[^=(\n]*=)?\s*[\w.]+\s*(?:\((?P<arguments>[^)]*)\))?")
_VARIABLE = re.compile(rf"(?<![\w.@]){IDENTIFIER.pattern}(?![\w]|\s*\()", re.ASCII)
_CONSTANTS = {"true", "false", "pi", "inf", "Inf", "nan", "NaN", "eps", "end"}


@dataclass(frozen=True)
class FunctionCall:
    """A call of the user's function, with the meaning of each variable in it."""

    function: str
    arguments: tuple[str, ...]  # MATLAB expressions.
    roles: Mapping[str, str]  # By variable.
    settings: tuple[str, ...]  # The other variables, which the study must give,
    optional: tuple[str, ...] = ()  # unless they are among these last arguments.

    def takes(self, role: str) -> bool:
        return role in self.roles.values()

    def statement(self, values: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
        """Return code that makes the call, given the ``values`` of the roles. fobj must exist."""
        arguments = list(self.arguments)
        while arguments[-1] in self.optional and arguments[-1] not in settings:
            arguments.pop()
        given = {name: literal(settings.get(name, [])) for name in self.settings}
        for name, role in self.roles.items():
            given[name] = "pvbench_fobj" if role == "fobj" else literal(values[role])
        assignments = "".join(f"{name} = {value}; " for name, value in given.items())
        return f"{assignments}{self.function}({', '.join(arguments)});"


def literal(value: Any) -> str:
    """Write a number, a text, a list, a mapping or a matrix as exact MATLAB code in ASCII."""
    if isinstance(value, np.ndarray):
        rows = (" ".join(map(literal, row)) for row in np.atleast_2d(value).tolist())
        return f"[{'; '.join(rows)}]"
    if isinstance(value, list | tuple):
        numeric = all(isinstance(item, Real) for item in value)
        return ("[{}]" if numeric else "{{{}}}").format(", ".join(map(literal, value)))
    if isinstance(value, Mapping):
        # Without the braces, a cell among the values would make an array of structures.
        pairs = (f"{literal(str(name))}, {{{literal(item)}}}" for name, item in value.items())
        return f"struct({', '.join(pairs)})"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return repr(float(value))  # MATLAB also knows inf and nan in lower case.
    if value is None:
        return "[]"
    text = str(value)
    if text.isascii() and text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return f"native2unicode(uint8({literal(list(text.encode()))}), 'UTF-8')"


def recognised_call(function: str, code: str) -> FunctionCall:
    """Return the call that the first function of some ``code`` expects."""
    code = without_comments(code)
    names = [name for name in _argument_names(code) if name != "varargin"]
    # In function out = PSO(problem, params), the fields that the code reads are the arguments.
    fields = {name: _fields_read(name, code) for name in names}
    flat = list(dict.fromkeys(n for name in names for n in fields[name] or [name]))
    roles = _roles([name for name in flat if name != "~"], by_position=flat == names)
    if missing := [what for role, what in _NEEDED.items() if role not in roles.values()]:
        raise InputError(
            f"cannot tell which of its arguments ({', '.join(names)}) takes "
            f"{' and '.join(missing)}. Spell out the call in the study, as in "
            f'call: "{function}({", ".join(_USUAL_ORDER)})"'
        )
    arguments = [_struct(fields[name]) if fields[name] else name for name in names]
    settings = [name for name in flat if name not in roles and name != "~"]
    has_defaults = re.search(r"\b(?:nargin|exist)\b", code)
    last = max(at for at, name in enumerate(names) if name in roles or fields[name])
    return FunctionCall(
        function,
        tuple("[]" if argument == "~" else argument for argument in arguments),
        roles,
        tuple(settings),
        optional=tuple(names[last + 1 :]) if has_defaults else (),
    )


def spelled_call(function: str, code: str, text: str) -> FunctionCall:
    """Return the call that a study spells out, such as ``MINE(fobj, lb', ub', iterations, 2)``."""
    _argument_names(without_comments(code))
    found = re.fullmatch(r"(?s)\s*(?:[^=(]*=)?[^(]*\((.*)\)\s*;?\s*", text)
    variables = list(dict.fromkeys(_VARIABLE.findall(without_texts(found[1] if found else ""))))
    variables = [name for name in variables if name not in _CONSTANTS]
    roles = _roles(variables, by_position=False)
    if not found or "fobj" not in roles.values():
        raise InputError(
            f"the call {text!r} must pass the objective as fobj, as in "
            f'"{function}({", ".join(_USUAL_ORDER)})"'
        )
    arguments = " ".join(found[1].split())
    return FunctionCall(
        function, (arguments,), roles, tuple(v for v in variables if v not in roles)
    )


def _argument_names(code: str) -> list[str]:
    if not (found := _SIGNATURE.match(code)):
        raise InputError(
            "it is a script or a class, not a function. Make its first line "
            "function [best, position, curve] = NAME(N, Max_iter, lb, ub, dim, fobj)"
        )
    return re.findall(r"(?:^|,)\s*(\w+|~)", found["arguments"] or "")


def _fields_read(name: str, code: str) -> list[str]:
    read = re.findall(rf"(?<![\w.]){re.escape(name)}\.({IDENTIFIER.pattern})", code)
    written = re.findall(rf"(?<![\w.]){re.escape(name)}\.(\w+)\s*=(?!=)", code)
    # A field that the code sets needs no value, unless that is only a default for one of ours.
    return [field for field in dict.fromkeys(read) if field not in written or _role_of(field)]


def _struct(fields: list[str]) -> str:
    return "struct(" + ", ".join(f"'{field}', {{{field}}}" for field in fields) + ")"


def _role_of(name: str) -> str | None:
    plain = name.lower().replace("_", "")
    found = (role for role, pattern in _PATTERNS.items() if pattern.fullmatch(plain))
    return name if name in _ROLES else next(found, None)


def _roles(names: list[str], *, by_position: bool) -> dict[str, str]:
    """Return the role of each name that has one. No two names get the same."""
    by_role: dict[str, str] = {}
    # A vague name, such as elite_size, must not take the population from N or pop.
    vague = [n for n in names if _role_of(n) == "population" and not _names_population(n)]
    for name in sorted(names, key=lambda name: name not in _ROLES):
        if (role := _role_of(name)) and name not in vague:
            by_role.setdefault(role, name)
    if vague and not {"n", "N"} & set(names[: names.index(vague[0])]):
        by_role.setdefault("population", vague[0])
    # In a spelled call, or after the usual six arguments, a letter is a setting.
    letters = [n for at, n in enumerate(names) if n in ("N", "T", "D") or (by_position and at < 6)]
    for name in sorted(letters, key=str.islower):
        if role := next((r for r in _LETTERS.get(name.lower(), ()) if r not in by_role), None):
            by_role[role] = name
    usual = dict(zip(_USUAL_ORDER, names, strict=False))
    in_place = [usual.get(role) == name for role, name in by_role.items() if name in names[:6]]
    if by_position and len(usual) == len(_USUAL_ORDER) and len(in_place) > 2 and all(in_place):
        by_role |= usual
    return {name: role for role, name in by_role.items()}


def _names_population(name: str) -> bool:
    return bool(re.search(r"(?i)pop|agent|swarm|particle|^(?:n[ps]|nop|ps)$", name))
