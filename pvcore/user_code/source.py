"""A function in a user's own file, which a study names as ``"file.py:function"``."""

import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from pvcore.errors import InputError, unknown
from pvcore.user_code.bundle import Bundle, SourceFile, gather
from pvcore.user_code.revision import is_loose
from pvcore.user_code.running import seeded_globals, users_traceback

# By revision and path, so that a worker runs a file once, however many tasks use it.
_BUNDLES: dict[tuple[str, str], Bundle] = {}


class SourceFunction:
    """A name in a file, with the file's text, so that it can be loaded on any machine."""

    def __init__(self, bundle: Bundle, name: str) -> None:
        self.bundle = _BUNDLES.setdefault((bundle.revision, bundle.path), bundle)
        self.name = name

    @classmethod
    def read(cls, text: str, folder: Path) -> "SourceFunction":
        """Read and run the file of ``file.py:function``, relative to ``folder``."""
        path, _, name = text.rpartition(":")
        if not path or not name.isidentifier():
            raise InputError(f'expected "file.py:function", not {text!r}')
        file = (folder / path).absolute()
        if not file.is_file():
            raise InputError(f"{file}: no such file")
        bundle = gather(file, {})
        if extra := _imported_by_computed_name(bundle, file.parent):
            bundle = gather(file, extra)
        else:  # It has just been run, and need not be again.
            _BUNDLES[bundle.revision, bundle.path] = bundle
        return cls(bundle, name)

    @property
    def reference(self) -> str:
        return f"{Path(self.bundle.path).name}:{self.name}"

    @property
    def revision(self) -> str:
        """Text that changes when the file, or a module beside it that it imports, is edited."""
        return f"{self.bundle.revision}:{self.name}"

    def load(self, kind: type = FunctionType) -> Any:
        """Return the named object. If it is missing, suggest the file's functions and ``kind``s."""
        module = _imported(self.bundle)
        if not hasattr(module, self.name):
            public = [
                key
                for key, value in vars(module).items()
                if isinstance(value, kind) or getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(f"{self.bundle.path}: {unknown('function', self.name, public)}")
        return getattr(module, self.name)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON. Bytes that are not UTF-8 survive as escapes."""
        files = {
            module: [path, content.decode(errors="surrogateescape"), is_package]
            for module, (path, content, is_package) in self.bundle.sources.items()
        }
        return {"name": self.name, "main": self.bundle.main, "files": files}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "SourceFunction":
        sources = {
            module: SourceFile(path, text.encode(errors="surrogateescape"), is_package)
            for module, (path, text, is_package) in data["files"].items()
        }
        return cls(Bundle(data["main"], sources), data["name"])

    def __reduce__(self) -> tuple[object, ...]:
        return SourceFunction, (self.bundle, self.name)


def files_of(path: Path) -> list[Path]:
    """Return the file, and the modules beside it that it imported when it was last read."""
    read = (bundle for bundle in reversed(_BUNDLES.values()) if bundle.path == str(path))
    files = (Path(file.path) for file in (next(read, None) or gather(path, {})).sources.values())
    return [file for file in files if file.is_file()]


def _imported_by_computed_name(bundle: Bundle, folder: Path) -> dict[str, Path]:
    """Find the user's modules that running the file imports, but that its text does not show."""
    before, path = set(sys.modules), list(sys.path)
    sys.path.append(str(folder))
    try:
        _imported(bundle)
    finally:
        sys.path[:] = path
    new = {name: module for name, module in sys.modules.items() if name not in before}
    own = [name for name, module in new.items() if is_loose(module)]
    return {name: _location(sys.modules.pop(name)) for name in own}


def _imported(bundle: Bundle) -> ModuleType:
    try:
        with bundle.importable(), seeded_globals(0), redirect_stdout(sys.stderr):
            return import_module(bundle.main)
    except (Exception, SystemExit) as error:
        raise InputError(f"{bundle.path} does not run:\n{users_traceback(error)}") from None


def _location(module: ModuleType) -> Path:
    return Path(module.__file__ or next(iter(module.__path__)))
