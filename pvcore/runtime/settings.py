"""The typed settings of an optimizer: a default, and the range that tuning searches."""

import math
import numbers
from dataclasses import asdict, dataclass
from typing import Any

from pvcore.errors import InputError, unknown

Value = float | int | str | bool


@dataclass(frozen=True)
class Real:
    """A number from ``low`` to ``high``. With ``log``, tuning searches its logarithm."""

    default: float
    low: float
    high: float
    about: str = ""
    log: bool = False

    def checked(self, name: str, value: object) -> float:
        if not is_number(value) or not self.low <= float(str(value)) <= self.high:
            raise InputError(f"{name} must be a number from {self.span}, not {value!r}")
        return float(str(value))

    @property
    def span(self) -> str:
        return f"{self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Integer:
    """A whole number from ``low`` to ``high``. With ``log``, tuning searches its logarithm."""

    default: int
    low: int
    high: int
    about: str = ""
    log: bool = False

    def checked(self, name: str, value: object) -> int:
        number = float(str(value)) if is_number(value) else math.nan
        if not number.is_integer() or not self.low <= number <= self.high:
            raise InputError(f"{name} must be a whole number from {self.span}, not {value!r}")
        return int(number)

    @property
    def span(self) -> str:
        return f"{self.low} to {self.high}"


@dataclass(frozen=True)
class Choice:
    """One of ``options``. A compiled optimizer receives the option's index."""

    default: Value
    options: tuple[Value, ...]
    about: str = ""

    def checked(self, name: str, value: object) -> Value:
        for option in self.options:
            if str(option).lower() == str(value).lower() or option == value:
                return option
        raise unknown(name, value, map(str, self.options))

    @property
    def span(self) -> str:
        return ", ".join(map(str, self.options))


Setting = Real | Integer | Choice


def setting_to_dict(setting: Setting) -> dict[str, Any]:
    return {"kind": type(setting).__name__.lower(), **asdict(setting)}


def setting_from_dict(data: dict[str, Any]) -> Setting:
    values = {name: value for name, value in data.items() if name != "kind"}
    if data["kind"] == "choice":
        return Choice(values["default"], tuple(values["options"]), values["about"])
    return Real(**values) if data["kind"] == "real" else Integer(**values)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
