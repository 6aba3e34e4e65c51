"""Indexing arrays with eight members at once. Importing this teaches it to numba.

With a group or any lanes of integers as ``i``, ``f[i]`` is lanes and ``x[i]`` is eight rows. Entry
``j`` of those rows, or ``x[i, j]``, is lanes again.
"""

import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import lower_builtin, overload, type_callable

from pvcore.compiled import jit
from pvcore.compiled.groups import (
    GROUP,
    ByCoordinate,
    GroupType,
    group_at,
    lanes_of,
    register_struct,
)
from pvcore.compiled.lanes import FLOATS, INTEGERS, WIDTH, LanesType, llvm_call, where
from pvcore.compiled.simd import lane_numbers, store

_WORD = ir.IntType(64)


class _Rows(types.Type):
    def __init__(self, adjacent: bool) -> None:
        self.adjacent = adjacent
        super().__init__("rows of a group" if adjacent else "rows of other members")


# The address of entry j in lane k is start + indices[k]·stride + j·step.
register_struct(
    _Rows,
    start=types.voidptr,
    indices=INTEGERS,
    stride=types.int64,
    step=types.int64,
    length=types.int64,
)


@jit.inlined
def read_block(block: Any, points: Any, first: int) -> None:
    """Copy up to eight rows, from ``first`` on, to ``block`` by coordinate. NaN fills it up."""
    rows, present = points[group_at(points, first)], lane_numbers() < len(points) - first
    for j in range(points.shape[1]):
        store(block, j * WIDTH, where(present, rows[j], math.nan))


def _entry_type(container: Any, index: Any, writing: bool) -> Any:
    """The type of ``container[index]``, or None if it has nothing to do with lanes."""
    if isinstance(container, _Rows) and isinstance(index, types.Integer):
        adjacent, entry = container.adjacent, FLOATS
    elif isinstance(container, types.Array) and index in (GROUP, INTEGERS):
        adjacent = index == GROUP
        if container.ndim == 1 and container.dtype in (types.float64, types.int64):
            if adjacent and container.layout != "C":
                raise TypingError("a group needs a vector whose entries are adjacent")
            entry = FLOATS if container.dtype == types.float64 else INTEGERS
        elif container.ndim == 2 and container.dtype == types.float64 and not writing:
            if adjacent and not isinstance(container, ByCoordinate):
                raise TypingError("a group needs a matrix from kit.by_coordinate, and no slice")
            entry = _Rows(adjacent)
        else:
            return None
    else:
        return None
    if writing and not adjacent:
        raise TypingError("a group can write only to its own members")
    return entry


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    def typer(container: Any, index: Any) -> Any:
        entry = _entry_type(container, index, writing=False)
        return entry and entry(container, index if isinstance(index, LanesType) else types.int64)

    return typer


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    def typer(container: Any, index: Any, value: Any) -> Any:
        entry = _entry_type(container, index, writing=True)
        index = index if isinstance(index, LanesType) else types.int64
        return entry and types.none(container, index, entry)

    return typer


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda rows: types.int64 if isinstance(rows, _Rows) else None


@lower_builtin(len, _Rows)
def _len(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return context.make_helper(builder, signature.args[0], operands[0]).length


def _is_pair(array: Any, index: Any) -> bool:
    is_pair = isinstance(index, types.BaseTuple) and len(index) == 2
    return isinstance(array, types.Array) and is_pair and isinstance(index[0], LanesType)


@overload(operator.getitem, jit_options=jit.FLAGS | {"forceinline": True})
def _get_pair(array: Any, index: Any) -> Any:
    def get(array: Any, index: Any) -> Any:
        return array[index[0]][index[1]]

    return get if _is_pair(array, index) else None


@overload(operator.setitem, jit_options=jit.FLAGS | {"forceinline": True})
def _set_pair(array: Any, index: Any, value: Any) -> Any:
    def put(array: Any, index: Any, value: Any) -> None:
        array[index[0]][index[1]] = value

    return put if _is_pair(array, index) else None


def _each(builder: Any, indices: Any) -> list[Any]:
    single = (builder.extract_element(indices, ir.IntType(32)(lane)) for lane in range(WIDTH))
    return [builder.zext(index, _WORD) for index in single]


def _check(context: Any, builder: Any, indices: list[Any], length: Any) -> None:
    if context.enable_boundscheck:
        for index in indices:
            cgutils.do_boundscheck(context, builder, index, length)


def _gather(builder: Any, start: Any, indices: Any, stride: Any, kind: Any) -> Any:
    # Single loads, since the gather instructions of most processors are slower.
    lanes = kind(ir.Undefined)
    for lane, index in enumerate(_each(builder, indices)):
        place = builder.gep(start, [builder.mul(index, stride)])
        entry = builder.load(builder.bitcast(place, kind.element.as_pointer()), typ=kind.element)
        lanes = builder.insert_element(lanes, entry, ir.IntType(32)(lane))
    return lanes


def _locate(context: Any, builder: Any, signature: Any, operands: Any) -> tuple[Any, Any, Any]:
    """An array, the address of a group's first row or else of row 0, and the stride [bytes]."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, operands[0])
    start = builder.bitcast(array.data, cgutils.voidptr_t)
    length, stride = builder.extract_value(array.shape, 0), builder.extract_value(array.strides, 0)
    if isinstance(kind, ByCoordinate) or (kind.ndim, kind.layout) == (1, "C"):
        stride = _WORD(8)  # As a constant, it is free in an address.
    if signature.args[1] != GROUP:
        _check(context, builder, _each(builder, operands[1]), length)
        return array, start, stride
    group = context.make_helper(builder, GROUP, operands[1])
    _check(context, builder, [group.last], length)
    return array, builder.gep(start, [builder.mul(group.first, stride)]), stride


def _stored_type(context: Any, array: Any) -> Any:
    return ir.VectorType(context.get_data_type(array.dtype), WIDTH)


def _transfer(context: Any, builder: Any, group: Any, place: Any, room: Any, storing: bool) -> None:
    """Copy a group's entries of a vector from or to ``room``, and touch none past its last."""
    group, kind = context.make_helper(builder, GROUP, group), room.type.pointee
    place = builder.bitcast(place, kind.as_pointer())
    source, target = (room, place) if storing else (place, room)
    is_whole = builder.icmp_signed("==", builder.sub(group.last, group.first), _WORD(WIDTH - 1))
    with builder.if_else(is_whole, likely=True) as (whole, partial):
        with whole:
            builder.store(builder.load(source, align=8, typ=kind), target, align=8)
        with partial:
            masked = [place, ir.IntType(32)(8), lanes_of(builder, group)[1]]
            suffix = f"v{WIDTH}{kind.element.intrinsic_name}.p0"
            if storing:
                name, result, operands = "store", ir.VoidType(), [builder.load(room), *masked]
            else:
                name, result, operands = "load", kind, [*masked, kind(None)]
            declared = ir.FunctionType(result, [operand.type for operand in operands])
            name = f"llvm.masked.{name}.{suffix}"
            function = cgutils.get_or_insert_function(builder.module, declared, name)
            loaded = builder.call(function, operands)
            if not storing:
                builder.store(loaded, room)


@lower_builtin(operator.getitem, types.Array, LanesType)
def _get_members(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    array, start, stride = _locate(context, builder, signature, operands)
    adjacent = signature.args[1] == GROUP
    if isinstance(signature.return_type, _Rows):
        rows = context.make_helper(builder, signature.return_type)
        rows.start, rows.stride = start, stride
        rows.step = builder.extract_value(array.strides, 1)
        rows.length = builder.extract_value(array.shape, 1)
        if not adjacent:
            rows.indices = operands[1]
        return rows._getvalue()
    kind = _stored_type(context, signature.args[0])
    if adjacent:
        room = cgutils.alloca_once(builder, kind)
        _transfer(context, builder, operands[1], start, room, storing=False)
        lanes = builder.load(room)
    else:
        lanes = _gather(builder, start, operands[1], stride, kind)
    if signature.return_type == INTEGERS:
        return builder.trunc(lanes, context.get_value_type(INTEGERS))
    return lanes


@lower_builtin(operator.setitem, types.Array, GroupType, LanesType)
def _set_members(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    start, lanes = _locate(context, builder, signature, operands)[1], operands[2]
    if signature.args[2] == INTEGERS:
        lanes = builder.sext(lanes, _stored_type(context, signature.args[0]))
    room = cgutils.alloca_once_value(builder, lanes)
    _transfer(context, builder, operands[1], start, room, storing=True)
    return context.get_dummy_value()


def _column(context: Any, builder: Any, signature: Any, operands: Any) -> tuple[Any, Any]:
    rows = context.make_helper(builder, signature.args[0], operands[0])
    _check(context, builder, [operands[1]], rows.length)
    return builder.gep(rows.start, [builder.mul(operands[1], rows.step)]), rows


@lower_builtin(operator.getitem, _Rows, types.Integer)
def _get_coordinate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    start, rows = _column(context, builder, signature, operands)
    kind = context.get_value_type(FLOATS)
    if not signature.args[0].adjacent:
        return _gather(builder, start, rows.indices, rows.stride, kind)
    return builder.load(builder.bitcast(start, kind.as_pointer()), align=8, typ=kind)


@lower_builtin(operator.setitem, _Rows, types.Integer, LanesType)
def _set_coordinate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    start = _column(context, builder, signature, operands)[0]
    # The fence keeps LLVM from making a masked store of a `where`, which takes AMD's Zen 2 and 3
    # some twenty cycles.
    lanes = llvm_call(builder, "arithmetic.fence", operands[2])
    builder.store(lanes, builder.bitcast(start, lanes.type.as_pointer()), align=8)
    return context.get_dummy_value()
