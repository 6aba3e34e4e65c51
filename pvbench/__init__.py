"""Compare optimizers on photovoltaic parameter extraction, and fit measured I-V curves.

This package only gathers the public names of ``pvcore`` and ``orchestrator``. Each is imported at
its first use, so ``import pvbench`` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import orchestrator
import pvcore
from pvcore import __version__ as __version__

if TYPE_CHECKING:
    from orchestrator import *  # noqa: F403
    from pvbench import kit as kit
    from pvcore import *  # noqa: F403

__all__ = ["kit"]
__all__ += pvcore.__all__
__all__ += orchestrator.__all__


def __getattr__(name: str) -> Any:
    if name == "kit":
        return import_module("pvbench.kit")
    for package in (pvcore, orchestrator):
        if name in package.__all__:
            return getattr(package, name)
    raise AttributeError(f"module 'pvbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
