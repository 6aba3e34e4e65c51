"""exp and expm1 without branches or calls, so that LLVM can vectorise a loop that uses them."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from pvcore.compiled.jit import FLAGS, inlined
from pvcore.compiled.simd import EXP2_COEFFICIENTS, ROUNDER

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts. The first has so few bits that its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_C = EXP2_COEFFICIENTS


@intrinsic
def _power_of_two(typing: Any, rounded: Any) -> Any:
    """2^k, from the sum k + ROUNDER."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        word = builder.bitcast(operands[0], context.get_value_type(types.int64))
        return builder.bitcast(builder.shl(word, word.type(52)), operands[0].type)

    return types.float64(types.float64), generate


@inlined
def _parts(x: float) -> tuple[float, float]:
    """A power of two and a small number p, such that exp(x) is that power times 1 + p."""
    x = 710.0 if x > 710.0 else x
    x = -709.0 if x < -709.0 else x
    rounded = x * _LOG2_E + ROUNDER
    k = rounded - ROUNDER
    r = (x - k * _LN2_HIGH - k * _LN2_LOW) * _LOG2_E
    s = r * r
    even = _C[0] + s * (_C[2] + s * (_C[4] + s * (_C[6] + s * (_C[8] + s * _C[10]))))
    odd = _C[1] + s * (_C[3] + s * (_C[5] + s * (_C[7] + s * _C[9])))
    return _power_of_two(rounded), r * even + s * odd


def exp(x: Any) -> Any:
    """e^x. Compiled, it is within 2 ulp, inf from 709.5 and 0 below −708.8."""
    return np.exp(x)


def expm1(x: Any) -> Any:
    """e^x − 1, which keeps its digits for a small x."""
    return np.expm1(x)


@overload(exp, jit_options=FLAGS | {"forceinline": True})
def _exp(x: Any) -> Any:
    def of_float(x: Any) -> Any:
        power, p = _parts(x)
        return power * (1.0 + p)

    return of_float if x == types.float64 else exp


@overload(expm1, jit_options=FLAGS | {"forceinline": True})
def _expm1(x: Any) -> Any:
    def of_float(x: Any) -> Any:
        power, p = _parts(x)
        return power * (1.0 + p) if x > 40.0 else power * p + (power - 1.0)

    return of_float if x == types.float64 else expm1
