"""Named fields over a block of memory that holds one record per lane.

A record is declared as a plain class with annotations. A field is a `Real`, a tuple or
NamedTuple of fields, another such class, or `Annotated[list[...], length]`. Python fills and
reads records through `dtype_of`. Compiled code sees the same fields through `viewer`, where each
number is a row of LANES values, or through `one_lane`, where it is a float.
"""

import functools
import operator
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from models.compiler import LANES
from models.compiler.jit import HAS_FEW_REGISTERS, kernel
from models.compiler.lanes import CACHE_LINE_BYTES, DOUBLES, LanesType, lanes
from models.compiler.maths import Real

T = TypeVar("T")
_FEW_ROWS = 64
"""So few are copied in line. From 34 rows of eight lanes, memcpy turns to a slow instruction."""


@functools.cache
def _members(declared: Any) -> dict[Any, Any]:
    """The declarations of a composite's parts, by name or by position."""
    if typing.get_origin(declared) is tuple:
        return dict(enumerate(typing.get_args(declared)))
    if typing.get_origin(declared) is typing.Annotated:
        sequence, length = typing.get_args(declared)
        return dict(enumerate(typing.get_args(sequence) * length))
    return typing.get_type_hints(declared, include_extras=True)


@functools.cache
def dtype_of(declared: Any) -> np.dtype[Any]:
    if declared is Real:
        return np.dtype(np.float64)
    members = _members(declared)
    if 0 in members:
        item = dtype_of(members[0])
        return np.dtype((item.base, (len(members), *item.shape)))
    return np.dtype([(name, dtype_of(member)) for name, member in members.items()])


def rows_of(declared: Any) -> int:
    return dtype_of(declared).itemsize // 8


@kernel
def aligned_zeros(rows: int, columns: int) -> NDArray[np.float64]:
    """A matrix that starts on a cache line, so that no load of lanes straddles two."""
    spare = np.zeros(rows * columns + CACHE_LINE_BYTES // 8)
    start = -np.int64(spare.ctypes.data) % CACHE_LINE_BYTES // 8
    return spare[start : start + rows * columns].reshape((rows, columns))


def allocate(declared: type) -> NDArray[np.float64]:
    """A zeroed block, (numbers in a record, LANES)."""
    return aligned_zeros(rows_of(declared), LANES)


class _View(types.Type):
    """A pointer to the first number of a record or list."""

    def __init__(self, declared: Any, number: types.Type) -> None:
        self.declared, self.number = declared, number
        super().__init__(f"view({declared}, {number})")


@register_model(_View)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _View) -> None:
        super().__init__(manager, numba_type, ir.DoubleType().as_pointer())


def _numba_type(declared: Any, number: types.Type) -> types.Type:
    if declared is Real:
        return types.float64 if number == types.float32 else number
    named = isinstance(declared, type) and issubclass(declared, tuple)
    if named or typing.get_origin(declared) is tuple:
        parts = [_numba_type(member, number) for member in _members(declared).values()]
        return types.BaseTuple.from_types(parts, declared if named else None)
    return _View(declared, number)


def _member_pointer(builder: Any, pointer: Any, declared: Any, key: Any) -> Any:
    members = _members(declared)
    before = list(members.values())[: list(members).index(key)]
    return builder.gep(pointer, [ir.IntType(64)(LANES * sum(map(rows_of, before)))], inbounds=True)


def _load(context: Any, builder: Any, pointer: Any, declared: Any, number: Any) -> Any:
    kind = _numba_type(declared, number)
    if isinstance(kind, _View):
        return pointer
    if declared is Real:
        place = builder.bitcast(pointer, context.get_value_type(number).as_pointer())
        return context.cast(builder, builder.load(place, align=4), number, kind)
    parts = [
        _load(context, builder, _member_pointer(builder, pointer, declared, key), member, number)
        for key, member in _members(declared).items()
    ]
    return context.make_tuple(builder, kind, parts)


def _store(builder: Any, pointer: Any, declared: Any, number: Any, value: Any) -> None:
    if declared is Real:
        value = builder.fptrunc(value, ir.FloatType()) if number == types.float32 else value
        builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)
        return
    for index, (key, member) in enumerate(_members(declared).items()):
        part = builder.extract_value(value, index)
        _store(builder, _member_pointer(builder, pointer, declared, key), member, number, part)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _View

    def generic_resolve(self, record: _View, name: str) -> types.Type | None:
        member = _members(record.declared).get(name)
        return None if member is None else _numba_type(member, record.number)


@lower_getattr_generic(_View)
def _get_field(context: Any, builder: Any, record: _View, pointer: Any, name: str) -> Any:
    field = _member_pointer(builder, pointer, record.declared, name)
    return _load(context, builder, field, _members(record.declared)[name], record.number)


def _forget_memory(builder: Any) -> None:
    """Emits no instruction, but makes what follows read its fields from the record anew.

    Else LLVM keeps each value that it has read or written, and for want of registers copies it to
    the stack and back.
    """
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


@lower_setattr_generic(_View)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    record, given = signature.args
    member = _members(record.declared)[name]
    value = context.cast(builder, values[1], given, _numba_type(member, record.number))
    field = _member_pointer(builder, values[0], record.declared, name)
    _store(builder, field, member, record.number, value)
    if HAS_FEW_REGISTERS and rows_of(member) >= 3:
        _forget_memory(builder)


@type_callable(operator.getitem)
def _type_item(context: Any) -> Any:
    def resolve(items: Any, index: Any) -> types.Type | None:
        if isinstance(items, _View) and isinstance(index, types.Integer):
            return _numba_type(_members(items.declared)[0], items.number)
        return None

    return resolve


@type_callable(operator.setitem)
def _type_item_assignment(context: Any) -> Any:
    return lambda items, index, value: types.none if isinstance(items, _View) else None


def _item(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """The pointer to a list's item, and the item's declaration."""
    item = _members(signature.args[0].declared)[0]
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    offset = builder.mul(index, index.type(LANES * rows_of(item)))
    return builder.gep(values[0], [offset], inbounds=True), item


@lower_builtin(operator.getitem, _View, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer, item = _item(context, builder, signature, values)
    return _load(context, builder, pointer, item, signature.args[0].number)


@lower_builtin(operator.setitem, _View, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    items, _, given = signature.args
    pointer, item = _item(context, builder, signature, values)
    value = context.cast(builder, values[2], given, _numba_type(item, items.number))
    _store(builder, pointer, item, items.number, value)
    return context.get_dummy_value()


def viewer(declared: type[T], kind: LanesType = lanes) -> Callable[[Any], T]:
    """A compiled function that views a block from `allocate`, or a pointer into one.

    It also views the start of another record or list as this one. A tuple is read, not viewed.
    """

    def view(typingctx: Any, block: Any) -> Any:
        is_record = isinstance(block, _View)
        if is_record and rows_of(declared) > rows_of(block.declared):
            raise TypeError(f"{declared} does not fit in {block.declared}.")
        number = block.number if is_record else kind

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            start = values[0]
            if isinstance(block, types.Array):
                start = context.make_array(block)(context, builder, start).data
            return _load(context, builder, start, declared, number)

        return _numba_type(declared, number)(block), emit

    return intrinsic(view)


def _one_lane(typingctx: Any, record: _View, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = builder.bitcast(values[0], record.number.vector.element.as_pointer())
        return builder.bitcast(builder.gep(row, [values[1]], inbounds=True), values[0].type)

    return _View(record.declared, record.number.number)(record, types.int64), emit


def _copy(typingctx: Any, source: _View, target: _View) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if (rows := rows_of(source.declared)) > _FEW_ROWS:
            cgutils.raw_memcpy(builder, values[1], values[0], ir.IntType(64)(rows * LANES), 8)
            return
        for row in range(rows):
            old, new = (builder.gep(each, [ir.IntType(64)(row * LANES)]) for each in values)
            _store(builder, new, Real, lanes, _load(context, builder, old, Real, lanes))

    return (types.void(source, target), emit) if source == target else None


def _as_list(typingctx: Any, record: _View) -> Any:
    numbers = typing.Annotated[list[Real], rows_of(record.declared)]
    return _View(numbers, record.number)(record), lambda context, builder, _, values: values[0]


def scratch(like: Real, length: int) -> list[Real]:
    """A list of such numbers, not yet set. Compiled, it lies on the stack of a `routine`."""
    return [like] * length


@type_callable(scratch)
def _type_scratch(context: Any) -> Any:
    return lambda like, length: _View(typing.Annotated[list[Real], 1], like)


@lower_builtin(scratch, types.Any, types.int64)
def _lower_scratch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(builder.alloca(DOUBLES, size=values[1]), ir.DoubleType().as_pointer())


def _size_of(typingctx: Any, record: _View) -> Any:
    return types.int64(record), lambda *_: ir.IntType(64)(rows_of(record.declared))


def _call(typingctx: Any, address: Any, record: _View) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [values[1].type])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])

    return types.void(types.int64, record), emit


one_lane: Callable[[T, int], T] = intrinsic(_one_lane)
copy: Callable[[T, T], None] = intrinsic(_copy)
"""From the first record to the second, in all lanes."""
as_list: Callable[[Any], list[Real]] = intrinsic(_as_list)
"""A record's numbers, in the order of `dtype_of`."""
size_of: Callable[[Any], int] = intrinsic(_size_of)
call: Callable[[int, Any], None] = intrinsic(_call)
"""Hand a record to the function at an address that `models.compiler.jit.callback` gave."""
