"""Fly candidate plans ahead of one spacecraft, one in each lane. MCI, canonical units.

The model is a point mass under a point Moon, the Earth and the Sun. The Earth is flown too, from
its state in the ephemeris, since every lane keeps its own time.
"""

import math
from typing import Annotated, Any, NamedTuple

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, anywhere, floor, maximum, minimum, sqrt, where
from models.compiler.records import viewer
from models.environment.shadow import shadow_margin
from models.guidance.predictive import KNOTS, OFFSETS, Gains
from models.guidance.predictive.estimate import (
    LEAST_BINDING,
    TIDE,
    Aim,
    Errors,
    errors_of,
    velocity_to_go,
)
from models.guidance.predictive.feedback import Offsets, coasting_threshold, wanted_thrust
from models.guidance.predictive.guard import guarded
from models.mechanics.constants import DAY_S, GM_EARTH, GM_SUN, TU_S
from models.mechanics.dynamics import inverse_square, third_body_acceleration
from models.mechanics.vectors import Vec3, add, add_scaled, norm, scale, subtract

FAILED = 2.0
"""Added to the cost of an impact or an escape, which is more than any transfer's."""

_STEP, _WIDEST_STEP_RADIUS = 0.2, 25.0
"""A step is this many radians of a circular orbit. Far out the tide sets the pace, not the Moon."""
_MOST_STEPS = 3000.0
_SUN_RATE = math.tau * TU_S / (365.25 * DAY_S)
_SAFE_RADIUS, _SAFE_DISTANCE, _LOST_DISTANCE = 1.27, 50.0, 80.0
"""2,200 km, 87,000 km and 139,000 km."""
_BOUND_AXIS, _BOUND_APOAPSIS = 23.0, 40.0
"""The Gateway's own 40,000 and 70,000 km. A round orbit that is wider looks cheap, and escapes."""


class Motion(NamedTuple):
    position: Vec3
    velocity: Vec3


class Cycle(NamedTuple):
    """The engine runs for the first `share` of each."""

    share: Real
    per_time: Real
    elapsed: Real
    """How many have passed."""


class Start(NamedTuple):
    """What is known on board when a search begins."""

    craft: Motion
    earth: Motion
    sun: Vec3
    aim: Aim
    thrust: Real
    """Averaged over the cycle."""
    cycle: Cycle
    exhaust_velocity: Real
    stops_in_shadow: Real
    gains: Gains


class Forecast:
    start: Start
    phase: Real
    """How many spacings have passed since the plan's first knot."""
    spacing: Real
    plan: Annotated[list[Real], KNOTS * OFFSETS]
    cost: Real
    steps: Real


view_forecast = viewer(Forecast)


@kernel
def planned_offset(plan: Any, phase: Real, index: int) -> Real:
    """Linear between the knots."""
    total = 0.0 * phase
    for knot in range(KNOTS):
        total += maximum(1.0 - abs(phase - knot), 0.0) * plan[knot * OFFSETS + index]
    return total


@kernel
def _planned_offsets(plan: Any, phase: Real) -> Offsets:
    return Offsets(
        planned_offset(plan, phase, 0),
        (
            planned_offset(plan, phase, 1),
            planned_offset(plan, phase, 2),
            planned_offset(plan, phase, 3),
        ),
        (
            planned_offset(plan, phase, 4),
            planned_offset(plan, phase, 5),
            planned_offset(plan, phase, 6),
        ),
    )


@kernel
def needs_no_plan(errors: Errors, aim: Aim, thrust: Real) -> Truth:
    """On a slow spiral that the tide does not rule, or close to the end, feedback will do."""
    binding = errors.speed * errors.speed
    is_slow = thrust < 0.01 * binding * binding
    is_sheltered = TIDE * (0.5 + 2.0 * errors.eccentricity) < 1.4 * thrust * binding
    is_ending = velocity_to_go(errors, aim) * binding * errors.speed < 0.3 * thrust
    return (is_slow & is_sheltered) | is_ending


@kernel
def _ahead(motion: Motion, step: Real, acceleration: Vec3) -> Vec3:
    return add_scaled(motion.position, step, add_scaled(motion.velocity, 0.5 * step, acceleration))


@kernel
def _nystrom(motion: Motion, step: Real, first: Vec3, middle: Vec3, last: Vec3) -> Motion:
    """Nyström's step of order 4, from the accelerations at its start, middle and end."""
    early = add_scaled(first, 2.0, middle)
    change = add(early, add_scaled(last, 2.0, middle))
    position = _ahead(motion, step, scale(1.0 / 3.0, early))
    return Motion(position, add_scaled(motion.velocity, step * (1.0 / 6.0), change))


@kernel
def _earth_step(earth: Motion, sun: Vec3, step: Real) -> tuple[Vec3, Motion]:
    """Its position at the middle of the step, and its motion at the end."""
    tide = third_body_acceleration(
        add_scaled(earth.position, 0.5 * step, earth.velocity), sun, GM_SUN
    )
    first = add_scaled(tide, -(GM_EARTH + 1.0), inverse_square(earth.position))
    halfway = _ahead(earth, 0.5 * step, first)
    middle = add_scaled(tide, -(GM_EARTH + 1.0), inverse_square(halfway))
    last = add_scaled(tide, -(GM_EARTH + 1.0), inverse_square(_ahead(earth, step, middle)))
    return halfway, _nystrom(earth, step, first, middle, last)


@kernel
def _gravity(position: Vec3, earth: Vec3) -> Vec3:
    return subtract(third_body_acceleration(position, earth, GM_EARTH), inverse_square(position))


@kernel
def _cycles_run(cycle: Cycle, time: Real) -> Real:
    cycles = cycle.elapsed + time * cycle.per_time
    return floor(cycles) + minimum((cycles - floor(cycles)) / cycle.share, 1.0)


@kernel
def _duty(cycle: Cycle, time: Real, step: Real) -> Real:
    """The thrust within a step, over its average."""
    ran = _cycles_run(cycle, time + step) - _cycles_run(cycle, time)
    return ran / (step * cycle.per_time + 1e-300)


@kernel
def _hazards(errors: Errors, aim: Aim, lowest: Real, highest: Real) -> Real:
    """Empirical penalties, as changes of velocity, for passing low or far and for ending loose."""
    target_a = 1.0 / (aim.speed * aim.speed)
    safe_radius = minimum(_SAFE_RADIUS, target_a * (1.0 - aim.eccentricity))
    axis = 1.0 / (errors.speed * errors.speed)
    apoapsis = (1.0 + errors.eccentricity) * axis
    return (
        maximum(safe_radius - lowest, 0.0)
        + 0.01 * maximum(highest - _SAFE_DISTANCE, 0.0)
        + 0.01 * maximum(axis - _BOUND_AXIS, 0.0)
        + 0.003 * maximum(apoapsis - _BOUND_APOAPSIS, 0.0)
        + 20.0 * maximum(LEAST_BINDING - errors.binding, 0.0)
    )


@routine
def fly_ahead(forecast: Forecast) -> None:
    """Up to the horizon, or until no plan is needed. Fills in each lane's cost and steps.

    The cost is the change of velocity spent and still to come, with time spent coasting counted
    as `coasting_threshold` says.
    """
    craft, earth, sun, aim, first_thrust, cycle, exhaust, stops_in_shadow, gains = forecast.start
    horizon, time_weight = KNOTS * forecast.spacing, 1.0 - coasting_threshold(first_thrust, gains)
    time = spent = idled = steps = highest = 0.0 * horizon
    lowest, is_flying = norm(craft.position), horizon > 0.0
    push = (time, time, time)
    while anywhere(is_flying):
        radius, thrust = norm(craft.position), first_thrust * (1.0 + spent / exhaust)
        step = minimum(_STEP * radius * sqrt(minimum(radius, _WIDEST_STEP_RADIUS)), horizon - time)
        step = where(is_flying, step, 0.0)
        sun = add_scaled(sun, step * _SUN_RATE, (-sun[1], sun[0], 0.0 * step))
        middle_earth, next_earth = _earth_step(earth, sun, step)

        # The law is asked once, at the middle, and the thrust is held over the step.
        first = _gravity(craft.position, earth.position)
        position = _ahead(craft, 0.5 * step, add(first, push))
        middle = _gravity(position, middle_earth)
        velocity = add_scaled(craft.velocity, 0.5 * step, add_scaled(push, 0.5, add(first, middle)))
        errors = errors_of(position, velocity, aim, thrust)
        offsets = _planned_offsets(
            forecast.plan, forecast.phase + (time + 0.5 * step) / forecast.spacing
        )
        offsets = guarded(offsets, errors, aim, gains)
        direction, throttle = wanted_thrust(position, velocity, errors, aim, thrust, gains, offsets)
        if anywhere(stops_in_shadow > 0.0):
            throttle = where(shadow_margin(position, middle_earth, sun) < 0.0, 0.0, throttle)
        delivered = throttle * thrust
        if anywhere(cycle.share < 1.0):
            delivered = delivered * _duty(cycle, time, step)
        push = add_scaled(third_body_acceleration(position, sun, GM_SUN), delivered, direction)
        last = _gravity(_ahead(craft, step, add(middle, push)), next_earth.position)
        craft = _nystrom(craft, step, add(first, push), add(middle, push), add(last, push))

        earth, time, steps = next_earth, time + step, steps + where(is_flying, 1.0, 0.0)
        spent, idled = spent + step * thrust * throttle, idled + step * thrust * (1.0 - throttle)
        lowest = where(is_flying, minimum(lowest, radius), lowest)
        highest = where(is_flying, maximum(highest, radius), highest)
        is_sound = (radius > 0.8) & (radius < _LOST_DISTANCE) & (steps < _MOST_STEPS)
        is_wanted = (time < horizon * (1.0 - 1e-9)) & ~needs_no_plan(errors, aim, thrust)
        is_flying = is_flying & is_sound & is_wanted

    errors = errors_of(craft.position, craft.velocity, aim, first_thrust)
    cost = spent + time_weight * idled + velocity_to_go(errors, aim)
    cost += _hazards(errors, aim, lowest, highest)
    # A later failure leaves more time to find a way out.
    cost += where((lowest < 1.0) | (highest > _LOST_DISTANCE), FAILED + 1.0 - time / horizon, 0.0)
    forecast.cost, forecast.steps = where(cost < math.inf, cost, 1e300), steps
