"""Diode models, compiled optimizers, the reference fit and proofs of the optimum.

The names in ``__all__`` and in ``pvcore.kit`` are public; every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pvcore.errors import InputError, PvbenchError

if TYPE_CHECKING:
    from pvcore.fitting import (
        Fit,
        ModuleFit,
        fit,
        fit_curve,
        fit_module,
        plot_fits,
        pool_curves,
        save_fits,
        with_hysteresis,
    )
    from pvcore.io.curves import Curve, read_curves
    from pvcore.models.model import model
    from pvcore.problems.builtin import problem
    from pvcore.problems.problem import Problem
    from pvcore.proof import Proof, lower_bound
    from pvcore.runtime.minimize import minimize
    from pvcore.runtime.result import Result
    from pvcore.suites import suite

__version__ = "0.2.0"

__all__ = [
    "Curve",
    "Fit",
    "InputError",
    "ModuleFit",
    "Problem",
    "Proof",
    "PvbenchError",
    "Result",
    "fit",
    "fit_curve",
    "fit_module",
    "lower_bound",
    "minimize",
    "model",
    "plot_fits",
    "pool_curves",
    "problem",
    "read_curves",
    "save_fits",
    "suite",
    "with_hysteresis",
]

# Imported on first use, since numba alone takes longer than `pvbench --help` may.
_HOMES = {
    "Curve": "io.curves",
    "Fit": "fitting",
    "ModuleFit": "fitting",
    "Problem": "problems.problem",
    "Proof": "proof",
    "Result": "runtime.result",
    "fit": "fitting",
    "fit_curve": "fitting",
    "fit_module": "fitting",
    "lower_bound": "proof",
    "minimize": "runtime.minimize",
    "model": "models.model",
    "plot_fits": "fitting",
    "pool_curves": "fitting",
    "problem": "problems.builtin",
    "read_curves": "io.curves",
    "save_fits": "fitting",
    "suite": "suites",
    "with_hysteresis": "fitting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pvcore' has no attribute {name!r}")
    return getattr(import_module(f"pvcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
