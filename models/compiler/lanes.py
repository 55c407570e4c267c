"""Numba types for a vector of LANES doubles and of LANES truth values, with their operators.

Each operator is one LLVM vector instruction. Numba's loop vectoriser would give the same for
straight-line code, but falls back to scalar code without a word at any inner loop, such as
those over wheels and harmonics.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from models.compiler import LANES

CACHE_LINE_BYTES = 64
SINGLE_LANES = 2 * LANES
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_NUMBER = (types.Float, types.Integer)


class MaskType(types.Type):
    """The result of comparing lanes."""

    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.IntType(1), count)
        super().__init__(f"mask({count})")


class LanesType(types.Type):
    """Any plain number converts to it, by standing in every lane."""

    def __init__(self, number: types.Float, vector: ir.VectorType) -> None:
        self.number, self.vector, self.mask = number, vector, MaskType(vector.count)
        super().__init__(f"lanes({number})")

    def can_convert_from(self, typingctx: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, _NUMBER) else None

    def unify(self, typingctx: Any, other: types.Type) -> types.Type | None:
        return self if isinstance(other, _NUMBER) else None


lanes = LanesType(types.float64, DOUBLES)
mask = lanes.mask
single_lanes = LanesType(types.float32, ir.VectorType(ir.FloatType(), SINGLE_LANES))
"""Twice as many in the same space, for work that needs only seven digits. The two never mix."""


@register_model(LanesType)
@register_model(MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType | MaskType) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def spread(builder: Any, number: Any, vector: ir.VectorType) -> Any:
    """Emit a vector that has the number in every place."""
    first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


@lower_cast(types.Float, LanesType)
@lower_cast(types.Integer, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return spread(builder, context.cast(builder, value, source, target.number), target.vector)


def define(function: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Compile `function` to `emit(builder, *values)` when any of its operands is a vector.

    `lanes` and `mask` stand for those of either precision.
    """

    def in_precision_of(given: tuple[types.Type, ...]) -> dict[types.Type, types.Type]:
        kind = single_lanes if single_lanes in given or single_lanes.mask in given else lanes
        return {lanes: kind, mask: kind.mask, types.boolean: types.boolean}

    def resolve(*given: types.Type) -> types.Type | None:
        own = in_precision_of(given)
        fits = all(
            found == own[wanted] or (wanted == lanes and isinstance(found, _NUMBER))
            for found, wanted in zip(given, operands, strict=True)
        )
        return own[result] if fits and (own[lanes] in given or own[mask] in given) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Left to itself, LLVM spills vectors to unaligned places, across cache lines.
        builder.function.attributes.alignstack = CACHE_LINE_BYTES
        builder.function.attributes.add("nounwind")  # llvmlite drops an alignment that is alone.
        wanted = map(in_precision_of(signature.args).get, operands)
        typed = zip(values, signature.args, wanted, strict=True)
        return emit(builder, *(context.cast(builder, *operand) for operand in typed))

    typers = [lambda a: resolve(a), lambda a, b: resolve(a, b), lambda a, b, c: resolve(a, b, c)]
    type_callable(function)(lambda context: typers[len(operands) - 1])
    patterns: list[tuple[Any, ...]] = [()]
    for operand in operands:
        kinds = (LanesType, *_NUMBER) if operand == lanes else (MaskType,)
        patterns = [(*pattern, kind) for pattern in patterns for kind in kinds]
    for pattern in patterns:
        if LanesType in pattern or MaskType in pattern:
            lower_builtin(function, *pattern)(lower)


def llvm_function(name: str) -> Callable[..., Any]:
    """An emitter of LLVM's function `name` on vectors."""

    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(vector, [vector] * len(values))
        full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return emit


def _arithmetic(instruction: str) -> Callable[..., Any]:
    """It may be fused, share a reciprocal or lose the sign of a zero. NaN is kept."""
    return lambda builder, *values: getattr(builder, instruction)(
        *values, flags=["contract", "arcp", "nsz"]
    )


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _operators, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv, operator.itruediv), "fdiv"),
):
    for _operator in _operators:
        define(_operator, (lanes, lanes), lanes, _arithmetic(_instruction))
for _operator, _symbol in (
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.gt, ">"),
    (operator.ge, ">="),
    (operator.eq, "=="),
):
    define(_operator, (lanes, lanes), mask, _comparison(_symbol))
define(operator.neg, (lanes,), lanes, _arithmetic("fneg"))
define(abs, (lanes,), lanes, llvm_function("fabs"))
define(operator.and_, (mask, mask), mask, lambda builder, a, b: builder.and_(a, b))
define(operator.or_, (mask, mask), mask, lambda builder, a, b: builder.or_(a, b))
define(operator.invert, (mask,), mask, lambda builder, a: builder.not_(a))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, values[1:3])
    return builder.bitcast(first, DOUBLES.as_pointer())


def _load(typingctx: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return lanes(matrix, types.intp, types.intp), emit


def _store(typingctx: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, lanes), emit


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
"""These move LANES neighbouring numbers between a row of a C-ordered matrix and lanes."""
