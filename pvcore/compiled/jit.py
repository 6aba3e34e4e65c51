"""numba with the project's flags, and a disk cache that is never stale.

numba notices edits to a function's own file only, and has no lock. Here each module's cache
folder is named by a hash of its source and of every pvcore module that it imports, and one
process at a time compiles a function while the others wait and then load it.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
from filelock import FileLock
from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.types.misc import unliteral

from pvcore.compiled.cache import REVISION_GLOBAL
from pvcore.compiled.cache import cache_root as cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# Set on every function, because one that sets neither inherits its first caller's.
# "contract" allows fused multiply-add and keeps NaN and infinity meaningful.
FLAGS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}

_PVCORE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^(?:from|import) (pvcore[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
# Compiled modules import these, but their code holds nothing of them or of what they import.
_NOT_COMPILED_IN = {
    _PVCORE / name
    for name in (
        "__init__.py",
        "errors.py",
        "io/numbers.py",
        "runtime/settings.py",
        "runtime/engines/compiled.py",
    )
}
_SWITCHES = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")


def compiled(function: Function) -> Function:
    """Compile ``function`` at its first call, and cache it on disk."""
    # Left open, the option would be inherited from an inlined caller.
    return _dispatcher(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Like ``compiled``, for a small function that is merged into its callers.

    It has no Python entry point, which halves its compilation: call it from compiled code.
    """
    dispatcher = _dispatcher(
        function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )

    def refuse(*arguments: Any) -> None:
        raise TypeError(f"{function.__name__} can be called from compiled code only")

    # Left as it is, numba would jump to the missing entry point and crash.
    dispatcher._compile_for_args = refuse
    dispatcher.add_overload = lambda result: dispatcher.overloads.update(
        {tuple(result.signature.args): result}
    )
    return dispatcher


def specialized(template: Any, revision: str, **names: Any) -> Any:
    """Like ``compiled``, for a copy of ``template`` in which these global names have these values.

    The copy is cached under ``revision``, which must change whenever one of the values does.
    """
    function = FunctionType(template.__code__, template.__globals__ | names)
    # numba links by name, so two copies must not share one.
    function.__name__ = function.__qualname__ = f"{template.__name__}_{_hash([revision])}"
    return _dispatcher(function)


def entry_point(function: Any, *argument_types: Any) -> Callable[..., Any]:
    """``function`` compiled for these types, to be called with no check of its arguments."""
    return function.compile(argument_types)


def address(function: Any, *argument_types: Any) -> int:
    """The address of ``function`` compiled for these types, with C's calling convention."""
    function.compile(argument_types)
    result = function.overloads[argument_types]
    return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)


@contextmanager
def short_loops() -> Iterator[None]:
    """Compile without the loop vectoriser, which only slows down loops over a few parameters."""
    with global_compiler_lock, _replaced(numba.config, "LOOP_VECTORIZE", 0):
        yield


@contextmanager
def plain_loops() -> Iterator[None]:
    """Like ``short_loops``, and unroll none: a search rule gains less than it takes to compile."""
    with short_loops(), _replaced(codegen, "create_pass_builder", _without_unrolling):
        yield


def _without_unrolling(machine: Any, opt: int, loop_vectorize: bool, slp_vectorize: bool) -> Any:
    """numba's ``create_pass_builder``, with the one option that numba has no setting for."""
    options = llvm.create_pipeline_tuning_options(speed_level=int(opt))
    options.loop_vectorization, options.slp_vectorization = loop_vectorize, slp_vectorize
    options.loop_unrolling = False
    return llvm.create_pass_builder(machine, options)


def _dispatcher(function: Any, **options: bool) -> Any:
    dispatcher = numba.njit(**FLAGS, **options)(function)
    template = dispatcher.get_call_template
    # numba would compile a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda arguments, keywords: template(
        tuple(map(unliteral, arguments)), {key: unliteral(kind) for key, kind in keywords.items()}
    )
    if (folder := _cache_folder(function)) is not None:
        _cache_in(folder, dispatcher)
    return dispatcher


def _cache_in(folder: Path, dispatcher: Any) -> None:
    with _replaced(numba.config, "CACHE_DIR", str(folder)):
        dispatcher.enable_caching()
    compile_unlocked = dispatcher.compile

    def compile_locked(signature: Any) -> Any:
        if signature in dispatcher.overloads:
            return dispatcher.overloads[signature].entry_point
        # numba's own lock comes first, as it does when a caller compiles its callees.
        with global_compiler_lock, _lock(folder / f"{dispatcher.__name__}.lock", os.getpid()):
            try:
                return compile_unlocked(signature)
            except NumbaError:
                raise
            except Exception:  # A damaged file raises whatever unpickling it happens to.
                if not _discard(folder, dispatcher.__name__):
                    raise
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked


@cache
def _lock(file: Path, process: int) -> FileLock:
    """One for each process, since a forked child cannot use its parent's."""
    return FileLock(file)


def _discard(folder: Path, name: str) -> bool:
    """Delete a function's files from a cache folder, and return whether there were any."""
    files = list(folder.rglob(f"*.{name}-*.nb[ic]"))
    for file in files:
        file.unlink(missing_ok=True)
    return bool(files)


@contextmanager
def _replaced(module: Any, name: str, value: object) -> Iterator[None]:
    previous = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, previous)


def _cache_folder(function: Any) -> Path | None:
    """None where an edit could go unnoticed: a notebook, a prompt or a loose script."""
    source = Path(function.__code__.co_filename)
    if not source.is_file():
        return None
    if source.is_relative_to(_PVCORE):  # A specialized function has its revision in its name.
        return cache_root() / f"{source.stem}-{_digest(source)}"
    revision = function.__globals__.get(REVISION_GLOBAL) or package_digest(function.__module__)
    if revision is None:
        return None
    return cache_root() / f"{source.stem}-{_digest(_PVCORE / 'kit' / '__init__.py')}-{revision}"


@cache
def package_digest(module: str) -> str | None:
    """A hash of the sources of the package that holds ``module``, if it is in one."""
    folders = getattr(sys.modules.get(module.partition(".")[0]), "__path__", ())
    files = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
    return _hash([_read(file)[0] for file in files]) if files else None


@cache
def _digest(source: Path) -> str:
    reached, pending = set(), [source, Path(__file__)]
    while pending:
        if (file := pending.pop()) not in reached:
            reached.add(file)
            pending += set(_read(file)[1]) - _NOT_COMPILED_IN
    switches = [os.environ.get(name, "") for name in _SWITCHES]
    return _hash([*sorted(_read(file)[0] for file in reached), numba.__version__, *switches])


@cache
def _read(source: Path) -> tuple[str, list[Path]]:
    """A file's hash, and the files of the pvcore modules that it imports at its top level."""
    text = source.read_text("utf-8", errors="replace")
    files = []
    for module, names in _IMPORT.findall(text):
        for dotted in (module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))):
            path = _PVCORE.parent.joinpath(*dotted.split("."))
            files += [f for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()]
    return _hash([text]), files


def _hash(parts: list[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]
