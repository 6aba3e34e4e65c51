"""numba with the project's flags, and a disk cache that is never stale.

numba notices edits to a function's own file only, and has no lock. Here each module's cache
folder is named by a hash of its source and of every pvcore module that it imports, and one
process at a time compiles a function while the others wait and then load it.
"""

import hashlib
import inspect
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

# Set on every function, because one that sets neither inherits its first caller's.
# "contract" allows fused multiply-add and keeps NaN and infinity meaningful.
FLAGS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}

_PACKAGES = Path(__file__).parent.parent
_IMPORT = re.compile(r"^(?:from|import) (pvcore[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_SWITCHES = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")


def compiled(function: Function) -> Function:
    """Compile ``function`` at its first call, and cache it on disk."""
    return _cached(numba.njit(**FLAGS)(function))


def inlined(function: Function) -> Function:
    """Like ``compiled``, for a small function that is merged into its callers.

    It has no Python entry point, which halves its compilation: call it from compiled code.
    """
    return _cached(
        numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **FLAGS)(
            function
        )
    )


@cache
def cache_root() -> Path:
    """The first folder for compiled code that can be written to."""
    chosen = os.environ.get("PVBENCH_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for folder in filter(None, (chosen, platformdirs.user_cache_dir("pvbench"))):
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return Path(folder).absolute()
    return Path(tempfile.mkdtemp(prefix="pvbench-cache-"))


def _cached(dispatcher: Any) -> Any:
    function = inspect.unwrap(dispatcher.py_func)
    source = Path(function.__code__.co_filename)
    if not source.is_file():
        return dispatcher  # Typed into a notebook or a prompt: nothing to key a cache by.
    folder = cache_root() / f"{source.stem}-{_digest(source)}"
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = previous
    compile_unlocked = dispatcher.compile
    lock = FileLock(folder / f"{function.__name__}.lock")

    def compile_locked(signature: Any) -> Any:
        # numba's own lock comes first, as it does when a caller compiles its callees.
        with numba.core.compiler_lock.global_compiler_lock, lock:
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked
    return dispatcher


@cache
def _digest(source: Path) -> str:
    reached, pending = set(), [source, Path(__file__)]
    while pending:
        if (file := pending.pop()) not in reached:
            reached.add(file)
            pending += _read(file)[1]
    parts = sorted(_read(file)[0] for file in reached)
    parts += [numba.__version__, *(os.environ.get(name, "") for name in _SWITCHES)]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


@cache
def _read(source: Path) -> tuple[str, list[Path]]:
    """A file's hash, and the files of the pvcore modules that it imports at its top level."""
    content = source.read_bytes()
    files = []
    for module, names in _IMPORT.findall(content.decode(errors="replace")):
        for dotted in (module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))):
            path = _PACKAGES.joinpath(*dotted.split("."))
            files += [f for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()]
    return hashlib.sha256(content).hexdigest(), files
