"""Dormand and Prince's adaptive method of order 8 (DOP853), for compiled equations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import routine
from models.mechanics import tableau

Array = NDArray[np.float64]


@routine
def _add_stages(
    y: Array, step: float, weights: Array, stages: Array, count: int, out: Array
) -> None:
    for i in range(len(y)):
        total = 0.0
        for stage in range(count):
            total += weights[stage] * stages[stage, i]
        out[i] = y[i] + step * total


@routine
def _error(y: Array, step: float, stages: Array, tolerance: float) -> float:
    """Hairer's blend of the estimates of order 5 and 3, as a share of what is allowed."""
    fifth = third = 0.0
    for i in range(len(y)):
        e5 = e3 = 0.0
        for stage in range(tableau.STAGES):
            e5 += tableau.E5[stage] * stages[stage, i]
            e3 += tableau.E3[stage] * stages[stage, i]
        allowed = tolerance * (1.0 + abs(y[i]))
        fifth += (e5 / allowed) ** 2
        third += (e3 / allowed) ** 2
    return abs(step) * fifth / np.sqrt((fifth + 0.01 * third) * len(y) + 1e-300)


def dop853(
    rates: Callable[[float, Array, Any, Array], None],
    may_go_on: Callable[[float, Array, Any], bool],
) -> Callable[[float, float, Array, Any, float, int], float]:
    """An integrator for `rates(t, y, context, out)`, to be called from compiled code.

    `may_go_on(t, y, context)` sees every accepted step. The functions are bound here because
    Numba cannot cache code that takes them as arguments.
    """

    @routine
    def integrate(
        t: float, end: float, y: Array, context: Any, tolerance: float, most_steps: int
    ) -> float:
        """Advance `y` in place, either way in time. Returns the time reached."""
        stages, trial = np.empty((tableau.STAGES, len(y))), np.empty(len(y))
        rates(t, y, context, stages[0])
        step = 0.1 if end > t else -0.1
        for _ in range(most_steps):
            if t == end:
                break
            is_last = abs(step) >= abs(end - t)
            if is_last:
                step = end - t
            for stage in range(1, tableau.STAGES):
                _add_stages(y, step, tableau.A[stage], stages, stage, trial)
                rates(t + tableau.C[stage] * step, trial, context, stages[stage])
            error = _error(y, step, stages, tolerance)
            if error <= 1.0:
                _add_stages(y, step, tableau.B, stages, tableau.STAGES, y)
                t = end if is_last else t + step
                if not may_go_on(t, y, context):
                    break
                rates(t, y, context, stages[0])
            step *= min(6.0, max(0.2, 0.9 * error**-0.125)) if np.isfinite(error) else 0.2
        return t

    return integrate
