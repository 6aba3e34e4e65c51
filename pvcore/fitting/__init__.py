"""Fitting models to curves, matrices and datasheets, with no starting guess.

Each name is imported at its first use, so that a process which only draws needs no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvcore.fitting.bounded import curve_problem, solve
    from pvcore.fitting.curves import fit, fit_curve
    from pvcore.fitting.export import save_fits
    from pvcore.fitting.files import file_problem, file_problems
    from pvcore.fitting.hysteresis import with_hysteresis
    from pvcore.fitting.module.fit import fit_module
    from pvcore.fitting.module.result import ModuleFit
    from pvcore.fitting.plot import plot_fits
    from pvcore.fitting.pooling import pool_curves
    from pvcore.fitting.remarks import optimum_remarks
    from pvcore.fitting.result import Fit

__all__ = [
    "Fit",
    "ModuleFit",
    "curve_problem",
    "file_problem",
    "file_problems",
    "fit",
    "fit_curve",
    "fit_module",
    "optimum_remarks",
    "plot_fits",
    "pool_curves",
    "save_fits",
    "solve",
    "with_hysteresis",
]

_HOMES = {
    "Fit": "result",
    "ModuleFit": "module.result",
    "curve_problem": "bounded",
    "file_problem": "files",
    "file_problems": "files",
    "fit": "curves",
    "fit_curve": "curves",
    "fit_module": "module.fit",
    "optimum_remarks": "remarks",
    "plot_fits": "plot",
    "pool_curves": "pooling",
    "save_fits": "export",
    "solve": "bounded",
    "with_hysteresis": "hysteresis",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
