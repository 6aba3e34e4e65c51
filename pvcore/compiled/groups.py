"""Groups of eight members, and the matrices that hold them.

In a matrix that is stored by coordinate, one coordinate of eight adjacent members is one load.
``indexing.py`` says what ``x[i]`` means for such a group ``i``.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from pvcore.compiled.lanes import INTEGERS, LANE_NUMBERS, WIDTH, LanesType, converted, repeated

_WORD = ir.IntType(64)


class ByCoordinate(types.Array):
    """A matrix whose columns are contiguous, and padded to whole groups. A slice is not one."""

    def __init__(self) -> None:
        super().__init__(types.float64, 2, "A", name="matrix by coordinate")


class GroupType(LanesType):
    """Adjacent indices from ``first`` on. The lanes past ``last`` repeat it."""


class _Indices(types.SimpleIteratorType):
    def __init__(self, index: Any) -> None:
        super().__init__(f"iterator of {index}", index)


GROUP = GroupType(types.int32, "Group")


def register_struct(kind: Any, **fields: Any) -> None:
    @register_model(kind)
    class Model(models.StructModel):
        def __init__(self, manager: Any, instance: Any) -> None:
            super().__init__(manager, instance, list(fields.items()))


register_model(ByCoordinate)(models.ArrayModel)
register_struct(GroupType, first=types.int64, last=types.int64)
register_struct(_Indices, next=types.EphemeralPointer(types.int64), count=types.int64)


@intrinsic
def matrix_at(typing: Any, address: Any, rows: Any, columns: Any) -> Any:
    """The matrix by coordinate that lies at ``address``. Its rows are whole groups."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.inttoptr(operands[0], array.data.type)
        strides = [_WORD(8), builder.mul(operands[1], _WORD(8))]
        context.populate_array(
            array,
            data=data,
            shape=list(operands[1:]),
            strides=strides,
            itemsize=_WORD(8),
            meminfo=None,
        )
        return array._getvalue()

    return ByCoordinate()(*[types.int64] * 3), generate


@intrinsic
def first_rows(typing: Any, x: Any, count: Any) -> Any:
    """``x[:count]``, for a count up to its length. A matrix by coordinate remains one."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        array = context.make_array(x)(context, builder, operands[0])
        array.shape = builder.insert_value(array.shape, operands[1], 0)
        array.nitems = builder.mul(operands[1], builder.extract_value(array.shape, 1))
        return impl_ret_borrowed(context, builder, x, array._getvalue())

    return x(x, types.int64), generate


@intrinsic
def group_at(typing: Any, x: Any, first: Any) -> Any:
    """The index of up to eight rows from ``first`` on, of a matrix that is stored in any way."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        shape = context.make_array(x)(context, builder, operands[0]).shape
        group = _group(context, builder, operands[1], builder.extract_value(shape, 0))
        return context.cast(builder, group, GROUP, signature.return_type)

    return (GROUP if isinstance(x, ByCoordinate) else INTEGERS)(x, types.int64), generate


def groups(x: Any) -> Any:
    """Iterate over the members of ``x``: eight at a time if it is stored by coordinate."""
    return range(len(x))


@type_callable(groups)
def _type_groups(context: Any) -> Any:
    def typer(x: Any) -> Any:
        index = GROUP if isinstance(x, ByCoordinate) else types.int64
        return _Indices(index) if isinstance(x, types.Array) else None

    return typer


@lower_builtin(groups, types.Array)
def _groups(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    shape = context.make_array(signature.args[0])(context, builder, operands[0]).shape
    indices = context.make_helper(builder, signature.return_type)
    indices.next = cgutils.alloca_once_value(builder, _WORD(0))
    indices.count = builder.extract_value(shape, 0)
    return indices._getvalue()


@lower_builtin("iternext", _Indices)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, operands: Any, result: Any) -> None:
    indices = context.make_helper(builder, signature.args[0], operands[0])
    first, grouped = builder.load(indices.next), signature.args[0].yield_type == GROUP
    builder.store(builder.add(first, _WORD(WIDTH if grouped else 1)), indices.next)
    result.set_valid(builder.icmp_signed("<", first, indices.count))
    result.yield_(_group(context, builder, first, indices.count) if grouped else first)


def _group(context: Any, builder: Any, first: Any, count: Any) -> Any:
    group, end = context.make_helper(builder, GROUP), builder.add(first, _WORD(WIDTH))
    end = builder.select(builder.icmp_signed("<", end, count), end, count)
    group.first, group.last = first, builder.sub(end, _WORD(1))
    return group._getvalue()


def lanes_of(builder: Any, group: Any) -> tuple[Any, Any]:
    """The indices of a group's lanes, and whether each is that of a member."""
    first, last = (_in_each_lane(builder, index) for index in (group.first, group.last))
    indices = builder.add(first, LANE_NUMBERS)
    return indices, builder.icmp_signed("<=", indices, last)


def _in_each_lane(builder: Any, index: Any) -> Any:
    return repeated(builder, builder.trunc(index, LANE_NUMBERS.type.element))


@lower_cast(GroupType, LanesType)
def _as_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    group = context.make_helper(builder, source, value)
    indices, present = lanes_of(builder, group)
    indices = builder.select(present, indices, _in_each_lane(builder, group.last))
    return converted(context, builder, INTEGERS, target, indices)
