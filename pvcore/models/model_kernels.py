"""The objectives of a model that is given as a function.

Only the loop over the points is compiled for each model. ``ModelEquation`` lays out ``data``: a
header, and then columns that have one entry for each point.
"""

import math
from collections.abc import Mapping
from typing import Any

from numba import types

from pvcore.compiled import jit
from pvcore.compiled.lanes import WIDTH, any_of, where
from pvcore.compiled.pointers import DOUBLES, call_objective
from pvcore.compiled.simd import fma, load, spread, store, total
from pvcore.io.numbers import Floats
from pvcore.models.model import CONDITIONS, Model
from pvcore.models.objective import Objective, aligned_zeros
from pvcore.user_code.compiling import compiled_address

# Places in the header. A double holds an address exactly.
_POINTS, _PADDED, _FUNCTION, _ADDRESS, _STRINGS, _AMPERE = range(6)
# The columns. The function's loop writes the mismatch at the trial current.
_VOLTAGE, _THERMAL, _IRRADIANCE, _TEMPERATURE, _CURRENT, _WEIGHT, _TRIAL, _MISMATCH = range(8)
# The solver's: its last trial, the mismatch there and at the start, the trials on both sides of
# the root, the length of its last step but one, and the root.
_LAST, _LAST_MISMATCH, _FIRST_MISMATCH, _POSITIVE, _NEGATIVE, _STEP, _ROOT, _COLUMNS = range(8, 16)
_MAX_STEPS = 200
_function: Any = None  # The user's, in each copy of `_mismatches`.
_parameters: Any = None  # Reads a point into a tuple, which the loop keeps in registers.


class ModelEquation:
    """Points (v [V], i [A], vt [V]) laid out for the kernels, whose errors are times ``strings``.

    ``typical`` is a current [A] that sets the length of the solver's steps.
    """

    def __init__(
        self,
        model: Model,
        v: Floats,
        i: Floats,
        vt: Any,
        conditions: Mapping[str, Any],
        strings: int,
        typical: float,
    ) -> None:
        self._points, self._dimensions = len(v), len(model.bounds)
        padded = len(v) + -len(v) % WIDTH
        self._data = aligned_zeros(WIDTH + _COLUMNS * padded)
        addresses = _compile(model), self._data.ctypes.data
        self._data[: _AMPERE + 1] = len(v), padded, *addresses, strings, typical or 1.0
        self._columns = columns = self._data[WIDTH:].reshape(_COLUMNS, padded)
        given = (v, vt, *(conditions[name] for name in CONDITIONS), i)
        for column, values in zip(columns, given, strict=False):
            column[: len(v)] = values
            column[len(v) :] = column[len(v) - 1]  # The last point fills up, with no weight.
        columns[_WEIGHT, : len(v)] = strings
        columns[_TRIAL] = columns[_CURRENT]

    def objective(self, name: str) -> Objective:
        """Return the ``residual`` or ``current`` objective. Only one of them may be used."""
        implicit = name == "current"
        errors = _current_errors if implicit else _residual_errors
        return Objective(
            jit.address(_current if implicit else _residual, DOUBLES, DOUBLES),
            self._data,
            self._dimensions,
            points=self._points,
            with_errors=lambda: jit.address(errors, DOUBLES, DOUBLES, DOUBLES),
        )

    def currents(self, x: Floats) -> Floats:
        """Return the i [A] that solves the equation at each point, or NaN where none does."""
        self.objective("current")(x)
        return self._columns[_ROOT, : self._points].copy()


def _compile(model: Model) -> int:
    keywords = [f"{name}={name}" for name in model.conditions]
    keywords += [f"{name}=x[{k}]" for k, name in enumerate(model.bounds)]
    call = f"function(v, i, vt, {', '.join(keywords)})"
    entries = "".join(f"x[{k}], " for k in range(len(model.bounds)))
    return compiled_address(
        _mismatches,
        model.__wrapped__,
        f"the model {model.name}",
        (*[types.float64] * 5, types.UniTuple(types.float64, len(model.bounds))),
        _function=f"lambda v, i, vt, irradiance, temperature, x: {call}",
        _parameters=f"lambda x: ({entries})",
    )


def _mismatches(data: Any, x: Any) -> float:
    """Write the mismatch at each point's trial current."""
    size, parameters = int(data[_PADDED]), _parameters(x)
    for k in range(WIDTH, WIDTH + size):
        try:
            mismatch = 1.0 * _function(  # The product refuses None.
                data[k + _VOLTAGE * size],
                data[k + _TRIAL * size],
                data[k + _THERMAL * size],
                data[k + _IRRADIANCE * size],
                data[k + _TEMPERATURE * size],
                parameters,
            )
        except Exception:
            mismatch = math.nan
        data[k + _MISMATCH * size] = mismatch
    return 0.0


@jit.inlined
def _update_mismatches(data: Any, x: Any) -> None:
    call_objective(int(data[_FUNCTION]), int(data[_ADDRESS]), x)


@jit.inlined
def _rmse(data: Any) -> float:
    """The RMSE [A] of the errors in the column of mismatches."""
    size, squares = int(data[_PADDED]), spread(0.0)
    for k in range(WIDTH, WIDTH + size, WIDTH):
        error = load(data, k + _MISMATCH * size) * load(data, k + _WEIGHT * size)
        squares = fma(error, error, squares)
    value = math.sqrt(total(squares) / data[_POINTS])
    return value if value < math.inf else math.inf


@jit.inlined
def _write_errors(data: Any, errors: Any) -> None:
    start = WIDTH + _MISMATCH * int(data[_PADDED])
    for k in range(int(data[_POINTS])):
        errors[k] = data[start + k] * data[_STRINGS]


@jit.compiled
def _residual(data: Any, x: Any) -> float:
    _update_mismatches(data, x)
    return _rmse(data)


@jit.compiled
def _residual_errors(data: Any, x: Any, errors: Any) -> float:
    value = _residual(data, x)
    _write_errors(data, errors)
    return value


@jit.inlined
def _clipped(value: Any, limit: Any) -> Any:
    return min(min(value, limit) * -1.0, limit) * -1.0


@jit.inlined
def _first_step(data: Any, k: int, size: int) -> None:
    """Step by the mismatch, which is right where its slope is −1, as at short circuit."""
    i, f, ampere = load(data, k + _TRIAL * size), load(data, k + _MISMATCH * size), data[_AMPERE]
    step = where(abs(f) < 1e-9 * ampere, 1e-9 * ampere, _clipped(f, ampere))
    step = where(abs(step) < math.inf, step, -ampere)
    store(data, k + _TRIAL * size, i + step)
    store(data, k + _LAST * size, i)
    store(data, k + _LAST_MISMATCH * size, f)
    store(data, k + _FIRST_MISMATCH * size, abs(f) + 1e-9 * ampere)
    store(data, k + _POSITIVE * size, where(f > 0.0, i, math.nan))
    store(data, k + _NEGATIVE * size, where(f < 0.0, i, math.nan))
    store(data, k + _STEP * size, spread(math.inf))
    store(data, k + _ROOT * size, where(abs(f) < 1e-300, i, math.nan))


@jit.inlined
def _next_step(data: Any, k: int, size: int) -> bool:
    """Take a safeguarded secant step at eight points, and return whether any is unsolved."""
    a, fa = load(data, k + _LAST * size), load(data, k + _LAST_MISMATCH * size)
    b, fb = load(data, k + _TRIAL * size), load(data, k + _MISMATCH * size)
    positive = where(fb > 0.0, b, load(data, k + _POSITIVE * size))
    negative = where(fb < 0.0, b, load(data, k + _NEGATIVE * size))
    last, scale = b - a, abs(b) + data[_AMPERE]
    step = where(abs(fb) < 1e-300, 0.0, fb * last / (fa - fb))

    # The error of a secant step is about the product of the last two steps, if both are short.
    # At a pole the sign changes too, but there the mismatch has grown.
    error = abs(last) * (abs(step) + abs(last) * 1e-6)
    error = where(abs(last) < abs(step), abs(step) * scale * 0.01, error)
    half = abs(positive - negative) * 0.5
    found = where(error < scale * scale * 1e-17, b + step, math.nan)
    found = where(half < scale * 1e-15, b, found)
    found = where(load(data, k + _FIRST_MISMATCH * size) < abs(fb), math.nan, found)
    found = where(abs(fb) < 1e-300, b, found)
    root = load(data, k + _ROOT * size)
    root = where(abs(root) < math.inf, root, found)

    # Until the sign changes, steps double while the mismatch is large or falls slowly, since the
    # secant would creep down an exponential.
    onward = where(abs(fa) < abs(fb), last * -2.0, last * 2.0)
    slow = where(abs(onward) < abs(step), step, onward)
    free = where(abs(fb) * 4.0 < abs(fa), step, slow)
    free = where(scale < abs(fb), slow, free)
    free = where(scale * 1e-14 < abs(free), _clipped(free, scale * 4.0), onward)
    # After that, bisect if the step leaves the bracket or does not shrink, as in Brent's method.
    to_middle = (positive + negative) * 0.5 - b
    held = where(abs(step - to_middle) < half, step, to_middle)
    held = where(abs(step) * 2.0 < load(data, k + _STEP * size), held, to_middle)
    trial = b + where(half < math.inf, held, free)

    # Where the model is undefined, go halfway back to a trial at which it was defined.
    undefined = (fb != fb) & (fa == fa)  # Only NaN differs from itself.
    trial = where(undefined, a + last * 0.5, trial)
    store(data, k + _TRIAL * size, where(abs(root) < math.inf, b, trial))
    store(data, k + _LAST * size, where(undefined, a, b))
    store(data, k + _LAST_MISMATCH * size, where(undefined, fa, fb))
    store(data, k + _POSITIVE * size, positive)
    store(data, k + _NEGATIVE * size, negative)
    store(data, k + _STEP * size, where(half < math.inf, abs(last), math.inf))
    store(data, k + _ROOT * size, root)
    return any_of(~(abs(root) < math.inf))


@jit.compiled
def _current(data: Any, x: Any) -> float:
    """Solve the equation for i at all points together, starting from the measured currents."""
    size = int(data[_PADDED])
    for k in range(WIDTH, WIDTH + size, WIDTH):
        store(data, k + _TRIAL * size, load(data, k + _CURRENT * size))
    _update_mismatches(data, x)
    for k in range(WIDTH, WIDTH + size, WIDTH):
        _first_step(data, k, size)
    for _ in range(_MAX_STEPS):
        _update_mismatches(data, x)
        unsolved = False
        for k in range(WIDTH, WIDTH + size, WIDTH):
            unsolved |= _next_step(data, k, size)
        if not unsolved:
            break
    for k in range(WIDTH, WIDTH + size, WIDTH):
        error = load(data, k + _ROOT * size) - load(data, k + _CURRENT * size)
        store(data, k + _MISMATCH * size, error)
    return _rmse(data)


@jit.compiled
def _current_errors(data: Any, x: Any, errors: Any) -> float:
    value = _current(data, x)
    _write_errors(data, errors)
    return value
