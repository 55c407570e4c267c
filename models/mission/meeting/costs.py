"""What a plan costs, in units of Δv, with the gradients and Hessians that correct it.

The cost is half the square of the throttle, summed over the Δv that full thrust would give. Unlike
the Δv itself it is smooth, so the thrust turns slowly and is spread over the whole flight. Steep
terms are added for a throttle over the *knee*, for a low or a loose orbit, and for missing the end.
"""

import math
from typing import NamedTuple

from models.compiler.jit import kernel, routine
from models.environment.bodies import evaluate, slope, track_cubic
from models.environment.track import Track
from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.mechanics.vectors import Vec3, add, add_scaled, dot, norm, scale, subtract
from models.mission.meeting.motion import SIZE, TIME, Node, State, along, moved, state_in, state_of
from models.mission.meeting.steps import Craft, Step

KNEE = 0.9
"""The throttle that a plan keeps to. The rest is held back for errors."""
_FLOOR_SHARE, _FLOOR_WEIGHT = 0.6, 10.0
"""The periapsis is kept above this share of the mean altitude, or above the meeting's floor."""
_LOOSE_WEIGHT = 100.0
_MISS_WEIGHT = 80.0
"""Times the tolerance on the speed. A plan then misses by a fraction of the tolerances where it
has no thrust to spare, so it does not chase the errors of navigation in its last hours."""
_LATE_WEIGHT, _LATEST = 300.0, 0.15
"""The second is the tolerance on the time, as a share of the window."""
_NUDGE = 1e-7


_Miss = tuple[float, float, float, float, float, float]


class Meeting(NamedTuple):
    """Where a plan is to end, and the orbits that it keeps out of on its way."""

    x: float
    y: float
    z: float
    """The aim, from the companion, in MCI."""
    room: float
    speed: float
    """The tolerances about the aim."""
    floor: float = 1.0
    """A radius."""
    slowest: float = 0.0
    """A circular speed."""
    earliest: float = 0.0
    latest: float = math.inf
    """When it may end."""


@kernel
def throttle_cost(size: float, stiffness: float) -> float:
    over = max(size - KNEE, 0.0)
    return 0.5 * (size * size + stiffness * over * over)


@kernel
def throttle_curvatures(size: float, stiffness: float) -> tuple[float, float]:
    """Across the throttle and along it. The first, times the throttle, is the cost's gradient."""
    if size <= KNEE:
        return 1.0, 1.0
    return 1.0 + stiffness * (1.0 - KNEE / size), 1.0 + stiffness


@kernel
def throttle_after(throttle: Vec3, change: Vec3, stiffness: float, next_stiffness: float) -> Vec3:
    """The changed throttle, cut back to where its gradient is what the linear model expects.

    Newton's method would otherwise overshoot the knee, where the cost's curvature jumps.
    """
    size, wanted = norm(throttle) + 1e-30, add(throttle, change)
    across, lengthwise = throttle_curvatures(size, stiffness)
    stretch = (lengthwise - across) * dot(throttle, change) / (size * size)
    gradient = norm(add_scaled(scale(across, wanted), stretch, throttle))
    allowed = KNEE + max(gradient - KNEE, 1e-9) / (1.0 + next_stiffness)
    return scale(min(1.0, allowed / (norm(wanted) + 1e-30)), wanted)


@kernel
def add_orbit_penalties(step: Step, meeting: Meeting, gradient: Array, hessian: Array) -> None:
    """Those of the step's last node."""
    x = step.node
    e, inverse_a = math.sqrt(x.l * x.l + x.m * x.m + 1e-12), x.speed * x.speed
    fixed, share = 1.0 - _FLOOR_SHARE, _FLOOR_SHARE
    if meeting.floor * inverse_a < fixed * inverse_a + share:
        fixed, share = meeting.floor, 0.0
    depth = fixed * inverse_a + share - (1.0 - e)
    if depth > 0.0:
        weight = _FLOOR_WEIGHT * step.span / inverse_a
        slopes = (2.0 * fixed * x.speed, x.l / e, x.m / e)
        for i in range(3):
            gradient[i] += weight * depth * slopes[i]
            for j in range(3):
                hessian[i, j] += weight * slopes[i] * slopes[j]
    if x.speed < meeting.slowest:
        gradient[0] += _LOOSE_WEIGHT * step.span * (x.speed - meeting.slowest)
        hessian[0, 0] += _LOOSE_WEIGHT * step.span


@routine
def _miss(end: State, track: Track, craft: Craft, meeting: Meeting) -> _Miss:
    """In position and in velocity, each over its tolerance."""
    known_et = craft.departure_et + max(0.0, min(craft.deadline, end.time)) * TU_S
    cubic, start_et, length_s = track_cubic(track, known_et)
    fraction = ((craft.departure_et - start_et) + end.time * TU_S) / length_s
    apart = subtract(end.position, add(evaluate(cubic, fraction), meeting[:3]))
    closing = add_scaled(end.velocity, -TU_S / length_s, slope(cubic, fraction))
    return scale(1.0 / meeting.room, apart) + scale(1.0 / meeting.speed, closing)


@routine
def expand_miss(
    step: Step, track: Track, craft: Craft, meeting: Meeting, gradient: Array, hessian: Array
) -> None:
    """Start the gradient and the Hessian from the cost of the last step's miss."""
    miss = _miss(state_of(step.node, step.last_axes), track, craft, meeting)
    slopes = [_miss_slope(step, along(i), miss, track, craft, meeting) for i in range(SIZE)]
    weight = _MISS_WEIGHT * meeting.speed
    for i in range(SIZE):
        gradient[i] = weight * _inner(slopes[i], miss)
        for j in range(SIZE):
            hessian[i, j] = weight * _inner(slopes[i], slopes[j])
    lateness = _lateness(step.node.time, meeting)
    if lateness != 0.0:
        weight = _LATE_WEIGHT * step.node.speed / (meeting.latest - meeting.earliest)
        gradient[TIME] += weight * lateness
        hessian[TIME, TIME] += weight / (meeting.latest - meeting.earliest)


@kernel
def _lateness(time: float, meeting: Meeting) -> float:
    """As a share of the window, and negative if early."""
    beyond = time - max(meeting.earliest, min(meeting.latest, time))
    return beyond / (meeting.latest - meeting.earliest)


@routine
def miss_of(plan: Array, track: Track, craft: Craft, meeting: Meeting) -> float:
    """Over the tolerances."""
    miss = _miss(state_in(plan, len(plan) - 1), track, craft, meeting)
    return math.sqrt(_inner(miss, miss) + (_lateness(plan[-1, TIME], meeting) / _LATEST) ** 2)


@routine
def _miss_slope(
    step: Step, way: Node, miss: _Miss, track: Track, craft: Craft, meeting: Meeting
) -> _Miss:
    nudge = _NUDGE * (1.0 + 1e3 * way.time)
    nudged = _miss(state_of(moved(step.node, nudge, way), step.last_axes), track, craft, meeting)
    position, velocity = subtract(nudged[:3], miss[:3]), subtract(nudged[3:], miss[3:])
    return scale(1.0 / nudge, position) + scale(1.0 / nudge, velocity)


@kernel
def _inner(a: _Miss, b: _Miss) -> float:
    return dot(a[:3], b[:3]) + dot(a[3:], b[3:])
