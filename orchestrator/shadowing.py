"""Working beside a user's own ``experiments/`` or ``tracking.py``.

Ours are namespace packages, so installing them hides nothing of the user's. But a script's folder
comes first on Python's path, so the user's modules can hide ours.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

_HOME = Path(__file__).parent.parent
_AT_RISK = ("experiments", "tracking")

# Our modules while the user's have their names.
_set_aside: dict[str, ModuleType] = {}


class _OurFinder:
    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        if name not in _AT_RISK:
            return None
        # The user's folders follow ours, so that their code can still import from them.
        theirs = [folder for entry in sys.path if (folder := Path(entry, name)).is_dir()]
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(f.absolute()) for f in (_HOME / name, *theirs)]
        return spec


@contextmanager
def our_packages() -> Iterator[None]:
    """Inside, those names are ours. Afterwards they are the user's again."""
    hidden = [name for name in _AT_RISK if not _is_ours(name)]
    if not hidden:
        yield
        return
    theirs = _take(hidden)
    sys.modules.update(_set_aside)
    sys.meta_path.insert(0, _OurFinder)
    try:
        yield
    finally:
        sys.meta_path.remove(_OurFinder)
        _set_aside.update(_take(hidden))
        sys.modules.update(theirs)


def _is_ours(name: str) -> bool:
    """Whether the name is, or would be, a package whose first folder is ours."""
    if name in sys.modules:
        folders = getattr(sys.modules[name], "__path__", None)
    else:
        folders = getattr(find_spec(name), "submodule_search_locations", None)
    return any(Path(f).resolve() == (_HOME / name).resolve() for f in list(folders or ())[:1])


def _take(packages: list[str]) -> dict[str, ModuleType]:
    names = [name for name in sys.modules.copy() if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}
