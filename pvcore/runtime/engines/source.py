"""An optimizer in the user's own file: ``source: "my_optimizer.py:search"``."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pvcore.errors import InputError, unknown
from pvcore.runtime.engines.bundle import Bundle, gather
from pvcore.runtime.engines.objects import is_loose
from pvcore.runtime.engines.python import declare, seeded_globals, users_traceback
from pvcore.runtime.specification import Engine, Optimizer
from pvcore.runtime.task import Result, Task

# By revision, so that a worker runs a file once, however many tasks use it.
_BUNDLES: dict[tuple[str, str], Bundle] = {}


class SourceEngine:
    def __init__(self, bundle: Bundle, function: str) -> None:
        self._bundle = _BUNDLES.setdefault((bundle.revision, _path(bundle)), bundle)
        self._function = function
        self._inner: Engine | None = None

    def declaration(self, name: str) -> Optimizer:
        """What the file declares, with this engine in place of the function's own."""
        module, file = _imported(self._bundle), Path(_path(self._bundle))
        if not hasattr(module, self._function):
            public = [
                key
                for key, value in vars(module).items()
                if isinstance(value, Optimizer)
                or getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(f"{file}: {unknown('function', self._function, public)}")
        found, reference = getattr(module, self._function), f"{file.name}:{self._function}"
        if not isinstance(found, Optimizer):
            found = declare(found, name, reference)
        self._inner = found.engine
        return replace(
            found,
            name=name,
            reference=found.reference or reference,
            revision=f"{self._bundle.revision}:{self._function}",
            engine=self,
        )

    def warm(self, task: Task) -> None:
        if self._inner is None:
            self.declaration(task.optimizer.name)
        assert self._inner is not None
        with self._bundle.importable():
            self._inner.warm(task)

    def run(self, task: Task, seed: int) -> Result:
        if self._inner is None:
            self.warm(task)
        assert self._inner is not None
        with self._bundle.importable():
            return self._inner.run(task, seed)

    def __reduce__(self) -> tuple[object, ...]:
        return SourceEngine, (self._bundle, self._function)


def load(source: str, folder: Path, name: str) -> Optimizer:
    """Run the file of ``file.py:function``, and check its function."""
    path, _, function = source.rpartition(":")
    file = (folder / path).absolute()
    if not file.is_file():
        raise InputError(f"{file}: no such file")
    bundle = gather(file, {})
    if extra := _imported_by_computed_name(bundle, file.parent):
        bundle = gather(file, extra)
    if not extra:  # It has just been run, and need not be again.
        _BUNDLES[bundle.revision, _path(bundle)] = bundle
    return SourceEngine(bundle, function).declaration(name)


def _imported_by_computed_name(bundle: Bundle, folder: Path) -> dict[str, Path]:
    """The user's modules that running the file imports, but that its text does not show."""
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
        raise InputError(f"{_path(bundle)} does not run:\n{users_traceback(error)}") from None


def _location(module: ModuleType) -> Path:
    return Path(module.__file__ or next(iter(module.__path__)))


def _path(bundle: Bundle) -> str:
    return bundle.sources[bundle.main].path
