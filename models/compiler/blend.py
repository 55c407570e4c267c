"""A weighted sum of neighbouring nodes of a grid, where each lane has its own place in the grid.

A lane's nodes lie together in memory, so the vector instructions run along them, a lane at a time.
To fetch each number for all the lanes at once would take ten times as long.
"""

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


def _blend_one(builder: Any, grid: Any, corner: list[Any], weights: list[list[Any]]) -> list[Any]:
    strides = cgutils.unpack_tuple(builder, grid.strides)

    def moved(pointer: Any, axis: int, nodes: Any) -> Any:
        offset = builder.mul(nodes, strides[axis])
        return builder.gep(pointer, [offset], inbounds=True)

    def summed(pointer: Any, axis: int) -> Any:
        if axis == 2:
            return builder.load(builder.bitcast(pointer, _RUN.as_pointer()), align=4)
        parts = [summed(moved(pointer, axis, cgutils.intp_t(n)), axis + 1) for n in range(_NODES)]
        return _weighted_sum(builder, weights[axis], parts)

    start = builder.bitcast(grid.data, cgutils.voidptr_t)
    for axis, first in enumerate(corner):
        start = moved(start, axis, builder.fptosi(first, cgutils.intp_t))
    run, picks = summed(start, 0), np.arange(_RUN.count).reshape(_NODES, _NUMBERS).tolist()
    nodes = [builder.shuffle_vector(run, run, ir.VectorType(_INDEX, _NUMBERS)(n)) for n in picks]
    total = _weighted_sum(builder, weights[2], nodes)
    return [builder.extract_element(total, _INDEX(index)) for index in range(_NUMBERS)]


@lower_builtin(blend, types.Array, types.UniTuple, types.UniTuple)
def _lower_blend(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    grid = context.make_array(signature.args[0])(context, builder, values[0])
    corner = cgutils.unpack_tuple(builder, values[1])
    weights = [cgutils.unpack_tuple(builder, w) for w in cgutils.unpack_tuple(builder, values[2])]
    if signature.return_type.dtype != lanes:
        singles = [[builder.fptrunc(weight, _SINGLE) for weight in each] for each in weights]
        found = [
            builder.fpext(x, ir.DoubleType()) for x in _blend_one(builder, grid, corner, singles)
        ]
        return context.make_tuple(builder, signature.return_type, found)

    def in_memory(vector: Any) -> Any:
        return builder.bitcast(
            cgutils.alloca_once_value(builder, vector), vector.type.element.as_pointer()
        )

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
    found = [builder.load(builder.bitcast(pointer, kind.as_pointer())) for pointer in sums]
    return context.make_tuple(
        builder, signature.return_type, [builder.fpext(each, DOUBLES) for each in found]
    )
