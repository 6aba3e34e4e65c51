"""A user's file with the modules beside it that it imports, as data that travels to workers."""

import ast
import hashlib
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from pvcore.compiled.cache import REVISION_GLOBAL
from pvcore.errors import InputError
from pvcore.io.encoding import decode
from pvcore.io.files import errors_in, read_limited

MAX_BYTES = 20_000_000


class SourceFile(NamedTuple):
    path: str  # Where the user has it. Workers only show it in tracebacks.
    content: bytes
    is_package: bool

    @classmethod
    def read(cls, path: Path) -> "SourceFile":
        if path.is_dir():
            return cls(str(path / "__init__.py"), b"", is_package=True)
        with errors_in(path):
            return cls(str(path), read_limited(path, MAX_BYTES), path.name == "__init__.py")


@dataclass(eq=False)
class Bundle:
    """Source files by module name. It imports them itself, so they never mix with others."""

    main: str
    sources: dict[str, SourceFile]
    _modules: dict[str, ModuleType] = field(default_factory=dict, init=False)

    @property
    def path(self) -> str:
        return self.sources[self.main].path

    @cached_property
    def revision(self) -> str:
        contents = sorted((name, source.content) for name, source in self.sources.items())
        return hashlib.sha256(repr(contents).encode()).hexdigest()[:16]

    @contextmanager
    def importable(self) -> Iterator[None]:
        hidden = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = {n: sys.modules.pop(n) for n in self.sources if n in sys.modules}
            sys.modules.update(hidden)

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if (source := self.sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=source.path)  # type: ignore[arg-type]
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path, content, _ = self.sources[module.__name__]
        text = _text(content)
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        vars(module)[REVISION_GLOBAL] = self.revision
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def __reduce__(self) -> tuple[object, ...]:
        return Bundle, (self.main, self.sources)


def gather(file: Path, extra: dict[str, Path]) -> Bundle:
    """Follow the imports of ``file``, and of ``extra`` modules by name, without running them."""
    packages: list[str] = []
    root = file.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        packages.insert(0, root.name)
        root = root.parent
    # A name of its own lets a file called cma.py import the installed cma.
    main = ".".join([*packages, "__pvbench_source__"])
    sources: dict[str, SourceFile] = {}
    pending = {main: file} | _locate(".".join(packages), root) | extra
    while pending:
        name, path = pending.popitem()
        sources[name] = source = SourceFile.read(path)
        if sum(len(source.content) for source in sources.values()) > MAX_BYTES:
            raise InputError(f"{file} and its imports pass the limit of {MAX_BYTES:,} bytes")
        for imported in _imports(name, source):
            found = _locate(imported, file.parent) or _locate(imported, root)
            pending |= {n: p for n, p in found.items() if n not in sources and p != file}
    return Bundle(main, sources)


def _locate(dotted: str, root: Path) -> dict[str, Path]:
    """The files under ``root`` that importing ``dotted`` runs, and the bare folders on the way."""
    found: dict[str, Path] = {}
    folders: dict[str, Path] = {}
    parts = dotted.split(".")
    if not all(part.isidentifier() for part in parts) or parts[0] in ("pvbench", "pvcore"):
        return found
    for depth in range(1, len(parts) + 1):
        name, path = ".".join(parts[:depth]), root.joinpath(*parts[:depth])
        files = [file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()]
        if files:
            found |= folders | {name: files[0]}
        else:
            folders[name] = path
    return found


def _imports(name: str, source: SourceFile) -> Iterator[str]:
    """Every dotted name that the source may import, also inside functions."""
    package = name if source.is_package else name.rpartition(".")[0]
    try:
        tree = ast.parse(_text(source.content))
    except (SyntaxError, ValueError):
        return  # Importing it will say what is wrong.
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level) if level <= len(package.split(".")) and (
                package or not level
            ):
                base = resolve_name("." * level + (module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in names))
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(module)), *_],
            ):
                yield module


def _text(content: bytes) -> str:
    """Python's own rule first; then whatever an editor may have saved."""
    try:
        if b"\0" not in content:
            return decode_source(content)
    except (SyntaxError, UnicodeDecodeError):
        pass
    return decode(content)
