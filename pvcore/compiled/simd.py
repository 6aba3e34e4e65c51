"""Functions of lanes of doubles that kernels need, beyond the operators of ``lanes.py``."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pvcore.compiled.lanes import (
    FLOATS,
    INTEGERS,
    LANE_NUMBERS,
    WIDTH,
    LanesType,
    any_set,
    llvm_call,
    shuffled,
)

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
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


def _emitting(emit: Callable[..., Any], *operands: Any, returns: Any = FLOATS) -> Any:
    """An intrinsic whose code is ``emit(builder, *operands)``, with floats spread over lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *values)

    return returns(*[FLOATS] * len(operands)), generate


def _spread(value: Any) -> Any:
    return _DOUBLES([value] * WIDTH) if isinstance(value, float) else value


def _call(builder: Any, name: str, *operands: Any) -> Any:
    return llvm_call(builder, name, *map(_spread, operands))


def _capped(builder: Any, value: Any, comparison: str, limit: float) -> Any:
    beyond = builder.fcmp_ordered(comparison, value, _spread(limit))
    return builder.select(beyond, _spread(limit), value)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """The integers 0 to 7."""
    return INTEGERS(), lambda context, builder, signature, operands: LANE_NUMBERS


@intrinsic
def high_product(typing: Any, a: Any, b: Any) -> Any:
    """The upper half of the product of two integers whose 32 bits are taken as unsigned."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        product = builder.mul(*(builder.zext(operand, _INTEGERS) for operand in operands))
        return builder.trunc(builder.lshr(product, _INTEGERS([32] * WIDTH)), operands[0].type)

    return INTEGERS(INTEGERS, INTEGERS), generate


@intrinsic
def free_index(typing: Any, place: Any, taken: Any) -> Any:
    """The index that has ``place`` free ones before it, where those in a tuple are ``taken``."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        index, others = operands[0], cgutils.unpack_tuple(builder, operands[1])
        for _ in others:  # Stepping past one may bring another within reach.
            passed = [builder.icmp_signed("<=", other, index) for other in others]
            index = reduce(builder.add, (builder.zext(p, index.type) for p in passed), operands[0])
        return index

    return INTEGERS(INTEGERS, types.UniTuple(INTEGERS, len(taken))), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """Eight copies of a float."""
    return _emitting(lambda builder, lanes: lanes, value)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the processor can."""
    return _emitting(lambda builder, *operands: _call(builder, "fmuladd", *operands), a, b, c)


@intrinsic
def root(typing: Any, value: Any) -> Any:
    """The square root, with inf for NaN."""

    def emit(builder: Any, lanes: Any) -> Any:
        roots = _call(builder, "sqrt", lanes)
        is_number = builder.fcmp_ordered("ord", roots, roots)
        return builder.select(is_number, roots, _spread(math.inf))

    return _emitting(emit, value)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def emit(builder: Any, lanes: Any) -> Any:
        for distance in (4, 2, 1):
            partners = [lane ^ distance for lane in range(WIDTH)]
            lanes = builder.fadd(lanes, shuffled(builder, lanes, partners))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return _emitting(emit, value, returns=types.float64)


@intrinsic
def exp2(typing: Any, power: Any) -> Any:
    """2^power within 2 ulp, without branches. It is inf from 1023.5 and 0 below −1022.5."""

    def emit(builder: Any, t: Any) -> Any:
        t = _capped(builder, _capped(builder, t, ">", 1024.0), "<", -1023.0)
        rounded = builder.fadd(t, _spread(ROUNDER))
        r = builder.fsub(t, builder.fsub(rounded, _spread(ROUNDER)))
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
def load(typing: Any, source: Any, index: Any) -> Any:
    """The eight entries from ``source[index]`` on, of a pointer or a contiguous array."""
    lanes = LanesType(source.dtype)

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        place = _place(context, builder, signature, operands)
        return builder.load(place, align=8, typ=context.get_value_type(lanes))

    return lanes(source, types.int64), generate


@intrinsic
def load_halves(typing: Any, words: Any, index: Any) -> Any:
    """Like ``load``, from an array of 64-bit words that is taken as twice as many integers."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        start = context.make_array(words)(context, builder, operands[0]).data
        kind = LANE_NUMBERS.type
        place = builder.gep(builder.bitcast(start, kind.element.as_pointer()), [operands[1]])
        return builder.load(builder.bitcast(place, kind.as_pointer()), align=4, typ=kind)

    return INTEGERS(words, types.int64), generate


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
        return builder.not_(any_set(builder, builder.or_(below, above)))

    return types.boolean(values, types.int64, low, high), generate


@intrinsic
def store(typing: Any, target: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        builder.store(operands[2], _place(context, builder, signature, operands), align=8)

    return types.void(target, types.int64, LanesType(target.dtype)), generate


def _place(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    kind, start = signature.args[0], operands[0]
    if isinstance(kind, types.Array):
        start = context.make_array(kind)(context, builder, start).data
    lanes = context.get_value_type(LanesType(kind.dtype))
    return builder.bitcast(builder.gep(start, [operands[1]]), lanes.as_pointer())
