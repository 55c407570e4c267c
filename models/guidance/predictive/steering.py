"""Follow the plan, and decide when to search for a new one."""

import math
from typing import Any

from numpy.typing import NDArray

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, anywhere, clip, where
from models.compiler.records import aligned_zeros, one_lane, rows_of, viewer
from models.compiler.width import LANES
from models.guidance.approach import answer
from models.guidance.onboard import Onboard, command_acceleration, view_onboard
from models.guidance.orbit import energy_gradient
from models.guidance.predictive import KNOTS, OFFSETS, Gains, Memory
from models.guidance.predictive.estimate import Aim, Errors, aim_of, errors_of, velocity_to_go
from models.guidance.predictive.feedback import Offsets, wanted_thrust
from models.guidance.predictive.forecast import (
    Cycle,
    Forecast,
    Motion,
    Start,
    needs_no_plan,
    planned_offset,
    view_forecast,
)
from models.guidance.predictive.guard import guarded
from models.guidance.predictive.search import SIZE, Effort, search
from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.noise import GUIDANCE_STREAM, stream_start
from models.mechanics.vectors import Vec3, combine, multiply, scale, subtract

_REACH, _LONGEST_HORIZON = 100.0, 27.3 * DAY_S / TU_S
"""The horizon is the time in which the engine alone moves the craft this far, 174,000 km. Beyond a
month the forecasts are too chaotic to rank."""
_SEARCHES, _REVIEWS = 2.0, 128.0
"""In each spacing of the knots. A review only sets the offsets ramping toward the plan's."""
_ROUNDS, _STEPS_PER_TIME = 6.0, 300.0
"""A search's limits. The second is 25,000 steps for each day flown."""
_SPREAD, _FRESH_SPREAD, _FRESH_FACTOR = 0.25, 0.6, 3.0
"""With no plan to trust, a search is wider and longer."""
_SURPRISE = 0.1
"""A change of thrust by this share makes the plan one not to trust."""
_FEEDBACK, _PLANNING = 1.0, 2.0
_FORECAST_ROWS = rows_of(Forecast)

_gains_of, _memory_of = viewer(Gains), viewer(Memory)


@kernel
def _motion_of(onboard: Onboard) -> Motion:
    orbit, lvlh = onboard.orbit, onboard.lvlh
    return Motion(
        scale(orbit.p * orbit.inverse_eta, lvlh[0]), combine(lvlh, energy_gradient(orbit))
    )


@kernel
def _offsets_now(memory: Memory, time: Real) -> Offsets:
    at, rates, since = memory.offsets, memory.offset_rates, time - memory.review_time
    return Offsets(
        at[0] + since * rates[0],
        (at[1] + since * rates[1], at[2] + since * rates[2], at[3] + since * rates[3]),
        (at[4] + since * rates[4], at[5] + since * rates[5], at[6] + since * rates[6]),
    )


@kernel
def _suits_approach(onboard: Onboard, errors: Errors, aim: Aim) -> Truth:
    """The final approach holds p, e and i, so the rest must be within tolerance without it."""
    node_room = 0.5 * aim.node.tolerance * aim.sin_inclination
    apse_room = 0.5 * aim.periapsis.tolerance * aim.eccentricity
    return (
        (onboard.holds_semimajor_axis == 0.0)
        & ((aim.node.is_fixed == 0.0) | (errors.plane < node_room * node_room))
        & ((aim.periapsis.is_fixed == 0.0) | (errors.shape < apse_room * apse_room))
    )


@kernel
def _finish(onboard: Onboard, errors: Errors, aim: Aim, direction: Vec3, throttle: Real) -> None:
    """Answer. Near the target, cancel the perturbations, or hand over to the final approach."""
    most = onboard.max_acceleration
    radians_to_go = velocity_to_go(errors, aim) * aim.speed * aim.speed * aim.speed / most
    share = clip(2.0 - 0.5 * radians_to_go, 0.0, 1.0)
    if anywhere(share > 0.0):
        command_acceleration(
            onboard, subtract(scale(throttle * most, direction), scale(share, onboard.perturbation))
        )
        direction = where(share > 0.0, onboard.direction, direction)
        throttle = where(share > 0.0, onboard.throttle, throttle)
    suits = _suits_approach(onboard, errors, aim)
    if anywhere(suits):
        answer(onboard, direction, throttle)
        direction = where(suits, onboard.direction, direction)
        throttle = where(suits, onboard.throttle, throttle)
    onboard.direction, onboard.throttle = direction, throttle


def steer(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    aim, thrust, (position, velocity) = (
        aim_of(onboard),
        onboard.mean_acceleration,
        _motion_of(onboard),
    )
    errors = errors_of(position, velocity, aim, thrust)
    offsets = _offsets_now(_memory_of(onboard.memory), onboard.time_s * (1.0 / TU_S))
    gains = _gains_of(onboard.gains)
    offsets = guarded(offsets, errors, aim, gains)
    direction, throttle = wanted_thrust(position, velocity, errors, aim, thrust, gains, offsets)
    _finish(onboard, errors, aim, multiply(onboard.lvlh, direction), throttle)


@kernel
def _start_of(onboard: Onboard) -> Start:
    return Start(
        _motion_of(onboard),
        Motion(onboard.earth, onboard.earth_velocity),
        onboard.sun,
        aim_of(onboard),
        onboard.mean_acceleration,
        Cycle(
            onboard.mean_acceleration / onboard.max_acceleration,
            TU_S / onboard.duty_cycle_s,
            onboard.time_s / onboard.duty_cycle_s,
        ),
        onboard.exhaust_velocity,
        onboard.stops_in_shadow,
        _gains_of(onboard.gains),
    )


@routine
def _plan_again(onboard: Onboard, memory: Memory, time: float, block: NDArray[Any]) -> None:
    """For one lane. The caller holds the forecast's block, since a view does not keep it alive."""
    start = _start_of(onboard)
    is_fresh = abs(memory.planned_acceleration / start.thrust - 1.0) > _SURPRISE
    memory.planned_acceleration = start.thrust
    if is_fresh:
        memory.first_knot_time = time
    phase = (time - memory.first_knot_time) / memory.spacing
    forecast = view_forecast(block)
    for lane in range(LANES):
        each = one_lane(forecast, lane)
        each.start, each.phase, each.spacing = start, phase, memory.spacing

    factor = start.gains.search_factor * (_FRESH_FACTOR if is_fresh else 1.0)
    period = memory.spacing / _SEARCHES
    effort = Effort(
        _FRESH_SPREAD if is_fresh else _SPREAD, factor * _ROUNDS, factor * _STEPS_PER_TIME * period
    )
    first = stream_start(onboard.seed, GUIDANCE_STREAM)
    memory.draws = search(forecast, memory.plan, effort, first + int(memory.draws)) - first
    memory.next_search_time = memory.first_knot_time + (math.floor(phase * _SEARCHES) + 1) * period


@routine
def _review(onboard: Onboard, needs_plan: bool) -> None:
    """For one lane."""
    memory, time, thrust = (
        _memory_of(onboard.memory),
        onboard.time_s / TU_S,
        onboard.mean_acceleration,
    )
    is_trusted = abs(memory.planned_acceleration / thrust - 1.0) <= _SURPRISE
    if not is_trusted:
        horizon = min(math.sqrt(2.0 * _REACH / thrust), _LONGEST_HORIZON)
        memory.spacing = _gains_of(onboard.gains).horizon_factor * horizon / KNOTS
    while time >= memory.first_knot_time + memory.spacing:
        memory.first_knot_time += memory.spacing
        for index in range(SIZE):
            memory.plan[index] = memory.plan[index + OFFSETS] if index + OFFSETS < SIZE else 0.0

    if not needs_plan:
        for index in range(SIZE):
            memory.plan[index] = 0.0
    elif onboard.is_operating > 0.0 and (time >= memory.next_search_time or not is_trusted):
        _plan_again(onboard, memory, time, aligned_zeros(_FORECAST_ROWS, LANES))

    ramp = max(memory.spacing / _REVIEWS, 2.0 * onboard.interval_s / TU_S)
    phase = (time + ramp - memory.first_knot_time) / memory.spacing
    for index in range(OFFSETS):
        offset = memory.offsets[index] + (time - memory.review_time) * memory.offset_rates[index]
        memory.offsets[index] = offset
        memory.offset_rates[index] = (planned_offset(memory.plan, phase, index) - offset) / ramp
    memory.review_time, memory.next_review_time = time, time + ramp


def update(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    memory = _memory_of(onboard.memory)
    memory.planned_acceleration = where(
        onboard.is_operating > 0.0, memory.planned_acceleration, 0.0
    )
    is_flying = (onboard.interval_s > 0.0) & (onboard.is_idle == 0.0)
    is_due = is_flying & (onboard.time_s * (1.0 / TU_S) >= memory.next_review_time)
    if anywhere(is_due):
        aim, thrust = aim_of(onboard), onboard.mean_acceleration
        position, velocity = _motion_of(onboard)
        is_calm = needs_no_plan(errors_of(position, velocity, aim, thrust), aim, thrust)
        memory.task = where(is_due, where(is_calm, _FEEDBACK, _PLANNING), 0.0)
        for lane in range(LANES):
            task = one_lane(memory, lane).task
            if task > 0.0:
                _review(one_lane(onboard, lane), task == _PLANNING)
