"""Fly each step of a plan from its own node, and find how its end depends on its start.

The steps do not depend on each other, so they fly side by side, one in each lane. The model is a
point mass under a point Moon, the Earth and the Sun.
"""

from typing import Annotated, NamedTuple

from models.compiler import LANES
from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, clip, sincos, where
from models.compiler.records import aligned_zeros, one_lane, rows_of, viewer
from models.environment.bodies import EARTH, SUN, Cubic, cubic_of, evaluate, segment_at
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.environment.shadow import shaded_fraction, shadow_margin
from models.mechanics.constants import TU_S
from models.mechanics.dynamics import earth_and_sun_acceleration
from models.mechanics.elements import position_of
from models.mechanics.integrate import Array
from models.mechanics.vectors import Mat3, Vec3, add_scaled, multiply, norm
from models.mission.meeting.motion import (
    RUNNING,
    SIZE,
    SPAN,
    THROTTLE,
    TIME,
    Node,
    State,
    along,
    axes_of,
    moved,
    node_of,
    node_rates,
    orbit_of,
    state_in,
    state_of,
    vector_in,
)
from models.spacecraft.modes.duty_cycle import DutyCycle, running_s

INPUTS = SIZE + 3
"""A step's end depends on its node and on its throttle."""
_NUDGE, _WIDE_NUDGE = 1e-7, 1e-4
"""The second is for the time and the throttle."""
_SHADOW_POINTS = 6
_LEAST_RUNNING = 1e-4
"""A step in which the engine rests is planned as if it ran for this share of the time."""


class Craft(NamedTuple):
    """What is known on board of the engine, and of when it may run."""

    departure_et: float
    deadline: float
    """The tables are not read beyond this time, since how far they reach depends on the batch."""
    acceleration: float
    exhaust_velocity: float
    cycle: DutyCycle = DutyCycle(1.0, 1.0)
    stops_in_shadow: float = 0.0
    restart_delay_s: float = 0.0


class Step:
    first: State
    last: State
    """The two nodes that it is meant to join."""
    throttle: Vec3
    span: Real
    duration: Real
    acceleration: Real
    """At full throttle, times the share of the time in which the engine may run."""
    running: Real
    earth: Cubic
    sun: Cubic
    segment_time: Real
    """When the segment of those two begins."""
    first_axes: Mat3
    last_axes: Mat3
    node: Node
    """The last, in its own axes."""
    gap: Node
    """From there to where the step ends."""
    slopes: Annotated[list[Node], INPUTS]
    """Of that end, with each input."""


_view_step = viewer(Step)
_ROWS = rows_of(Step)


@kernel
def blocks_for(plan: Array) -> Array:
    count = (len(plan) - 2) // LANES + 1
    return aligned_zeros(count * _ROWS, LANES).reshape((count, _ROWS, LANES))


@kernel
def step_in(blocks: Array, index: int) -> Step:
    return one_lane(_view_step(blocks[index // LANES]), index % LANES)


@kernel
def _turned(axes: Mat3, cubic: Cubic) -> Cubic:
    a, b, c, d = cubic
    return multiply(axes, a), multiply(axes, b), multiply(axes, c), multiply(axes, d)


@kernel
def _bodies(step: Step, time: Real) -> tuple[Vec3, Vec3]:
    fraction = (time - step.segment_time) * (TU_S / SEGMENT_S)
    return evaluate(step.earth, fraction), evaluate(step.sun, fraction)


@routine
def _rates(step: Step, x: Node, throttle: Vec3) -> Node:
    sin, cos = sincos(x.longitude)
    orbit, at = orbit_of(x, sin, cos)
    earth, sun = _bodies(step, x.time)
    tide = multiply(at.lvlh, earth_and_sun_acceleration(position_of(orbit, at), earth, sun))
    return node_rates(x, sin, cos, orbit, at, add_scaled(tide, step.acceleration, throttle))


@routine
def _end_of(step: Step, x: Node, throttle: Vec3) -> Node:
    """By the classical Runge-Kutta method."""
    first = _rates(step, x, throttle)
    second = _rates(step, moved(x, 0.5 * step.span, first), throttle)
    third = _rates(step, moved(x, 0.5 * step.span, second), throttle)
    last = _rates(step, moved(x, step.span, third), throttle)
    total = moved(moved(first, 1.0, last), 2.0, moved(second, 1.0, third))
    end = state_of(moved(x, step.span * (1.0 / 6.0), total), step.first_axes)
    return node_of(end, step.last_axes)


@routine
def _sunlit_share(step: Step, x: Node, craft: Craft) -> Real:
    """Along the osculating orbit, less the time that the engine takes to restart."""
    shaded = before = 0.0 * step.span
    delay = craft.restart_delay_s / (TU_S * step.duration)
    for index in range(_SHADOW_POINTS + 1):
        share = index / _SHADOW_POINTS
        sin, cos = sincos(x.longitude + share * step.span)
        orbit, at = orbit_of(x, sin, cos)
        earth, sun = _bodies(step, x.time + share * step.duration)
        margin = shadow_margin(position_of(orbit, at), earth, sun)
        if index > 0:
            shaded += shaded_fraction(before, margin) * (1.0 / _SHADOW_POINTS)
            shaded += where((before < 0.0) & (margin >= 0.0), delay, 0.0)
        before = margin
    return 1.0 - shaded


@routine
def _fly_block(step: Step, craft: Craft) -> None:
    step.first_axes, step.last_axes = axes_of(step.first), axes_of(step.last)
    step.earth, step.sun = _turned(step.first_axes, step.earth), _turned(step.first_axes, step.sun)
    x, step.node = node_of(step.first, step.first_axes), node_of(step.last, step.last_axes)
    start_s, length_s = x.time * TU_S, step.duration * TU_S
    running = running_s(craft.cycle, start_s + length_s) - running_s(craft.cycle, start_s)
    running = running / length_s
    if craft.stops_in_shadow > 0.0:
        running = running * _sunlit_share(step, x, craft)
    step.running = clip(running, _LEAST_RUNNING, 1.0)
    step.acceleration = step.acceleration * step.running

    end = _end_of(step, x, step.throttle)
    step.gap = moved(end, -1.0, step.node)
    for index in range(INPUTS):
        nudge = _NUDGE if index < TIME else _WIDE_NUDGE
        throttle = add_scaled(step.throttle, nudge, along(index - SIZE)[:3])
        change = moved(_end_of(step, moved(x, nudge, along(index)), throttle), -1.0, end)
        step.slopes[index] = moved(change, 1.0 / nudge - 1.0, change)


@routine
def fly_steps(blocks: Array, plan: Array, craft: Craft, bodies: Ephemeris) -> None:
    """Fill in the blocks, and the plan's column `RUNNING`. Spare lanes repeat the last step."""
    acceleration, count = craft.acceleration, len(plan) - 1
    for first in range(0, count, LANES):
        for index in range(first, first + LANES):
            step, row = step_in(blocks, index), min(index, count - 1)
            step.first, step.last = state_in(plan, row), state_in(plan, row + 1)
            step.throttle, step.span = vector_in(plan, row, THROTTLE), plan[row, SPAN]
            step.duration = max(plan[row + 1, TIME] - plan[row, TIME], 1e-3)
            middle = max(0.0, min(craft.deadline, plan[row, TIME] + 0.5 * step.duration))
            segment, start_et = segment_at(bodies, craft.departure_et + middle * TU_S)
            step.earth, step.sun = cubic_of(bodies, segment, EARTH), cubic_of(bodies, segment, SUN)
            step.segment_time = (start_et - craft.departure_et) / TU_S
            burn = min(norm(step.throttle), 1.0) * plan[row, RUNNING] * step.duration
            lightening = burn * acceleration / craft.exhaust_velocity
            step.acceleration = acceleration * (1.0 + 0.5 * lightening)
            acceleration *= 1.0 + lightening
        _fly_block(_view_step(blocks[first // LANES]), craft)
        for index in range(first, min(first + LANES, count)):
            plan[index, RUNNING] = step_in(blocks, index).running
