"""Eight numbers as one value in compiled code, and Python's operators for such values.

LLVM maps them onto the vector registers that the processor has, so the same source is right
everywhere. Operators work lane by lane, and a plain number stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

WIDTH = 8
LANE_NUMBERS = ir.VectorType(ir.IntType(32), WIDTH)(list(range(WIDTH)))

_ELEMENTS = {
    types.boolean: ir.IntType(1),
    types.int32: ir.IntType(32),  # Enough for indices, and eight fit one register of AVX2.
    types.uint64: ir.IntType(64),
    types.float64: ir.DoubleType(),
}


class LanesType(types.Type):
    def __init__(self, dtype: Any, name: str = "Lanes") -> None:
        self.dtype = dtype
        super().__init__(f"{name}({dtype})")

    def unify(self, context: Any, other: Any) -> Any:
        return common_type(self, other)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if common_type(self, other) == self else None


BOOLEANS, INTEGERS, WORDS, FLOATS = map(LanesType, _ELEMENTS)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(_ELEMENTS[kind.dtype], WIDTH))


def common_type(*kinds: Any) -> Any:
    """The lanes that can hold all of these, or None unless they are lanes and numbers."""
    dtypes = [kind.dtype for kind in kinds if isinstance(kind, LanesType)]
    numbers = [kind for kind in kinds if not isinstance(kind, LanesType)]
    if not dtypes or not all(
        isinstance(kind, types.Boolean | types.Integer | types.Float) for kind in numbers
    ):
        return None
    if any(isinstance(kind, types.Float) for kind in dtypes + numbers):
        return FLOATS
    if types.uint64 in dtypes:
        return WORDS
    return (
        BOOLEANS if all(isinstance(kind, types.Boolean) for kind in dtypes + numbers) else INTEGERS
    )


def shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(ir.IntType(32), WIDTH)(order))


def repeated(builder: Any, value: Any) -> Any:
    """Eight copies of an LLVM value."""
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return shuffled(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * WIDTH)


def any_set(builder: Any, flags: Any) -> Any:
    mask = builder.bitcast(flags, ir.IntType(flags.type.count))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


def llvm_call(builder: Any, name: str, *operands: Any) -> Any:
    """Call one of LLVM's own functions on lanes of floats."""
    kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, operands)


@lower_cast(types.Boolean, LanesType)
@lower_cast(types.Number, LanesType)
def _from_number(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return repeated(builder, context.cast(builder, value, source, target.dtype))


@lower_cast(types.IntegerLiteral, LanesType)
@lower_cast(types.BooleanLiteral, LanesType)
def _from_literal(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return repeated(builder, context.get_constant(target.dtype, source.literal_value))


@lower_cast(LanesType, LanesType)
def converted(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    kind = context.get_value_type(target)
    if value.type == kind:
        return value
    if target != FLOATS:
        return builder.zext(value, kind)
    return (builder.sitofp if source.dtype == types.int32 else builder.uitofp)(value, kind)


def _define(
    functions: list[Any], emitters: dict[Any, Callable[..., Any]], returns: Any = None
) -> None:
    """Give functions of two operands a meaning for lanes: the first of ``emitters`` that fits."""

    def typer(a: Any, b: Any) -> Any:
        common = common_type(a, b)
        for kind in emitters if common else ():
            if common_type(kind, common) == kind:
                return (returns or kind)(kind, kind)
        return None

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return emitters[signature.args[0]](builder, *operands)

    for function in functions:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, LanesType, LanesType)(generate)


def _comparisons(sign: str) -> dict[Any, Callable[..., Any]]:
    floats = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return {
        INTEGERS: lambda builder, a, b: builder.icmp_signed(sign, a, b),
        FLOATS: lambda builder, a, b: floats(builder, sign, a, b),
    }


def _extremes(sign: str) -> dict[Any, Callable[..., Any]]:
    """As in Python, the first operand stays if either is NaN. The kernels rely on that."""

    def choosing(compare: Callable[..., Any]) -> Callable[..., Any]:
        return lambda builder, a, b: builder.select(compare(builder, b, a), b, a)

    return {kind: choosing(compare) for kind, compare in _comparisons(sign).items()}


_IR = ir.IRBuilder
for _name, _emitters in {
    "add": {INTEGERS: _IR.add, WORDS: _IR.add, FLOATS: _IR.fadd},
    "sub": {INTEGERS: _IR.sub, WORDS: _IR.sub, FLOATS: _IR.fsub},
    "mul": {INTEGERS: _IR.mul, WORDS: _IR.mul, FLOATS: _IR.fmul},
    "truediv": {FLOATS: _IR.fdiv},
    "and": dict.fromkeys((BOOLEANS, INTEGERS, WORDS), _IR.and_),
    "or": dict.fromkeys((BOOLEANS, INTEGERS, WORDS), _IR.or_),
    "xor": dict.fromkeys((BOOLEANS, INTEGERS, WORDS), _IR.xor),
    "lshift": {INTEGERS: _IR.shl, WORDS: _IR.shl},
    "rshift": {INTEGERS: _IR.ashr, WORDS: _IR.lshr},
}.items():
    _define([getattr(operator, f"__{_name}__"), getattr(operator, f"__i{_name}__")], _emitters)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define([getattr(operator, _name)], _comparisons(_sign), BOOLEANS)
_define([min], _extremes("<"))
_define([max], _extremes(">"))


def _define_unary(function: Any, kind: Any, emit: Callable[..., Any], returns: Any = None) -> None:
    def typer(value: Any) -> Any:
        return (returns or kind)(kind) if value == kind else None

    type_callable(function)(lambda context: typer)
    lower_builtin(function, kind)(lambda context, builder, _, operands: emit(builder, *operands))


def any_of(flags: Any) -> bool:
    """Whether the flag of any lane is set. A plain flag stands for itself."""
    return bool(flags)


_define_unary(abs, FLOATS, lambda builder, lanes: llvm_call(builder, "fabs", lanes))
_define_unary(operator.neg, FLOATS, _IR.fneg)
_define_unary(operator.invert, BOOLEANS, _IR.not_)
_define_unary(any_of, BOOLEANS, any_set, types.boolean)
_define_unary(any_of, types.boolean, lambda builder, flag: flag)


@type_callable(operator.truth)
def _type_truth(context: Any) -> Any:
    def typer(value: Any) -> None:
        if isinstance(value, LanesType):
            raise TypingError("the members of a group may disagree: use kit.where or kit.any_of")

    return typer


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """``then if condition else otherwise``, for each member of a group or for plain numbers."""
    return then if condition else otherwise


@type_callable(where)
def _type_where(context: Any) -> Any:
    def typer(condition: Any, then: Any, otherwise: Any) -> Any:
        if common := common_type(condition, then, otherwise):
            return common(BOOLEANS, common, common)
        number = context.unify_types(types.unliteral(then), types.unliteral(otherwise))
        is_number = isinstance(number, types.Number | types.Boolean)
        return number(types.boolean, number, number) if is_number else None

    return typer


@lower_builtin(where, types.Any, types.Any, types.Any)
def _where(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return builder.select(*operands)
