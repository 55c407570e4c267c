"""Follow the plan, and decide when to search for a new one. The constants are empirical."""

import math
from typing import Annotated, Any

from numpy.typing import NDArray

from models.compiler import LANES
from models.compiler.jit import kernel, routine
from models.compiler.lanes import SINGLE_LANES
from models.compiler.maths import Real, Truth, anywhere, clip, where
from models.compiler.records import aligned_zeros, one_lane, rows_of, viewer
from models.guidance.final_approach import command_with_final_approach
from models.guidance.gains import PredictiveGains
from models.guidance.onboard import Onboard, command_acceleration, view_onboard
from models.guidance.orbit import energy_gradient
from models.guidance.predictive import delta_v, forecast
from models.guidance.predictive.delta_v import OrbitErrors, TargetOrbit, errors_of, target_orbit_of
from models.guidance.predictive.feedback import Offsets, wanted_thrust
from models.guidance.predictive.forecast import KNOTS, OFFSETS, PLAN_SIZE, StateVector
from models.guidance.predictive.search import search
from models.mechanics.constants import DAY_S, TU_S
from models.mechanics.noise import GUIDANCE_STREAM, stream_start
from models.mechanics.vectors import Vec3, combine, multiply, scale, subtract

_HORIZON_DISTANCE, _LONGEST_HORIZON = 100.0, 27.3 * DAY_S / TU_S
"""The horizon is the time in which the engine alone would move the craft 174,000 km from rest. It
is at most a month, beyond which forecasts are too chaotic to rank."""
_SEARCHES, _RAMPS = 2.0, 128.0
"""How many of each there are between two knots. In a ramp, the offsets being flown move linearly to
the plan's, so that a new plan causes no jump in the command."""
_GENERATIONS, _STEPS_PER_TIME = 6.0, 300.0
"""A search's budget. The second is 25,000 forecast steps for each day flown."""
_SIGMA, _FRESH_SIGMA, _FRESH_FACTOR = 0.25, 0.6, 3.0
"""A fresh search, which has no valid plan to start from, is wider and has a larger budget."""
_THRUST_CHANGE = 0.1
"""A plan is no longer valid once the thrust has changed by this share."""
_FEEDBACK, _PLANNING = 1.0, 2.0
_FORECAST_ROWS = rows_of(forecast.Forecast)


class Memory:
    """Times are since departure, in canonical units."""

    offsets: Annotated[list[Real], OFFSETS]
    """The offsets being flown, as they were at the start of the ramp."""
    offset_rates: Annotated[list[Real], OFFSETS]
    ramp_start_time: Real
    ramp_end_time: Real
    next_search_time: Real
    plan: Annotated[list[Real], PLAN_SIZE]
    first_knot_time: Real
    spacing: Real
    """The time between knots."""
    planned_acceleration: Real
    """The thrust that the plan assumed. Zero at departure and after an outage or a safe mode."""
    task: Real
    """`_FEEDBACK` or `_PLANNING` in a lane whose ramp has ended, else zero."""
    draws: Real
    """How many random numbers the searches have used."""


_gains_of, _memory_of = viewer(PredictiveGains), viewer(Memory)


@kernel
def _state_of(onboard: Onboard) -> StateVector:
    orbit, lvlh = onboard.orbit, onboard.lvlh
    return StateVector(
        scale(orbit.p * orbit.inverse_eta, lvlh[0]), combine(lvlh, energy_gradient(orbit))
    )


@kernel
def _offsets_now(memory: Memory, time: Real) -> Offsets:
    at, rates, since = memory.offsets, memory.offset_rates, time - memory.ramp_start_time
    return Offsets(
        at[0] + since * rates[0],
        (at[1] + since * rates[1], at[2] + since * rates[2], at[3] + since * rates[3]),
        (at[4] + since * rates[4], at[5] + since * rates[5], at[6] + since * rates[6]),
    )


@kernel
def _suits_final_approach(onboard: Onboard, errors: OrbitErrors, target: TargetOrbit) -> Truth:
    """The final approach controls only p, e and i.

    So it is used only if arrival is not judged on a, and once any fixed angle is within half of its
    tolerance.
    """
    node_room = 0.5 * target.node.tolerance * target.sin_inclination
    periapsis_room = 0.5 * target.periapsis.tolerance * target.eccentricity
    return (
        (onboard.holds_semimajor_axis == 0.0)
        & ((target.node.is_fixed == 0.0) | (errors.plane < node_room * node_room))
        & ((target.periapsis.is_fixed == 0.0) | (errors.shape < periapsis_room * periapsis_room))
    )


@kernel
def _command(
    onboard: Onboard, errors: OrbitErrors, target: TargetOrbit, direction: Vec3, throttle: Real
) -> None:
    """Command the feedback's thrust, with two changes near the target.

    Cancelling the perturbations fades in from 4 to 2 radians of the target orbit before arrival.
    Then the final approach takes over, where it suits the target.
    """
    most, speed = onboard.max_acceleration, target.speed
    radians_to_go = delta_v.delta_v_to_go(errors, target) * speed * speed * speed / most
    share = clip(2.0 - 0.5 * radians_to_go, 0.0, 1.0)
    if anywhere(share > 0.0):
        command_acceleration(
            onboard, subtract(scale(throttle * most, direction), scale(share, onboard.perturbation))
        )
        direction = where(share > 0.0, onboard.direction, direction)
        throttle = where(share > 0.0, onboard.throttle, throttle)
    suits = _suits_final_approach(onboard, errors, target)
    if anywhere(suits):
        command_with_final_approach(onboard, direction, throttle)
        direction = where(suits, onboard.direction, direction)
        throttle = where(suits, onboard.throttle, throttle)
    onboard.direction, onboard.throttle = direction, throttle


def steer(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    target, thrust = target_orbit_of(onboard), onboard.mean_acceleration
    position, velocity = _state_of(onboard)
    errors = errors_of(position, velocity, target, thrust)
    offsets = _offsets_now(_memory_of(onboard.memory), onboard.time_s * (1.0 / TU_S))
    gains = _gains_of(onboard.gains)
    direction, throttle = wanted_thrust(position, velocity, errors, target, thrust, gains, offsets)
    _command(onboard, errors, target, multiply(onboard.lvlh, direction), throttle)


@kernel
def _initial_conditions(onboard: Onboard) -> forecast.InitialConditions:
    return forecast.InitialConditions(
        _state_of(onboard),
        StateVector(onboard.earth, onboard.earth_velocity),
        onboard.sun,
        target_orbit_of(onboard),
        onboard.mean_acceleration,
        forecast.DutyCycle(
            onboard.mean_acceleration / onboard.max_acceleration,
            TU_S / onboard.duty_cycle_s,
            onboard.time_s / onboard.duty_cycle_s % 1.0,
        ),
        onboard.exhaust_velocity,
        onboard.stops_in_shadow,
        _gains_of(onboard.gains),
    )


@routine
def _replan(
    onboard: Onboard, memory: Memory, time: float, is_fresh: bool, block: NDArray[Any]
) -> None:
    """For one lane. The caller holds the forecast's block, since a view does not keep it alive."""
    start = _initial_conditions(onboard)
    memory.planned_acceleration = start.thrust
    if is_fresh:
        memory.first_knot_time = time
    phase = (time - memory.first_knot_time) / memory.spacing
    lanes = forecast.view_forecast(block)
    for lane in range(SINGLE_LANES):
        each = one_lane(lanes, lane)
        each.start, each.phase, each.spacing = start, phase, memory.spacing

    factor = start.gains.search_factor * (_FRESH_FACTOR if is_fresh else 1.0)
    period = memory.spacing / _SEARCHES
    sigma = _FRESH_SIGMA if is_fresh else _SIGMA
    budget = factor * _GENERATIONS, factor * _STEPS_PER_TIME * period
    first = stream_start(onboard.seed, GUIDANCE_STREAM)
    memory.draws = search(lanes, memory.plan, sigma, budget, first + int(memory.draws)) - first
    memory.next_search_time = memory.first_knot_time + (math.floor(phase * _SEARCHES) + 1) * period


@routine
def _revise_offsets(onboard: Onboard, needs_plan: bool) -> None:
    """For one lane: drop knots that have passed, search if that is due, and start a new ramp."""
    memory = _memory_of(onboard.memory)
    time, thrust = onboard.time_s / TU_S, onboard.mean_acceleration
    is_valid = abs(memory.planned_acceleration / thrust - 1.0) <= _THRUST_CHANGE
    if not is_valid:
        horizon = min(math.sqrt(2.0 * _HORIZON_DISTANCE / thrust), _LONGEST_HORIZON)
        memory.spacing = _gains_of(onboard.gains).horizon_factor * horizon / KNOTS
    while time >= memory.first_knot_time + memory.spacing:
        memory.first_knot_time += memory.spacing
        for index in range(PLAN_SIZE):
            later = index + OFFSETS
            memory.plan[index] = memory.plan[later] if later < PLAN_SIZE else 0.0

    if not needs_plan:
        for index in range(PLAN_SIZE):
            memory.plan[index] = 0.0
    elif onboard.is_operating > 0.0 and (time >= memory.next_search_time or not is_valid):
        _replan(onboard, memory, time, not is_valid, aligned_zeros(_FORECAST_ROWS, LANES))

    ramp = max(memory.spacing / _RAMPS, 2.0 * onboard.longest_interval_s / TU_S)
    phase = (time + ramp - memory.first_knot_time) / memory.spacing
    since = time - memory.ramp_start_time
    for index in range(OFFSETS):
        offset = memory.offsets[index] + since * memory.offset_rates[index]
        memory.offsets[index] = offset
        planned = forecast.planned_offset(memory.plan, phase, index)
        memory.offset_rates[index] = (planned - offset) / ramp
    memory.ramp_start_time, memory.ramp_end_time = time, time + ramp


def update(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    memory = _memory_of(onboard.memory)
    is_operating = onboard.is_operating > 0.0
    memory.planned_acceleration = where(is_operating, memory.planned_acceleration, 0.0)
    is_flying = (onboard.interval_s > 0.0) & (onboard.is_idle == 0.0)
    is_due = is_flying & (onboard.time_s * (1.0 / TU_S) >= memory.ramp_end_time)
    if anywhere(is_due):
        target, thrust = target_orbit_of(onboard), onboard.mean_acceleration
        position, velocity = _state_of(onboard)
        errors = errors_of(position, velocity, target, thrust)
        wanted = where(forecast.needs_no_plan(errors, target, thrust), _FEEDBACK, _PLANNING)
        memory.task = where(is_due, wanted, 0.0)
        for lane in range(LANES):
            task = one_lane(memory, lane).task
            if task > 0.0:
                _revise_offsets(one_lane(onboard, lane), task == _PLANNING)
