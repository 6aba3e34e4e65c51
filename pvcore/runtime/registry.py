"""Finding an optimizer: built in, installed through an entry point, or the user's own."""

import pkgutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.runtime.specification import Optimizer

ENTRY_POINT_GROUP = "pvbench.optimizers"
# Like plugins, the built-in optimizers are found by name and imported on demand.
_BUILTIN_PACKAGE = "pvcore.optimizers"


@cache
def builtin_names() -> list[str]:
    files = pkgutil.iter_modules(import_module(_BUILTIN_PACKAGE).__path__)
    return sorted(file.name.replace("_", "-") for file in files)


def optimizer_names() -> list[str]:
    return [*builtin_names(), *_plugins()]


def optimizer(name: str) -> Optimizer:
    """The optimizer of that name, in any letter case."""
    known = normal_name(name)
    if known in builtin_names():
        return import_module(f"{_BUILTIN_PACKAGE}.{known.replace('-', '_')}").search
    if known in _plugins():
        return _load_plugin(known)
    if known == "ssa":
        raise InputError(
            "'ssa' stands for two optimizers in the literature: say 'salp' for the salp swarm "
            "or 'sparrow' for the sparrow search"
        )
    raise unknown("optimizer", name, optimizer_names())


def from_source(source: str, folder: Path, name: str, **options: Any) -> Optimizer:
    """The optimizer that ``file.py:function`` or ``FILE.m`` names, relative to ``folder``.

    A Python file is run. ``options`` are those of a MATLAB file.
    """
    if source.lower().endswith(".m"):
        from pvcore.runtime.engines.octave import load

        return load(source, folder, name, **options)
    from pvcore.runtime.engines.source import SourceEngine
    from pvcore.user_code.source import SourceFunction

    return SourceEngine(SourceFunction.read(source, folder)).declaration(name)


def resolve(wanted: str | Optimizer | Callable[..., Any], name: str | None = None) -> Optimizer:
    """An optimizer from its name, its declaration, or a plain Python function."""
    if isinstance(wanted, str):
        return optimizer(wanted)
    if isinstance(wanted, Optimizer) and _is_builtin(wanted):
        return wanted
    return _from_object(wanted, name)


def _from_object(candidate: Any, name: str | None) -> Optimizer:
    """A plain function, or a compiled optimizer of the user's, with its revision worked out."""
    from pvcore.runtime.engines.python import declare
    from pvcore.user_code.revision import revision_of

    if isinstance(candidate, Optimizer):
        function = getattr(candidate.engine, "function", None)
        if function is None:
            return candidate
        return replace(candidate, revision=revision_of(function))
    if not callable(candidate):
        raise InputError(f"an optimizer is a name or a function, not {candidate!r}")
    inner = getattr(candidate, "func", candidate)
    own_name = getattr(inner, "__name__", type(inner).__name__)
    declared = declare(candidate, name or own_name, f"the function {own_name}")
    return replace(declared, revision=revision_of(candidate))


def _is_builtin(candidate: Optimizer) -> bool:
    return candidate.name in builtin_names() and candidate is optimizer(candidate.name)


def normal_name(name: str) -> str:
    return name.strip().lower().replace("_", "-")


@cache
def _plugins() -> dict[str, EntryPoint]:
    found = {normal_name(entry.name): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return {name: found[name] for name in sorted(found) if name not in builtin_names()}


@cache
def _load_plugin(name: str) -> Optimizer:
    entry = _plugins()[name]
    try:
        loaded = entry.load()
    except Exception as error:
        raise InputError(
            f"the installed optimizer {name!r} ({entry.value}) does not load: {error!r}"
        ) from error
    return replace(_from_object(loaded, name), name=name)
