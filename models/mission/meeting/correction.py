"""The change to a plan that closes its gaps and lowers its cost, as far as its slopes can tell.

It is one step of Gauss-Newton multiple shooting (Giftthaler and others, 2018). Riccati's recursion
runs back from the end to find each throttle's change as a function of its node's, and a pass
forward then adds up the changes.
"""

import numpy as np

from models.compiler.jit import kernel, routine
from models.guidance.predictive.delta_v import TIDE
from models.mechanics.integrate import Array
from models.mechanics.vectors import norm
from models.mission.meeting.costs import (
    Meeting,
    add_orbit_penalties,
    throttle_cost,
    throttle_curvatures,
)
from models.mission.meeting.motion import COSTATE, SIZE, TIME, Node
from models.mission.meeting.steps import INPUTS, Step, step_in

_THRUST_DAMPING = 0.3
"""The damping stands in for the curvature of the motion, which grows with the tide and the thrust.
This is the thrust's part."""


@kernel
def scales_of(x: Node) -> Node:
    """What makes a change in each variable about as far from linear as one in the eccentricity."""
    return Node(1.5 / x.speed, 1.0, 1.0, 2.0, 2.0, 0.3, 0.004)


@kernel
def _row_times(matrix: Array, row: int, x: Node) -> float:
    total = 0.0
    for index in range(SIZE):
        total += matrix[row, index] * x[index]
    return total


@kernel
def _carry_back(step: Step, gradient: Array, hessian: Array, product: Array) -> None:
    """From the expansion of the cost in the last node to that in the step's inputs, in place."""
    for i in range(SIZE):
        product[INPUTS, i] = gradient[i] + _row_times(hessian, i, step.gap)
    for column in range(INPUTS):
        slopes = step.slopes[column]
        for i in range(SIZE):
            product[column, i] = _row_times(hessian, i, slopes)
    for column in range(INPUTS):
        slopes = step.slopes[column]
        gradient[column] = _row_times(product, INPUTS, slopes)
        for other in range(column + 1):
            hessian[column, other] = _row_times(product, other, slopes)


@kernel
def _add_throttle_cost(step: Step, stiffness: float, gradient: Array, hessian: Array) -> None:
    throttle, weight = step.throttle, step.acceleration * step.duration
    size = norm(throttle) + 1e-30
    for i in range(SIZE):
        lengthening = step.slopes[i].time - (i == TIME)
        gradient[i] += step.acceleration * throttle_cost(size, stiffness) * lengthening
    across, lengthwise = throttle_curvatures(size, stiffness)
    extra = weight * (lengthwise - across) / (size * size)
    for i in range(3):
        gradient[SIZE + i] += weight * across * throttle[i]
        hessian[SIZE + i, SIZE + i] += weight * across
        for j in range(i + 1):
            hessian[SIZE + i, SIZE + j] += extra * throttle[i] * throttle[j]


@kernel
def _eliminate_throttle(gradient: Array, hessian: Array, gains: Array) -> None:
    """Each component's best change is linear in the inputs before it. Gauss's elimination."""
    for column in range(INPUTS - 1, SIZE - 1, -1):
        inverse = 1.0 / hessian[column, column]
        gains[column - SIZE, INPUTS] = -gradient[column] * inverse
        for i in range(column):
            factor = hessian[column, i] * inverse
            gains[column - SIZE, i] = -factor
            gradient[i] -= factor * gradient[column]
            for j in range(i + 1):
                hessian[i, j] -= factor * hessian[column, j]
    for i in range(SIZE):
        for j in range(i):
            hessian[j, i] = hessian[i, j]


@routine
def correct(
    blocks: Array,
    meeting: Meeting,
    weights: tuple[float, float],
    expansion: tuple[Array, Array],
    change: Array,
    plan: Array,
) -> None:
    """Fill in `change`, (node, input), and the plan's costates. The first node stays.

    The `weights` are the damping and the knee's stiffness. The `expansion` is the gradient and the
    Hessian of the cost of missing the end, and is used up.
    """
    (damping, stiffness), (gradient, hessian), count = weights, expansion, len(change) - 1
    gains, product = np.empty((count, 3, INPUTS + 1)), np.empty((INPUTS + 1, SIZE))
    for index in range(count - 1, -1, -1):
        step = step_in(blocks, index)
        curvature = _THRUST_DAMPING * step.acceleration + TIDE * norm(step.last.position)
        for i, each in enumerate(scales_of(step.node)):
            hessian[i, i] += damping * step.duration * curvature * each * each
        add_orbit_penalties(step, meeting, gradient, hessian)
        _carry_back(step, gradient, hessian, product)
        _add_throttle_cost(step, stiffness, gradient, hessian)
        _eliminate_throttle(gradient, hessian, gains[index])
        for i in range(SIZE):
            plan[index, COSTATE + i] = gradient[i]

    for index in range(count):
        step = step_in(blocks, index)
        for column in range(SIZE, INPUTS):
            total = gains[index, column - SIZE, INPUTS]
            for i in range(column):
                total += gains[index, column - SIZE, i] * change[index, i]
            change[index, column] = total
        for i in range(SIZE):
            total = step.gap[i]
            for column in range(INPUTS):
                total += step.slopes[column][i] * change[index, column]
            change[index + 1, i] = total
