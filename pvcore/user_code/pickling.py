"""Pickling users' functions, so that workers and stored results need none of their files."""

import base64
import io
import marshal
import pickle
import sys
from dataclasses import dataclass
from types import CodeType
from typing import Any

import cloudpickle

from pvcore.errors import InputError
from pvcore.user_code.revision import is_loose, revision_of

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which errors show.
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def pack(value: Any) -> bytes:
    """Pickle ``value``, with the code that it uses from modules that are not installed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in sys.modules.copy().items()
        if "." not in name and name not in registered and is_loose(module)
        if module.__name__ == name
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(stream := io.BytesIO()).dump(value)
        return stream.getvalue()
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


@dataclass(frozen=True)
class PickledFunction:
    """A copy of a function from a script or a notebook, with the values that it used then."""

    name: str
    revision: str
    pickled: str  # In base 64.
    python: str = _PYTHON

    @classmethod
    def of(cls, function: Any, name: str) -> "PickledFunction":
        try:
            pickled = pack(function)
        except Exception as error:
            raise InputError(f"{name} uses a value that cannot be copied: {error}") from None
        return cls(name, revision_of(function), base64.b64encode(pickled).decode())

    def load(self) -> Any:
        if self.python != _PYTHON:
            raise InputError(
                f"the function {self.name} was stored by Python {self.python}, and Python "
                f"{_PYTHON} cannot run it. Use Python {self.python}, or run the study again"
            )
        return pickle.loads(base64.b64decode(self.pickled))
