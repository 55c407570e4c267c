"""Gauss-Legendre collocation of order 32, with the stages of a step side by side in SIMD lanes.

An explicit Runge-Kutta method must evaluate its stages one after another. Here all the stages of a
step are evaluated at once and corrected together (Picard iteration). That converges fast because,
apart from the longitude, the elements and costates change little in a revolution.

Arrays of stage values are (variable, stage).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from models.compiler import LANES
from models.compiler.jit import kernel, routine
from models.compiler.lanes import load, store
from models.compiler.maths import anywhere
from models.mechanics.integrate import Array

STAGES = max(16, LANES)
_MOST_ITERATIONS = 30
_FIRST_CHECK = 2
"""The iteration at which a step that is far too long already shows."""

_ROOTS, _ROOT_WEIGHTS = legendre.leggauss(STAGES)
FRACTIONS = (_ROOTS + 1) / 2
"""Where the stages lie within a step."""
_WEIGHTS = _ROOT_WEIGHTS / 2
TO_SERIES: Array = (
    (2 * np.arange(STAGES) + 1)[:, None] * legendre.legvander(_ROOTS, STAGES - 1).T * _WEIGHTS
)
"""(term, stage): turns values at the stages into a Legendre series over the step."""
TO_INTEGRAL: Array = np.ascontiguousarray(legendre.legint(TO_SERIES, lbnd=-1, scl=0.5))
"""Likewise, into the series of their integral from the step's start."""


def integral_weights(fractions: Array) -> Array:
    """(stage, fraction): turns the stages' rates into the change up to each fraction of a step."""
    return np.asarray(legendre.legval(2 * fractions - 1, TO_INTEGRAL), np.float64)


_TO_STAGES = np.ascontiguousarray(integral_weights(FRACTIONS))
_LAST_TERMS = np.ascontiguousarray(TO_SERIES[-2:])


@kernel
def _correct(y: Array, step: float, rates: Array, values: Array, tolerance: float) -> bool:
    """Integrate the rates to each stage. Tells whether any value moved by more than is allowed."""
    moved = False
    for i in range(len(y)):
        allowed = tolerance * (1.0 + abs(y[i]))
        for first in range(0, STAGES, LANES):
            even = rates[i, 0] * load(_TO_STAGES, 0, first)
            odd = rates[i, 1] * load(_TO_STAGES, 1, first)
            for stage in range(2, STAGES, 2):  # Two sums, so that neither waits for the other.
                even += rates[i, stage] * load(_TO_STAGES, stage, first)
                odd += rates[i, stage + 1] * load(_TO_STAGES, stage + 1, first)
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
        for stage in range(STAGES):
            before += _LAST_TERMS[0, stage] * rates[i, stage]
            last += _LAST_TERMS[1, stage] * rates[i, stage]
        total += (before * before + last * last) / (1.0 + abs(y[i])) ** 2
    return abs(step) * np.sqrt(total) / (4 * STAGES)


@kernel
def advance(y: Array, step: float, rates: Array, out: Array) -> None:
    """The end of a step, from the rates at its stages."""
    for i in range(len(y)):
        total = 0.0
        for stage in range(STAGES):
            total += _WEIGHTS[stage] * rates[i, stage]
        out[i] = y[i] + step * total


def step_solver(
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
        for iteration in range(_MOST_ITERATIONS):
            evaluate(values, context, rates)
            settled = not _correct(y, step, rates, values, tolerance)
            if settled or iteration == _FIRST_CHECK:
                stretch = (smooth / (_roughness(y, step, rates) + 1e-300)) ** (1.0 / STAGES)
                if not stretch > 0.85:
                    return False, 0.95 * stretch if stretch > 0.3 else 0.3
                if settled:
                    most = 2.0 if 2 * iteration < _MOST_ITERATIONS else 0.9
                    return True, min(0.95 * stretch, most)
        return False, 0.5

    return solve_step
