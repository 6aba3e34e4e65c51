"""A loss: the function that turns a model's errors at all points into one number."""

import inspect
from dataclasses import dataclass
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

LOSSES = ("rmse", "mae")


@dataclass(frozen=True, eq=False)
class Loss:
    """A user's ``loss(errors, measured)``, whose arguments are arrays of currents [A]."""

    code: StoredFunction

    @property
    def name(self) -> str:
        return f"own-{self.code.name}" if self.code.name in LOSSES else self.code.name

    @cached_property
    def function(self) -> Any:
        """The plain function. This runs the user's code."""
        return inspect.unwrap(self.code.load())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Loss) and self.code.revision == other.code.revision

    def __hash__(self) -> int:
        return hash(self.code.revision)

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return Loss, (self.code,)

    def __repr__(self) -> str:
        return f"Loss({self.name})"

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, which holds the function's code."""
        return function_to_dict(self.code)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Loss":
        return cls(function_from_dict(data))


def as_loss(candidate: Any) -> str | Loss:
    """Return a built-in loss's name, or a function of this process as a Loss."""
    if isinstance(candidate, Loss):
        return candidate
    if isinstance(candidate, str):
        if (name := candidate.strip().lower()) not in LOSSES:
            raise unknown("loss", candidate, [*LOSSES, "file.py:function"])
        return name
    function = _checked_function(candidate, "a loss")
    return Loss(store(function, function.__name__))


def load_loss(text: str, folder: Path) -> str | Loss:
    """Return a built-in loss's name, or the loss that ``file.py:function`` names in ``folder``."""
    if ":" not in text:
        return as_loss(text)
    source = SourceFunction.read(text, folder)
    _checked_function(source.load(), f"the loss {source.reference}")
    return Loss(source)


def _checked_function(candidate: Any, description: str) -> Any:
    function = plain_function(candidate, description)
    signature = inspect.signature(function)
    try:
        signature.bind("errors", "measured")
    except TypeError:
        raise InputError(f"{description} must take (errors, measured), not {signature}") from None
    return function
