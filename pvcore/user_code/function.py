"""The function of a model or a loss, wherever it was defined."""

from dataclasses import asdict, dataclass
from importlib import import_module
from inspect import unwrap
from typing import Any

from pvcore.errors import InputError
from pvcore.user_code.pickling import PickledFunction
from pvcore.user_code.source import SourceFunction


@dataclass(frozen=True)
class BuiltinFunction:
    """One of pvbench's own functions. Its changes are counted in the kernels' revisions."""

    module: str
    name: str

    @property
    def revision(self) -> str:
        return self.name

    def load(self) -> Any:
        return getattr(import_module(self.module), self.name)


# Each has a `name`, a `revision` that changes with what it computes, and `load()`.
StoredFunction = BuiltinFunction | PickledFunction | SourceFunction


def store(function: Any, name: str) -> StoredFunction:
    """Fix a function of this process as it is now, so that later edits cannot change a run."""
    if function.__module__.startswith("pvcore.") and function.__qualname__ == name:
        return BuiltinFunction(function.__module__, name)
    return PickledFunction.of(function, name)


def plain_function(declared: Any, description: str) -> Any:
    """Return the Python function under any decorators, such as numba's."""
    function = unwrap(declared)
    if not hasattr(function, "__code__") or hasattr(function, "__self__"):
        raise InputError(f"{description} must be a function made with def, not {declared!r}")
    return function


def function_to_dict(stored: StoredFunction) -> dict[str, Any]:
    return stored.to_dict() if isinstance(stored, SourceFunction) else asdict(stored)


def function_from_dict(data: dict[str, Any]) -> StoredFunction:
    """The inverse of ``function_to_dict``. It runs no code."""
    if "files" in data:
        return SourceFunction.from_dict(data)
    return PickledFunction(**data) if "pickled" in data else BuiltinFunction(**data)
