"""A weighted sum of neighbouring nodes of a grid, where each lane has its own place in the grid.

A lane's nodes lie together in memory, so the vector instructions run along them, a lane at a time.
"""

import itertools
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from models.compiler import LANES, Real
from models.compiler.lanes import DOUBLES, lanes, spread

Triple = tuple[Real, Real, Real]
Weights = tuple[Real, Real, Real, Real]

_NODES, _NUMBERS = 4, 3
_INDEX, _SINGLE = ir.IntType(32), ir.FloatType()
_RUN = ir.VectorType(_SINGLE, _NODES * _NUMBERS)
"""The nodes along the last axis."""
_RUN_ENDS = (0, 4 * _RUN.count - 1)
"""In bytes. They may be in different cache lines."""
_NEXT_ROWS = (-2, -1, _NODES, _NODES + 1)
"""Those that a path along the middle axis comes to next. A large grid is slow to fetch."""


def blend(
    grid: NDArray[np.float32], corner: Triple, weights: tuple[Weights, Weights, Weights]
) -> Triple:
    """Of the 4 × 4 × 4 nodes from `corner` on, with weights along each axis. A node has 3 numbers.

    Compiled, it sums in single precision, and does not check that the nodes are in the grid.
    """
    block = grid[tuple(slice(int(first), int(first) + _NODES) for first in corner)]
    x, y, z = np.einsum("ijkn,i,j,k->n", block, *map(np.array, weights))
    return x, y, z


@type_callable(blend)
def _type_blend(context: Any) -> Any:
    return lambda grid, corner, weights: corner if grid.layout == "C" else None


def _weighted_sum(builder: Any, weights: list[Any], vectors: list[Any]) -> Any:
    total = None
    for weight, vector in zip(weights, vectors, strict=True):
        term = builder.fmul(spread(builder, weight, vector.type), vector, flags=["contract"])
        total = term if total is None else builder.fadd(total, term, flags=["contract"])
    return total


def _prefetch(builder: Any, pointer: Any) -> None:
    """For reading, into the second cache. It is harmless outside the grid."""
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INDEX, _INDEX, _INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, _INDEX(0), _INDEX(2), _INDEX(1)])


def _blend_one(builder: Any, grid: Any, corner: list[Any], weights: list[list[Any]]) -> list[Any]:
    strides = cgutils.unpack_tuple(builder, grid.strides)
    start = builder.bitcast(grid.data, cgutils.voidptr_t)
    for first, stride in zip(corner, strides, strict=False):
        start = builder.gep(start, [builder.mul(builder.fptosi(first, stride.type), stride)])

    def run_at(layer: int, row: int) -> Any:
        steps = (builder.mul(s, s.type(n)) for s, n in zip(strides, (layer, row), strict=False))
        return builder.gep(start, [builder.add(*steps)])

    def in_layer(layer: int) -> Any:
        places = (builder.bitcast(run_at(layer, row), _RUN.as_pointer()) for row in range(_NODES))
        return _weighted_sum(builder, weights[1], [builder.load(each, align=4) for each in places])

    for layer, row, end in itertools.product(range(_NODES), _NEXT_ROWS, _RUN_ENDS):
        _prefetch(builder, builder.gep(run_at(layer, row), [_INDEX(end)]))
    run = _weighted_sum(builder, weights[0], [in_layer(layer) for layer in range(_NODES)])
    picks = np.arange(_RUN.count).reshape(_NODES, _NUMBERS).tolist()
    nodes = [builder.shuffle_vector(run, run, ir.VectorType(_INDEX, _NUMBERS)(n)) for n in picks]
    total = _weighted_sum(builder, weights[2], nodes)
    return [builder.extract_element(total, _INDEX(index)) for index in range(_NUMBERS)]


def _blend_lanes(builder: Any, grid: Any, corner: list[Any], weights: list[list[Any]]) -> list[Any]:
    def in_memory(vector: Any) -> Any:
        place = cgutils.alloca_once_value(builder, vector)
        return builder.bitcast(place, vector.type.element.as_pointer())

    kind = ir.VectorType(_SINGLE, LANES)
    firsts = [in_memory(first) for first in corner]
    singles = [[in_memory(builder.fptrunc(weight, kind)) for weight in each] for each in weights]
    sums = [in_memory(kind(None)) for _ in range(_NUMBERS)]
    with cgutils.for_range(builder, cgutils.intp_t(LANES)) as lane:

        def own(pointers: list[Any]) -> list[Any]:
            return [builder.load(builder.gep(each, [lane.index])) for each in pointers]

        numbers = _blend_one(builder, grid, own(firsts), [own(each) for each in singles])
        for number, pointer in zip(numbers, sums, strict=True):
            builder.store(number, builder.gep(pointer, [lane.index]))
    found = (builder.load(builder.bitcast(pointer, kind.as_pointer())) for pointer in sums)
    return [builder.fpext(each, DOUBLES) for each in found]


@lower_builtin(blend, types.Array, types.UniTuple, types.UniTuple)
def _lower_blend(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    grid = context.make_array(signature.args[0])(context, builder, values[0])
    corner = cgutils.unpack_tuple(builder, values[1])
    weights = [cgutils.unpack_tuple(builder, w) for w in cgutils.unpack_tuple(builder, values[2])]
    if signature.return_type.dtype == lanes:
        found = _blend_lanes(builder, grid, corner, weights)
    else:
        singles = [[builder.fptrunc(weight, _SINGLE) for weight in each] for each in weights]
        found = _blend_one(builder, grid, corner, singles)
        found = [builder.fpext(number, ir.DoubleType()) for number in found]
    return context.make_tuple(builder, signature.return_type, found)
