"""Diode models, compiled optimizers, the reference fit and proofs of the optimum.

The names in ``__all__`` and in ``pvcore.kit`` are public; every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pvcore.errors import InputError, PvbenchError

if TYPE_CHECKING:
    from pvcore.fitting.curves import fit, fit_curve
    from pvcore.fitting.export import save_fits
    from pvcore.fitting.hysteresis import with_hysteresis
    from pvcore.fitting.module.fit import fit_module
    from pvcore.fitting.module.result import ModuleFit
    from pvcore.fitting.plot import plot_fits
    from pvcore.fitting.pooling import pool_curves
    from pvcore.fitting.result import Fit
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
    "Fit": "fitting.result",
    "ModuleFit": "fitting.module.result",
    "Problem": "problems.problem",
    "Proof": "proof",
    "Result": "runtime.result",
    "fit": "fitting.curves",
    "fit_curve": "fitting.curves",
    "fit_module": "fitting.module.fit",
    "lower_bound": "proof",
    "minimize": "runtime.minimize",
    "model": "models.model",
    "plot_fits": "fitting.plot",
    "pool_curves": "fitting.pooling",
    "problem": "problems.builtin",
    "read_curves": "io.curves",
    "save_fits": "fitting.export",
    "suite": "suites",
    "with_hysteresis": "fitting.hysteresis",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pvcore' has no attribute {name!r}")
    return getattr(import_module(f"pvcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
