"""Working beside a user's own ``experiments/`` or ``tracking.py``.

A script's folder comes first on Python's path, so such a name hides our package of that name.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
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
        return PathFinder.find_spec(name, [str(_HOME)]) if name in _AT_RISK else None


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
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name), "origin", None)
    return origin is not None and Path(origin).parent.resolve() == (_HOME / name).resolve()


def _take(packages: list[str]) -> dict[str, ModuleType]:
    names = [name for name in sys.modules.copy() if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}
