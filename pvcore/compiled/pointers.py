"""Raw addresses in compiled code.

An optimizer reaches its objective through an address, so it is compiled once for every model.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

DOUBLES = types.CPointer(types.float64)


@intrinsic
def at(typing: Any, address: Any, kind: Any) -> Any:
    """What lies at ``address``: a record of the type ``kind``, or else a pointer to ``kind``."""
    target = kind.instance_type
    result = target if isinstance(target, types.Record) else types.CPointer(target)

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.inttoptr(operands[0], context.get_value_type(result))

    return result(types.int64, kind), generate


@intrinsic
def advanced(typing: Any, pointer: Any, count: Any) -> Any:
    """The pointer ``count`` entries further on."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.gep(operands[0], [operands[1]])

    return pointer(pointer, types.int64), generate


@intrinsic
def call_objective(typing: Any, function: Any, data: Any, point: Any) -> Any:
    """Call ``double function(double *data, double *point)``: two addresses and an array."""
    return types.float64(types.int64, types.int64, point), _call


@intrinsic
def call_with_output(typing: Any, function: Any, data: Any, point: Any, output: Any) -> Any:
    """The same for a function with a third argument, ``double *output``, which it fills."""
    return types.float64(types.int64, types.int64, point, output), _call


def _call(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    doubles = context.get_value_type(DOUBLES)
    pointers = [
        operand if kind == DOUBLES else context.make_array(kind)(context, builder, operand).data
        for kind, operand in zip(signature.args[2:], operands[2:], strict=True)
    ]
    pointers.insert(0, builder.inttoptr(operands[1], doubles))
    kind = ir.FunctionType(ir.DoubleType(), [doubles] * len(pointers))
    return builder.call(builder.inttoptr(operands[0], kind.as_pointer()), pointers)


@intrinsic
def never_inline(typing: Any) -> Any:
    """Keep the function that calls this apart from its callers, whose loops it would clutter."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.void(), generate


@intrinsic
def calloc(typing: Any, words: Any) -> Any:
    """The address of ``words`` zeroed 8-byte words from the C library, or 0."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(cgutils.voidptr_t, [word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "calloc")
        return builder.ptrtoint(builder.call(function, [operands[0], word(8)]), word)

    return types.int64(types.int64), generate


@intrinsic
def free(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        function = cgutils.get_or_insert_function(builder.module, kind, "free")
        builder.call(function, [builder.inttoptr(operands[0], cgutils.voidptr_t)])

    return types.void(types.int64), generate


def contiguous(array: Any) -> Any:
    """``np.ascontiguousarray``, with nothing to compile for an array that already is."""
    return np.ascontiguousarray(array)


@overload(contiguous, inline="always")
def _contiguous(array: Any) -> Any:
    def unchanged(array: Any) -> Any:
        return array

    return unchanged if array.layout == "C" else contiguous


def contiguous_in(room: Any, vector: Any) -> Any:
    """Like ``contiguous``, but any copy fills ``room``, so that nothing is allocated."""
    for j in range(len(room)):
        room[j] = vector[j]
    return room


@overload(contiguous_in, inline="always")
def _contiguous_in(room: Any, vector: Any) -> Any:
    def unchanged(room: Any, vector: Any) -> Any:
        return vector

    return unchanged if vector.layout == "C" else contiguous_in


@intrinsic
def retyped(typing: Any, record: Any, kind: Any) -> Any:
    """The memory of ``record`` as a record of the type ``kind``."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return operands[0]

    return kind.instance_type(record, kind), generate
