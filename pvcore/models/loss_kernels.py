"""Objectives with another loss than the RMSE, computed from the errors of a model's objective."""

import math
from typing import Any

import numba
import numpy as np
from numba import types

from pvcore.compiled import jit
from pvcore.compiled.pointers import DOUBLES, at, call_objective, call_with_output
from pvcore.io.numbers import Floats
from pvcore.models.loss import Loss
from pvcore.models.objective import Objective
from pvcore.user_code.compiling import compiled_address

_RECORD = np.dtype(
    [(name, np.int64) for name in ("model", "model_data", "loss", "loss_data", "errors", "points")]
)
_RECORD_TYPE = numba.from_dtype(_RECORD)
_ARRAY = types.float64[::1]
_function: Any = None  # The user's, in each copy of `_users_loss`.


def with_loss(rmse: Objective, loss: str | Loss, measured: Floats) -> Objective:
    """Return the objective that has the errors of ``rmse``, and ``mae`` or a user's loss."""
    if isinstance(loss, Loss):
        function = compiled_address(
            _users_loss,
            loss.function,
            f"the loss {loss}",
            (_ARRAY, _ARRAY),
            _function="lambda errors, measured: function(errors, measured)",
        )
    else:
        function = jit.address(_mean_absolute, DOUBLES, DOUBLES)
    # The count, the measured currents, and room for the copy of them that a loss may overwrite.
    loss_data = np.concatenate(([len(measured)], measured, measured))
    errors = np.zeros(len(measured))
    fields = (rmse.with_errors(), rmse.address, function, loss_data.ctypes.data, errors.ctypes.data)
    return Objective(
        jit.address(_value, types.int64, DOUBLES),
        np.array([(*fields, len(measured))], _RECORD),
        rmse.dimensions,
        points=len(measured),
        with_errors=lambda: jit.address(_value_and_errors, types.int64, DOUBLES, DOUBLES),
        uses=(rmse, loss_data, errors),
    )


@jit.compiled
def _mean_absolute(data: Any, errors: Any) -> float:
    total = 0.0
    for k in range(int(data[0])):
        total += abs(errors[k])
    return total / data[0]


def _users_loss(data: Any, errors: Any) -> float:
    count = int(data[0])
    both = numba.carray(data, 1 + 2 * count)
    for k in range(1, 1 + count):
        data[count + k] = data[k]
    try:
        return float(_function(numba.carray(errors, count), both[1 + count :]))
    except Exception:
        return math.inf


@jit.inlined
def _reduced(record: Any, rmse: float) -> float:
    """The loss of the record's errors. A loss such as a median would hide a NaN among them."""
    if not rmse < math.inf:
        return math.inf
    value = call_objective(record.loss, record.loss_data, at(record.errors, np.float64))
    return value if abs(value) < math.inf else math.inf


@jit.compiled
def _value(address: int, x: Any) -> float:
    record = at(address, _RECORD_TYPE)
    errors = at(record.errors, np.float64)
    return _reduced(record, call_with_output(record.model, record.model_data, x, errors))


@jit.compiled
def _value_and_errors(address: int, x: Any, errors: Any) -> float:
    record = at(address, _RECORD_TYPE)
    rmse, copy = call_with_output(record.model, record.model_data, x, errors), record.errors
    for k in range(record.points):
        at(copy, np.float64)[k] = errors[k]
    return _reduced(record, rmse)
