"""Eight doubles as one value in compiled code.

LLVM maps them onto the vector registers that the processor has, so the same source is right
everywhere. ``+ - * /`` work lane by lane, and a float stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
# Adding this rounds a double to a whole number, and leaves that plus 1023 in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
# (2^r − 1)/r on [−1/2, 1/2], lowest power first: a Chebyshev fit with an error of 1.3e-17.
_EXP2 = (
    0.6931471805599453,
    0.24022650695910097,
    0.0555041086648216,
    0.009618129107606888,
    0.0013333558146416936,
    0.0001540353044173605,
    1.525273382983612e-05,
    1.321544258792169e-06,
    1.0178062445845774e-07,
    7.072585949269223e-09,
    4.4549605981865186e-10,
)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _emitting(emit: Callable[..., Any], *kinds: Any, returns: Any = _LANES) -> Any:
    """An intrinsic whose code is ``emit(builder, *operands)``, with floats spread over lanes."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return emit(builder, *(_spread(builder, operand) for operand in operands))

    return returns(*(kind if kind == _LANES else types.float64 for kind in kinds)), generate


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value, float):
        return _DOUBLES([value] * WIDTH)
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * WIDTH)


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), WIDTH)(order))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [_spread(builder, operand) for operand in operands])


def _capped(builder: Any, value: Any, comparison: str, limit: Any) -> Any:
    limit = _spread(builder, limit)
    return builder.select(builder.fcmp_ordered(comparison, value, limit), limit, value)


def _any(builder: Any, flags: Any) -> Any:
    mask = builder.bitcast(flags, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


def _arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _emitting(getattr(ir.IRBuilder, instruction), a, b)

    @overload(operation, inline="always")
    def implementation(a: Any, b: Any) -> Any:
        def inline(a: Any, b: Any) -> Any:
            return apply(a, b)

        return inline if _LANES in (a, b) else None


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """Eight copies of a float."""
    return _emitting(lambda builder, lanes: lanes, value)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the processor can."""
    return _emitting(lambda builder, *operands: _call(builder, "fmuladd", *operands), a, b, c)


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    return _emitting(lambda builder, lanes: _call(builder, "fabs", lanes), value)


@intrinsic
def at_most(typing: Any, value: Any, limit: Any) -> Any:
    """``value``, lowered to ``limit``. A NaN value stays, and a NaN limit is no limit."""
    return _emitting(lambda builder, lanes, top: _capped(builder, lanes, ">", top), value, limit)


@intrinsic
def any_above(typing: Any, value: Any, limit: Any) -> Any:
    def emit(builder: Any, lanes: Any, top: Any) -> Any:
        return _any(builder, builder.fcmp_ordered(">", lanes, top))

    return _emitting(emit, value, limit, returns=types.boolean)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def emit(builder: Any, lanes: Any) -> Any:
        for distance in (4, 2, 1):
            partners = [lane ^ distance for lane in range(WIDTH)]
            lanes = builder.fadd(lanes, _shuffled(builder, lanes, partners))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return _emitting(emit, value, returns=types.float64)


@intrinsic
def exp2(typing: Any, power: Any) -> Any:
    """2^power within 2 ulp, without branches. It is inf from 1023.5 and 0 below −1022.5."""

    def emit(builder: Any, t: Any) -> Any:
        t = _capped(builder, _capped(builder, t, ">", 1024.0), "<", -1023.0)
        rounded = builder.fadd(t, _spread(builder, _ROUNDER))
        r = builder.fsub(t, builder.fsub(rounded, _spread(builder, _ROUNDER)))
        exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([52] * WIDTH))
        # Estrin's scheme: its steps can run side by side, where Horner's wait for each other.
        terms: list[Any] = list(_EXP2)
        step = r
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd = terms[-1:] if len(terms) % 2 else []
            terms = [_call(builder, "fmuladd", high, step, low) for low, high in pairs] + odd
            step = builder.fmul(step, step)
        fraction = _call(builder, "fmuladd", terms[0], r, 1.0)
        return builder.fmul(fraction, builder.bitcast(exponent, _DOUBLES))

    return _emitting(emit, power)


@intrinsic
def load(typing: Any, pointer: Any, index: Any) -> Any:
    """The eight doubles from ``pointer[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.load(_place(builder, *operands), align=8, typ=_DOUBLES)

    return _LANES(pointer, types.int64), generate


@intrinsic
def all_between(typing: Any, values: Any, start: Any, low: Any, high: Any) -> Any:
    """Whether eight entries from ``start`` on, or as many as ``values`` has left, are in bounds.

    All three are contiguous arrays, and ``low`` and ``high`` are long enough for eight.
    """

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        first = operands[1]
        array, *bounds = (
            context.make_array(signature.args[k])(context, builder, operands[k]) for k in (0, 2, 3)
        )
        lower, upper = (
            builder.load(_place(builder, bound.data, first), align=8, typ=_DOUBLES)
            for bound in bounds
        )
        left = _spread(builder, builder.sitofp(builder.sub(array.nitems, first), ir.DoubleType()))
        present = builder.fcmp_ordered("<", _DOUBLES([float(k) for k in range(WIDTH)]), left)
        arguments = [_place(builder, array.data, first), ir.IntType(32)(8), present, lower]
        kind = ir.FunctionType(_DOUBLES, [argument.type for argument in arguments])
        name = f"llvm.masked.load.v{WIDTH}f64.p0"
        lanes = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
        beyond = builder.or_(
            builder.fcmp_unordered("<", lanes, lower), builder.fcmp_unordered(">", lanes, upper)
        )
        return builder.not_(_any(builder, beyond))

    return types.boolean(values, types.int64, low, high), generate


@intrinsic
def store(typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        builder.store(operands[2], _place(builder, *operands[:2]), align=8)

    return types.void(pointer, types.int64, _LANES), generate


def _place(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _DOUBLES.as_pointer())
