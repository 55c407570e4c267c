"""Gauss-Legendre collocation of order 32, with the nodes of a step side by side in SIMD lanes.

A Runge-Kutta method must evaluate its stages one after another. Here all the nodes of a step are
evaluated at once and corrected together (Picard iteration). That converges quickly because, apart
from the longitude, the elements and costates change little in a revolution.

Arrays of node values are (variable, node).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from models.compiler import LANES
from models.compiler.jit import kernel, routine
from models.compiler.maths import anywhere
from models.mechanics.integrate import Array
from models.optimal.integration.rows import load, store

NODES = max(16, LANES)
_MOST_SWEEPS = 30
_FIRST_CHECK = 2
"""The sweep at which a step that is far too long already shows."""

_ROOTS, _ROOT_WEIGHTS = legendre.leggauss(NODES)
FRACTIONS = (_ROOTS + 1) / 2
"""Where the nodes lie within a step."""
_WEIGHTS = _ROOT_WEIGHTS / 2
TO_SERIES: Array = (
    (2 * np.arange(NODES) + 1)[:, None] * legendre.legvander(_ROOTS, NODES - 1).T * _WEIGHTS
)
"""(term, node): turns values at the nodes into a Legendre series over the step."""
TO_INTEGRAL: Array = np.ascontiguousarray(legendre.legint(TO_SERIES, lbnd=-1, scl=0.5))
"""Likewise, into the series of their integral from the step's start."""


def integral_weights(fractions: Array) -> Array:
    """(node, fraction): turns the rates at the nodes into the change up to each part of a step."""
    return np.asarray(legendre.legval(2 * fractions - 1, TO_INTEGRAL), np.float64)


_TO_NODES = np.ascontiguousarray(integral_weights(FRACTIONS))
_LAST_TERMS = np.ascontiguousarray(TO_SERIES[-2:])


@kernel
def _correct(y: Array, step: float, rates: Array, values: Array, tolerance: float) -> bool:
    """Integrate the rates to each node. Tells whether any value moved by more than is allowed."""
    moved = False
    for i in range(len(y)):
        allowed = tolerance * (1.0 + abs(y[i]))
        for first in range(0, NODES, LANES):
            even = rates[i, 0] * load(_TO_NODES, 0, first)
            odd = rates[i, 1] * load(_TO_NODES, 1, first)
            for node in range(2, NODES, 2):  # Two sums, so that neither waits for the other.
                even += rates[i, node] * load(_TO_NODES, node, first)
                odd += rates[i, node + 1] * load(_TO_NODES, node + 1, first)
            value = y[i] + step * (even + odd)
            moved |= anywhere(~(abs(value - load(values, i, first)) <= allowed))
            store(values, i, first, value)
    return moved


@kernel
def _roughness(y: Array, step: float, rates: Array) -> float:
    """The size of the last two terms in the Legendre series of the solution over a step."""
    total = 0.0
    for i in range(len(y)):
        before = last = 0.0
        for node in range(NODES):
            before += _LAST_TERMS[0, node] * rates[i, node]
            last += _LAST_TERMS[1, node] * rates[i, node]
        total += (before * before + last * last) / (1.0 + abs(y[i])) ** 2
    return abs(step) * np.sqrt(total) / (4 * NODES)


@kernel
def advance(y: Array, step: float, rates: Array, out: Array) -> None:
    """The end of a step, from the rates at its nodes."""
    for i in range(len(y)):
        total = 0.0
        for node in range(NODES):
            total += _WEIGHTS[node] * rates[i, node]
        out[i] = y[i] + step * total


def collocation(
    evaluate: Callable[[Array, Any, Array], None],
) -> Callable[[Array, float, Any, float, Array, Array], tuple[bool, float]]:
    """A solver of single steps for `evaluate(values, context, rates)`, for compiled callers."""

    @routine
    def solve_step(
        y: Array, step: float, context: Any, tolerance: float, values: Array, rates: Array
    ) -> tuple[bool, float]:
        """Fill `rates` from a guess in `values`. Tells if it could, and how to scale the step."""
        # The end of a step is of twice the order of the series within it, so the series may be
        # rougher than the tolerance.
        smooth = tolerance**0.8
        for sweep in range(_MOST_SWEEPS):
            evaluate(values, context, rates)
            settled = not _correct(y, step, rates, values, tolerance)
            if settled or sweep == _FIRST_CHECK:
                stretch = (smooth / (_roughness(y, step, rates) + 1e-300)) ** (1.0 / NODES)
                if not stretch > 0.85:
                    return False, 0.95 * stretch if stretch > 0.3 else 0.3
                if settled:
                    return True, min(0.95 * stretch, 2.0 if 2 * sweep < _MOST_SWEEPS else 0.9)
        return False, 0.5

    return solve_step
