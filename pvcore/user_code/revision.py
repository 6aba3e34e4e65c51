"""The revision of a function from a script, a notebook or a plugin.

It is a hash of the function's code and of the user's code and data that it refers to, so that
redefining any of them redoes its runs.
"""

import functools
import hashlib
import sys
import sysconfig
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from types import (
    CellType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

_OURS = Path(__file__).parents[2]
_PACKAGES = tuple(
    _OURS / name for name in ("pvbench", "pvcore", "experiments", "tracking", "orchestrator")
)
# A user's function that calls one of ours is hashed with the name of that one's module. These are
# the names in release 0.1.0, so that moving a function changes no key.
_FIRST_MODULES = {
    "compiled": "pvcore.jit",
    "inlined": "pvcore.jit",
    "lower_bound": "pvcore.proof.prover",
    "fit": "pvcore.fitting.curves",
    "minimize": "pvcore.tasks",
    "optimizer": "pvcore.engines.compiled",
    "problem": "pvcore.benchmarks",
    "read_curves": "pvcore.reading.reader",
}


def is_loose(module: Any) -> bool:
    """Whether a module is the user's Python source, outside any installation."""
    if type(module) is not ModuleType:  # A lazy stand-in would load if it were looked into.
        return False
    location = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
    return location is not None and _is_loose_path(location)


@functools.cache
def _is_loose_path(location: str) -> bool:
    path = Path(location)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    known = any(map(path.is_relative_to, (Path(sysconfig.get_path("stdlib")), *_PACKAGES)))
    return path.suffix in (".py", "") and not (installed or known or _is_recorded(path))


def _is_recorded(path: Path) -> bool:
    """Whether pip installed this file into a folder above it, as ``--target`` does."""
    return any(
        path.relative_to(folder).as_posix() in _recorded_files(folder) for folder in path.parents
    )


@functools.cache
def _recorded_files(folder: Path) -> set[str]:
    records = (file.read_text("utf-8", "replace") for file in folder.glob("*.dist-info/RECORD"))
    return {line.partition(",")[0] for text in records for line in text.splitlines()}


def revision_of(function: Any) -> str:
    digest = hashlib.sha256()
    module = getattr(function, "__module__", None) or ""
    if not is_users(function):
        from pvcore.compiled.jit import package_digest

        file = getattr(sys.modules.get(module), "__file__", None)
        digest.update((package_digest(module) or "").encode())
        digest.update(Path(file).read_bytes() if file and Path(file).is_file() else b"")
    for part in _parts(function, {}):
        digest.update(part.encode(errors="replace") + b"\0")
    return digest.hexdigest()[:16]


def is_users(definition: Any) -> bool:
    """Whether a function or class is the user's own, and not an installed package's."""
    name = getattr(definition, "__module__", None)
    return name == "__main__" or name not in sys.modules or is_loose(sys.modules[name])


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Text that changes with what ``value`` does, but not with its address, file or line."""
    if isinstance(value, str | bytes | int | float | complex | np.generic | Path | range | None):
        yield repr(value)
    elif isinstance(value, set | frozenset):
        yield from sorted("\0".join(_parts(item, dict(seen))) for item in value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif id(value) not in seen:
        if not isinstance(value, tuple):  # Python shares equal tuples as it pleases.
            seen[id(value)] = value
        yield f"<{type(value).__name__}"
        for member in _members(value):
            yield from _parts(member, seen)
        yield ">"


def _members(value: Any) -> list[Any]:
    match value:
        case list() | tuple() | deque():
            return list(value)
        case dict() | MappingProxyType():
            return list(value.items())
        case np.ndarray():
            return value.tolist()
        case SimpleNamespace() | Namespace():
            return _attributes(value)
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        case FunctionType():
            return _function_members(value)
        case MethodType():
            return [value.__func__, value.__self__]
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case ModuleType():
            return _attributes(value) if is_loose(value) else [value.__name__]
        case type():
            return [value.__bases__, *_attributes(value)] if is_users(value) else [value.__name__]
        case property():
            return [value.fget]
    if (pandas := sys.modules.get("pandas")) and isinstance(
        value, pandas.DataFrame | pandas.Series
    ):
        return [value.to_numpy(), *(axis.tolist() for axis in value.axes)]
    if wrapped := getattr(value, "__wrapped__", None):  # numba's and functools' decorators
        return [wrapped]
    state = _attributes(value) if is_users(type(value)) else []
    return [type(value), getattr(value, "__name__", None), *state]


def _function_members(function: FunctionType) -> list[Any]:
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
    if not is_users(function):
        module, name = function.__module__, function.__qualname__
        if module.startswith("pvcore."):
            module = _FIRST_MODULES.get(name, module)
        return [module, name, cells]
    scope = function.__globals__
    used = [(name, scope[name]) for name in global_names(function.__code__) if name in scope]
    named = [(name, value) for name, value in used if not name.startswith("__")]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, named]


def global_names(code: CodeType) -> list[str]:
    inner = [name for c in code.co_consts if isinstance(c, CodeType) for name in global_names(c)]
    return [*code.co_names, *inner]


def _attributes(owner: Any) -> list[tuple[str, Any]]:
    found = getattr(owner, "__dict__", {}).items()
    return [(name, v) for name, v in found if isinstance(v, FunctionType) or name[:2] != "__"]
