"""Functions that work alike on floats, on NumPy arrays and, in compiled code, on lanes.

Physics written with these needs no second copy for any of the three. The one rule: choose
between values with `where`, since lanes cannot take different branches of an `if`.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, overload, type_callable

from models.compiler import Real, Truth
from models.compiler.jit import AS_PART, kernel
from models.compiler.lanes import LanesType, define, lanes, llvm_function, mask

# Not strict, since Numba would want the annotations repeated on each lambda.
_INLINE = {"jit_options": {"forceinline": True, **AS_PART}, "strict": False}


def sqrt(x: Real) -> Real:
    return np.sqrt(x)


def floor(x: Real) -> Real:
    return np.floor(x)


def where(condition: Truth, if_true: Any, if_false: Any) -> Any:
    """Choose between two numbers, or two tuples of numbers."""
    if isinstance(if_true, tuple):
        return tuple(where(condition, a, b) for a, b in zip(if_true, if_false, strict=True))
    return np.where(condition, if_true, if_false)[()]


def anywhere(condition: Truth) -> bool:
    """For skipping work that no lane needs. What is skipped must not change any lane's result."""
    return bool(np.any(condition))


def sincos(angle: Real) -> tuple[Real, Real]:
    return np.sin(angle), np.cos(angle)


def arctan2(y: Real, x: Real) -> Real:
    return np.arctan2(y, x)


def exp(x: Real) -> Real:
    return np.exp(x)


def inverse_cube(square: Real) -> Real:
    """Of a length, from its square."""
    return 1.0 / (square * np.sqrt(square))


@kernel
def inverse_sqrt(x: Real) -> Real:
    """Written so that the division need not wait for the root."""
    return sqrt(x) * (1.0 / x)


@kernel
def minimum(a: Real, b: Real) -> Real:
    return where(b < a, b, a)


@kernel
def maximum(a: Real, b: Real) -> Real:
    return where(b > a, b, a)


@kernel
def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(maximum(x, low), high)


@kernel
def sign(x: Real) -> Real:
    """+1 at zero."""
    return where(x < 0.0, -1.0, 1.0)


def _any_lane(builder: Any, truths: Any) -> Any:
    bits = ir.IntType(truths.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(truths, bits), bits(0))


def _choose(builder: Any, *values: Any) -> Any:
    """The fence keeps a choice out of a masked store, which AVX2 has but is slow at."""
    return llvm_function("arithmetic.fence")(builder, builder.select(*values))


define(sqrt, (lanes,), lanes, llvm_function("sqrt"))
define(floor, (lanes,), lanes, llvm_function("floor"))
define(where, (mask, lanes, lanes), lanes, _choose)
define(anywhere, (mask,), types.boolean, _any_lane)


@overload(sqrt, **_INLINE)
def _sqrt(x: Any) -> Any:
    return (lambda x: math.sqrt(x)) if isinstance(x, types.Number) else None


@overload(inverse_cube, **_INLINE)
def _inverse_cube(square: Any) -> Callable[..., Any]:
    if isinstance(square, LanesType):
        return lambda square: sqrt(square) * (1.0 / (square * square))
    return lambda square: 1.0 / (square * sqrt(square))


@overload(floor, **_INLINE)
def _floor(x: Any) -> Any:
    return (lambda x: np.floor(x)) if isinstance(x, types.Number) else None


@overload(anywhere, **_INLINE)
def _anywhere(condition: Any) -> Any:
    return (lambda condition: condition) if isinstance(condition, types.Boolean) else None


@overload(where, **_INLINE)
def _where(condition: Any, a: Any, b: Any) -> Callable[..., Any] | None:
    if isinstance(condition, types.Boolean):
        return lambda condition, a, b: a if condition else b
    if not isinstance(a, types.BaseTuple):
        return None
    if len(a) == 1:
        return lambda condition, a, b: (where(condition, a[0], b[0]),)
    return lambda condition, a, b: (where(condition, a[0], b[0]),) + where(condition, a[1:], b[1:])  # noqa: RUF005


def polynomial(x: Real, coefficients: tuple[float, ...]) -> Real:
    """Highest power first. By Estrin's scheme: terms are summed in pairs, so that few must wait."""
    return _sum_powers(x, coefficients, operator.mul, operator.add)


def _sum_powers(x: Any, coefficients: Sequence[Any], times: Any, plus: Any) -> Any:
    terms = list(coefficients)[::-1]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [plus(times(high, x), low) for low, high in pairs] + terms[len(terms) // 2 * 2 :]
        x = times(x, x)
    return terms[0]


@type_callable(polynomial)
def _type_polynomial(context: Any) -> Any:
    return lambda x, coefficients: x if isinstance(x, LanesType) else types.float64


@lower_builtin(polynomial, types.Any, types.UniTuple)
def _lower_polynomial(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Unrolled here. LLVM would leave a long one as a loop over a copy of its coefficients."""
    (given, listed), kind = signature.args, signature.return_type
    numbers = cgutils.unpack_tuple(builder, values[1])
    return _sum_powers(
        context.cast(builder, values[0], given, kind),
        [context.cast(builder, number, listed.dtype, kind) for number in numbers],
        functools.partial(builder.fmul, flags=["contract"]),
        functools.partial(builder.fadd, flags=["contract"]),
    )


# Taylor's series, long enough for rounding error alone to remain within a quarter turn of zero.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


def _sincos_of_lanes(angle: Real) -> tuple[Real, Real]:
    half_turns = floor(angle * (1.0 / math.pi) + 0.5)
    x = angle - math.pi * half_turns
    parity = 1.0 - 2.0 * (half_turns - 2.0 * floor(0.5 * half_turns))
    return parity * x * polynomial(x * x, _SINE), parity * polynomial(x * x, _COSINE)


# Within this turn, four terms err by under 1e-13.
_SMALL_TURN, _SMALL_SINE, _SMALL_COSINE = 0.08, _SINE[-4:], _COSINE[-4:]


@kernel
def sincos_after(sin: Real, cos: Real, turn: Real, angle: Real) -> tuple[Real, Real]:
    """Of an angle that is `turn` beyond one whose sine and cosine are known. Quicker if small."""
    sinc, cos_turn = polynomial(turn * turn, _SMALL_SINE), polynomial(turn * turn, _SMALL_COSINE)
    found = sin * cos_turn + cos * turn * sinc, cos * cos_turn - sin * turn * sinc
    if anywhere(abs(turn) > _SMALL_TURN):
        found = where(abs(turn) > _SMALL_TURN, sincos(angle), found)
    return found


@overload(sincos, **_INLINE)
def _sincos(angle: Any) -> Callable[..., Any]:
    if isinstance(angle, LanesType):
        return _sincos_of_lanes
    return lambda angle: (np.sin(angle), np.cos(angle))


_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) for k in range(16, -1, -1))
_TAN_EIGHTH = math.tan(math.pi / 8)


@kernel
def quick_arctan2(y: Real, x: Real) -> Real:
    """By a series, good to 1e-14. Lanes always use it, and for a float it is the quicker."""
    small, large = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    is_wide = small > _TAN_EIGHTH * large
    ratio = where(is_wide, small - large, small) / where(is_wide, small + large, large + 1e-300)
    angle = where(is_wide, math.pi / 4, 0.0) + ratio * polynomial(ratio * ratio, _ARCTANGENT)
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return sign(y) * where(x < 0.0, math.pi - angle, angle)


@overload(arctan2, **_INLINE)
def _arctan2(y: Any, x: Any) -> Callable[..., Any]:
    return quick_arctan2 if lanes in (y, x) else lambda y, x: np.arctan2(y, x)


_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


def _exp_of_lanes(x: Real) -> Real:
    """Good to 1e-13 within ±100, and held at its values there beyond."""
    power = polynomial(clip(x, -100.0, 100.0) * (1.0 / 256.0), _EXPONENTIAL)
    for _ in range(8):
        power = power * power
    return power


@overload(exp, **_INLINE)
def _exp(x: Any) -> Callable[..., Any]:
    return _exp_of_lanes if x == lanes else lambda x: np.exp(x)
