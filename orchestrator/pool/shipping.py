"""Pickling a job so that workers need none of the user's files."""

import sys
import sysconfig
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

_OURS = ("pvcore", "experiments", "tracking", "orchestrator")


def pack(job: Any) -> bytes:
    """Pickle ``job``, with the code that it uses from modules that are not installed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in sys.modules.copy().items()
        if "." not in name
        and name not in (*_OURS, *registered)
        and type(module) is type(sys)  # A lazy stand-in would load if it were looked into.
        and module.__name__ == name
        and _is_loose(
            vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
        )
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


@cache
def _is_loose(location: str | None) -> bool:
    """Whether a module's file or folder is Python source outside any installation."""
    if location is None:
        return False
    path = Path(location)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    return path.suffix in (".py", "") and not installed and not standard
