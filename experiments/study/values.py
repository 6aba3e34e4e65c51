"""The kinds of value in a study, each with a message that says what was expected."""

import math
import numbers
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from pvcore.errors import InputError, unknown
from pvcore.io.yaml_file import number

MAX_LABEL = 200
MAX_NAME_BYTES = 120

Item = TypeVar("Item")

_DEVICES = r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?"


def expected(kind: str, value: object) -> InputError:
    shown = "nothing" if value is None else reprlib.repr(value)
    advice = ""
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", value):
        advice = ". Write decimals with a point, and lists in [brackets]"
    return InputError(f"expected {kind}, not {shown}{advice}")


def whole(low: int, high: int) -> Callable[[object], int]:
    def check(value: object) -> int:
        if isinstance(value, str) and (cause := point_between_thousands(value)):
            raise InputError(cause)
        found = _number(value)
        if found is None or not low <= found <= high or found % 1:
            raise expected(f"a whole number from {low:,} to {high:,}", value)
        return int(found)

    return check


def point_between_thousands(text: str) -> str | None:
    """Why a count such as ``50.000`` is refused: much of the world means 50,000 by it."""
    if not re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text := text.strip()):
        return None
    return f"the point in {text} may mark thousands. Write {text.replace('.', '')} if it does"


def real(low: float, high: float = math.inf) -> Callable[[object], float]:
    span = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
    kind = "a finite number" if low == -math.inf else f"a number {span}"

    def check(value: object) -> float:
        found = _number(value)
        if found is None or not low <= found <= high or abs(found) == math.inf:
            raise expected(kind, value)
        return float(found)

    return check


def one_of(kind: str, options: Iterable[str]) -> Callable[[object], str]:
    def check(value: object) -> str:
        if (word := str(value).strip().lower()) not in options:
            raise unknown(kind, value, options)
        return word

    return check


def flag(value: object) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise expected("true or false", value)
    return word in ("true", "yes", "on", "1")


def listed(value: Any) -> list[Any]:
    """The items of a list, a range or an array; anything else is a list of one."""
    single = isinstance(value, str | Mapping) or not hasattr(value, "__len__")
    return [value] if single else list(value)


def distinct(kind: str, check: Callable[[object], Item], value: object) -> list[Item]:
    items = [check(item) for item in listed(value)]
    if not items:
        raise InputError(f"expected at least one {kind}")
    item, times = Counter(items).most_common(1)[0]
    if times > 1:
        raise InputError(f"the {kind} {item} is given more than once")
    return items


def label(value: object) -> str:
    """Any one line of text."""
    if not isinstance(value, str | numbers.Real) or not (text := str(value).strip()):
        raise expected("text (in quotes, if it holds punctuation)", value)
    if len(text) > MAX_LABEL or any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise expected(f"one line of at most {MAX_LABEL} characters", value)
    return text


def folder_name(value: object) -> str:
    """A name that is one folder of its own inside the work folder, on any system."""
    name = label(value)
    if odd := re.search(r'[<>:"/\\|?*]', name):
        cause = f"it holds {odd[0]!r}"
    elif name[0] in ".-~" or name[-1] == ".":
        cause = "it starts with '.', '-' or '~', or ends with '.'"
    elif len(name.encode()) > MAX_NAME_BYTES:
        cause = f"it is longer than {MAX_NAME_BYTES} bytes"
    elif re.fullmatch(rf"{_DEVICES}|mlflow\.db.*|mlartifacts", name.lower()):
        cause = "that name is reserved"
    else:
        return name
    raise InputError(f"{name!r} cannot name the folder of the study's results: {cause}")


def plain(value: Any) -> Any:
    """Numbers, text, and lists or mappings of them: what can be stored with the results."""
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise expected("a finite number, text, or a list or mapping of them", value)


def scalar(value: object) -> Any:
    if not isinstance(value, str | int | float):
        raise expected("a number or a word", value)
    return value


def unquoted(value: Any) -> Any:
    """The number that a text spells, or else the value as it is."""
    found = number(value) if isinstance(value, str) else None
    return value if found is None else found


def mapping(example: str) -> Callable[[object], dict[str, Any]]:
    def check(value: object) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise expected(f"a mapping such as {example}", value)
        return plain(value)

    return check


def interval(value: object) -> list[float]:
    pair = listed(value)
    if len(pair) != 2:
        raise expected("[lower, upper]", value)
    return [real(-math.inf)(bound) for bound in pair]


def _number(value: Any) -> Any:
    if isinstance(value, str):
        return number(value)
    return value if isinstance(value, numbers.Real) and not isinstance(value, bool) else None
