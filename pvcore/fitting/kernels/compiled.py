"""Makes the kernels known to numba.

The entry points are defined here because a function's cache is keyed by what its file imports.
"""

from inspect import getmembers, isfunction
from typing import Any

from numba.extending import overload, register_jitable

from pvcore.compiled.jit import FLAGS, compiled
from pvcore.fitting.kernels import descent, linear, local_fits, model, residuals, simd_model

for _module in (descent, linear, local_fits, residuals):
    for _name, _function in getmembers(_module, isfunction):
        if _function.__module__ == _module.__name__:
            register_jitable(**FLAGS)(_function)

overload(model.linearize, jit_options=FLAGS, strict=False)(lambda *_: simd_model.linearize)


@compiled
def _descend(*arguments: Any) -> float:
    return descent.descend(*arguments)


@compiled
def _linearize_curves(*arguments: Any) -> None:
    descent.linearize_curves(*arguments)


@compiled
def _straight_line(*arguments: Any) -> tuple[float, float, float]:
    return linear.straight_line(*arguments)


@compiled
def _refine_figures(*arguments: Any) -> tuple[float, ...]:
    return local_fits.refine_figures(*arguments)


@compiled
def _inspect_residuals(*arguments: Any) -> tuple[float, int]:
    return residuals.inspect_residuals(*arguments)


KERNELS = {
    descent.descend: _descend,
    descent.linearize_curves: _linearize_curves,
    linear.straight_line: _straight_line,
    local_fits.refine_figures: _refine_figures,
    residuals.inspect_residuals: _inspect_residuals,
}
