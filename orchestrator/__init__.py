"""Running studies: workers, scheduling, tuning and the command line.

The names in ``__all__`` are public; every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.study.study import Study
    from orchestrator.api import load_results, run_study, tune_study
    from orchestrator.export import export_study

__all__ = ["Study", "export_study", "load_results", "run_study", "tune_study"]


def __getattr__(name: str) -> Any:
    # Imported on first use: workers and `pvbench --help` import this package, and need none of it.
    if name not in __all__:
        raise AttributeError(f"module 'orchestrator' has no attribute {name!r}")
    from orchestrator.shadowing import our_packages

    with our_packages():
        home = "export" if name == "export_study" else "api"
        return getattr(import_module(f"orchestrator.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
