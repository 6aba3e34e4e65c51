"""Eight doubles as one value in compiled code.

LLVM maps them onto the vector registers that the processor has, so the same source is right
everywhere. ``+ - * /`` work lane by lane, and a float stands for eight copies of itself.
"""

import math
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
SPLITMIX_GAMMA, SPLITMIX_FACTORS = 0x9E3779B97F4A7C15, (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
# Adding this rounds a double to a whole number, and leaves that plus 1023 in the low bits.
ROUNDER = 1.5 * 2**52 + 1023
# (2^r − 1)/r on [−1/2, 1/2], lowest power first: a Chebyshev fit with an error of 1.3e-17.
EXP2_COEFFICIENTS = (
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
    mask = builder.bitcast(flags, ir.IntType(flags.type.count))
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
def root(typing: Any, value: Any) -> Any:
    """The square root, with inf for NaN."""

    def emit(builder: Any, lanes: Any) -> Any:
        roots = _call(builder, "sqrt", lanes)
        is_number = builder.fcmp_ordered("ord", roots, roots)
        return builder.select(is_number, roots, _spread(builder, math.inf))

    return _emitting(emit, value)


@intrinsic
def unless_zero(typing: Any, value: Any, test: Any) -> Any:
    """``value``, with 0 in the lanes where ``test`` is 0."""

    def emit(builder: Any, lanes: Any, tested: Any) -> Any:
        zero = _spread(builder, 0.0)
        return builder.select(builder.fcmp_ordered("==", tested, zero), zero, lanes)

    return _emitting(emit, value, test)


@intrinsic
def at_most(typing: Any, value: Any, limit: Any) -> Any:
    """``value``, lowered to ``limit``. A NaN value stays, and a NaN limit is no limit."""
    return _emitting(lambda builder, lanes, top: _capped(builder, lanes, ">", top), value, limit)


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes where a < b, and ``otherwise`` in the rest, those with NaN included."""

    def emit(builder: Any, left: Any, right: Any, chosen: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), chosen, other)

    return _emitting(emit, a, b, then, otherwise)


@intrinsic
def if_drawn(typing: Any, state: Any, limit: Any, forced: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lane ``forced`` and where a draw is below ``limit``, else ``otherwise``.

    The draws are the top 53 bits of the eight words that SplitMix64 gives after ``state``.
    """

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        def each(value: Any) -> Any:
            if isinstance(value, int):
                return _INTEGERS([value] * WIDTH)
            first = builder.insert_element(_INTEGERS(ir.Undefined), value, ir.IntType(32)(0))
            return _shuffled(builder, first, [0] * WIDTH)

        steps = _INTEGERS([SPLITMIX_GAMMA * (lane + 1) % 2**64 for lane in range(WIDTH)])
        z = builder.add(each(operands[0]), steps)
        for shift, factor in zip((30, 27), SPLITMIX_FACTORS, strict=True):
            z = builder.mul(builder.xor(z, builder.lshr(z, each(shift))), each(factor))
        draws = builder.lshr(builder.xor(z, builder.lshr(z, each(31))), each(11))
        below = builder.icmp_signed("<", draws, each(operands[1]))
        is_forced = builder.icmp_signed("==", _INTEGERS(list(range(WIDTH))), each(operands[2]))
        return builder.select(builder.or_(below, is_forced), *operands[3:])

    return _LANES(types.uint64, types.int64, types.int64, _LANES, _LANES), generate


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
        rounded = builder.fadd(t, _spread(builder, ROUNDER))
        r = builder.fsub(t, builder.fsub(rounded, _spread(builder, ROUNDER)))
        exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([52] * WIDTH))
        # Horner's scheme for even and odd powers apart: the two chains run side by side.
        square, halves = builder.fmul(r, r), []
        for *lower, half in ((1.0, *EXP2_COEFFICIENTS[1::2]), EXP2_COEFFICIENTS[0::2]):
            for coefficient in reversed(lower):
                half = _call(builder, "fmuladd", half, square, coefficient)
            halves.append(half)
        fraction = _call(builder, "fmuladd", halves[1], r, halves[0])
        return builder.fmul(fraction, builder.bitcast(exponent, _DOUBLES))

    return _emitting(emit, power)


@intrinsic
def scratch(typing: Any) -> Any:
    """A pointer to room on the stack for eight times eight doubles."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(_DOUBLES, WIDTH))
        return builder.bitcast(room, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(), generate


@intrinsic
def load(typing: Any, pointer: Any, index: Any) -> Any:
    """The eight doubles from ``pointer[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.load(_place(builder, *operands), align=8, typ=_DOUBLES)

    return _LANES(pointer, types.int64), generate


@intrinsic
def column(typing: Any, pointer: Any, index: Any, stride: Any) -> Any:
    """Entry ``index`` of each of eight rows that start ``stride`` doubles apart."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        start, offset, step = operands
        lanes = _DOUBLES(ir.Undefined)
        for lane in range(WIDTH):
            place = builder.add(offset, builder.mul(step, step.type(lane)))
            entry = builder.load(builder.gep(start, [place]), typ=ir.DoubleType())
            lanes = builder.insert_element(lanes, entry, ir.IntType(32)(lane))
        return lanes

    return _LANES(pointer, types.int64, types.int64), generate


@intrinsic
def four_between(typing: Any, values: Any, start: Any, low: Any, high: Any) -> Any:
    """Whether four entries from ``start`` on are in bounds. All three arrays are contiguous."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        def four(k: int) -> Any:
            array = context.make_array(signature.args[k])(context, builder, operands[k])
            kind = ir.VectorType(ir.DoubleType(), 4)
            place = builder.bitcast(builder.gep(array.data, [operands[1]]), kind.as_pointer())
            return builder.load(place, align=8, typ=kind)

        entries = four(0)
        below = builder.fcmp_unordered("<", entries, four(2))
        above = builder.fcmp_unordered(">", entries, four(3))
        return builder.not_(_any(builder, builder.or_(below, above)))

    return types.boolean(values, types.int64, low, high), generate


@intrinsic
def store(typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        builder.store(operands[2], _place(builder, *operands[:2]), align=8)

    return types.void(pointer, types.int64, _LANES), generate


def _place(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _DOUBLES.as_pointer())
