"""Simulate candidate plans for one spacecraft, one plan in each lane. MCI, canonical units.

The model is a point mass under a point Moon, the Earth and the Sun. Each lane takes steps of its
own length, so the Earth's orbit is integrated too, from its present state in the ephemeris.
Its errors are far larger than those of single precision, in which it runs at twice the width.
The step sizes, limits and penalties are empirical.
"""

import math
from typing import Annotated, Any, NamedTuple

from models.compiler.jit import kernel, routine
from models.compiler.lanes import single_lanes
from models.compiler.maths import Real, Truth, anywhere, floor, maximum, minimum, sqrt, where
from models.compiler.records import viewer
from models.environment.shadow import shadow_margin
from models.guidance.gains import PredictiveGains
from models.guidance.predictive import delta_v
from models.guidance.predictive.delta_v import TIDE, OrbitErrors, TargetOrbit, errors_of
from models.guidance.predictive.feedback import Offsets, coasting_threshold, wanted_thrust
from models.mechanics.constants import DAY_S, GM_EARTH, GM_SUN, TU_S
from models.mechanics.dynamics import inverse_square, third_body_acceleration
from models.mechanics.vectors import Vec3, add, add_scaled, norm, scale, subtract

OFFSETS = 7
"""One for the energy, and three each for the eccentricity vector and the angular momentum."""
KNOTS = 4
"""A plan gives the offsets at this many evenly spaced times. One spacing later they are zero."""
PLAN_SIZE = KNOTS * OFFSETS
FAILURE_COST = 2.0
"""Added to the cost of a plan that ends in an impact or an escape. It exceeds any transfer's Δv."""

_STEP, _WIDEST_STEP_RADIUS = 0.2, 25.0
"""A step is this many radians of a circular orbit at the present radius. Beyond the second number,
in DU, it grows more slowly, since the tide sets the time scale there."""
_MOST_STEPS = 3000.0
_SUN_RATE = math.tau * TU_S / (365.25 * DAY_S)
_SAFE_RADIUS, _SAFE_DISTANCE, _ESCAPE_DISTANCE = 1.27, 50.0, 80.0
"""A plan is penalised below 2,200 km and beyond 87,000 km, and has escaped beyond 139,000 km."""
_BOUND_AXIS, _BOUND_APOAPSIS = 23.0, 40.0
"""A plan is penalised for ending with a semimajor axis or an apoapsis over the Gateway's, 40,000
and 70,000 km. A wider orbit can have a small Δv to go, and yet be lost to the Earth."""


class StateVector(NamedTuple):
    position: Vec3
    velocity: Vec3


class DutyCycle(NamedTuple):
    """The engine runs for the first `share` of each cycle."""

    share: Real
    per_time: Real
    """Cycles per unit of time."""
    elapsed: Real
    """The share of the present cycle that has passed."""


class InitialConditions(NamedTuple):
    """What is known on board when a search begins."""

    craft: StateVector
    earth: StateVector
    sun: Vec3
    target: TargetOrbit
    thrust: Real
    cycle: DutyCycle
    exhaust_velocity: Real
    stops_in_shadow: Real
    gains: PredictiveGains


class Forecast:
    start: InitialConditions
    phase: Real
    """How many spacings have passed since the plan's first knot."""
    spacing: Real
    plan: Annotated[list[Real], PLAN_SIZE]
    cost: Real
    steps: Real


view_forecast = viewer(Forecast, single_lanes)


@kernel
def planned_offset(plan: Any, phase: Real, index: int) -> Real:
    """One of the offsets, `phase` spacings after the first knot. It is linear between knots."""
    total = 0.0 * phase
    for knot in range(KNOTS):
        total += maximum(1.0 - abs(phase - knot), 0.0) * plan[knot * OFFSETS + index]
    return total


@kernel
def _planned_offsets(plan: Any, phase: Real) -> Offsets:
    def at(index: int) -> Real:
        return planned_offset(plan, phase, index)

    return Offsets(at(0), (at(1), at(2), at(3)), (at(4), at(5), at(6)))


@kernel
def needs_no_plan(errors: OrbitErrors, target: TargetOrbit, thrust: Real) -> Truth:
    """Feedback alone will do on a slow spiral where thrust outweighs the tide, or near the end."""
    inverse_a = errors.speed * errors.speed
    is_slow = thrust < 0.01 * inverse_a * inverse_a
    outweighs_tide = TIDE * (0.5 + 2.0 * errors.eccentricity) < 1.4 * thrust * inverse_a
    is_ending = delta_v.delta_v_to_go(errors, target) * inverse_a * errors.speed < 0.3 * thrust
    return (is_slow & outweighs_tide) | is_ending


@kernel
def _position_after(state: StateVector, step: Real, acceleration: Vec3) -> Vec3:
    return add_scaled(state.position, step, add_scaled(state.velocity, 0.5 * step, acceleration))


@kernel
def _nystrom(state: StateVector, step: Real, first: Vec3, middle: Vec3, last: Vec3) -> StateVector:
    """Nyström's step of order 4, from the accelerations at its start, middle and end."""
    early = add_scaled(first, 2.0, middle)
    change = add(early, add_scaled(last, 2.0, middle))
    position = _position_after(state, step, scale(1.0 / 3.0, early))
    return StateVector(position, add_scaled(state.velocity, step * (1.0 / 6.0), change))


@kernel
def _earth_step(earth: StateVector, sun: Vec3, step: Real) -> tuple[Vec3, StateVector]:
    """The Earth's position at the middle of the step, and its state at the end."""
    tide = third_body_acceleration(
        add_scaled(earth.position, 0.5 * step, earth.velocity), sun, GM_SUN
    )
    first = add_scaled(tide, -(GM_EARTH + 1.0), inverse_square(earth.position))
    halfway = _position_after(earth, 0.5 * step, first)
    middle = add_scaled(tide, -(GM_EARTH + 1.0), inverse_square(halfway))
    last = add_scaled(tide, -(GM_EARTH + 1.0), inverse_square(_position_after(earth, step, middle)))
    return halfway, _nystrom(earth, step, first, middle, last)


@kernel
def _gravity(position: Vec3, earth: Vec3) -> Vec3:
    return subtract(third_body_acceleration(position, earth, GM_EARTH), inverse_square(position))


@kernel
def _cycles_run(cycle: DutyCycle, time: Real) -> Real:
    cycles = cycle.elapsed + time * cycle.per_time
    return floor(cycles) + minimum((cycles - floor(cycles)) / cycle.share, 1.0)


@kernel
def _duty_factor(cycle: DutyCycle, time: Real, step: Real) -> Real:
    """The mean thrust within a step, over the mean thrust of a whole cycle."""
    ran = _cycles_run(cycle, time + step) - _cycles_run(cycle, time)
    return ran / (step * cycle.per_time + 1e-30)


@kernel
def _penalties(errors: OrbitErrors, target: TargetOrbit, lowest: Real, highest: Real) -> Real:
    """In units of Δv, for passing too low or too far out, and for ending weakly bound."""
    target_a = 1.0 / (target.speed * target.speed)
    safe_radius = minimum(_SAFE_RADIUS, target_a * (1.0 - target.eccentricity))
    axis = 1.0 / (errors.speed * errors.speed)
    apoapsis = (1.0 + errors.eccentricity) * axis
    return (
        maximum(safe_radius - lowest, 0.0)
        + 0.01 * maximum(highest - _SAFE_DISTANCE, 0.0)
        + 0.01 * maximum(axis - _BOUND_AXIS, 0.0)
        + 0.003 * maximum(apoapsis - _BOUND_APOAPSIS, 0.0)
        + 20.0 * maximum(delta_v.LEAST_INVERSE_A - errors.inverse_a, 0.0)
    )


@routine
def simulate(forecast: Forecast) -> None:
    """Fly each lane's plan to the horizon, or until no plan is needed. Fill in its cost and steps.

    The cost is the Δv spent, plus the Δv to go, plus penalties. Coasting is charged at 1 - ε of
    the Δv that full thrust would have spent, where ε is the `coasting_threshold`.
    """
    craft, earth, sun, target, first_thrust, cycle, exhaust, stops_in_shadow, gains = forecast.start
    horizon, time_weight = KNOTS * forecast.spacing, 1.0 - coasting_threshold(first_thrust, gains)
    time = spent = coasted = steps = highest = 0.0 * horizon
    lowest, is_flying = norm(craft.position), horizon > 0.0
    held = (time, time, time)
    while anywhere(is_flying):
        radius, thrust = norm(craft.position), first_thrust * (1.0 + spent / exhaust)
        step = minimum(_STEP * radius * sqrt(minimum(radius, _WIDEST_STEP_RADIUS)), horizon - time)
        step = where(is_flying, step, 0.0)
        sun = add_scaled(sun, step * _SUN_RATE, (-sun[1], sun[0], 0.0 * step))
        middle_earth, next_earth = _earth_step(earth, sun, step)

        # The feedback is evaluated once, at the middle. Its thrust and the Sun's pull are held.
        first = _gravity(craft.position, earth.position)
        position = _position_after(craft, 0.5 * step, add(first, held))
        middle = _gravity(position, middle_earth)
        velocity = add_scaled(craft.velocity, 0.5 * step, add_scaled(held, 0.5, add(first, middle)))
        errors = errors_of(position, velocity, target, thrust)
        phase = forecast.phase + (time + 0.5 * step) / forecast.spacing
        offsets = _planned_offsets(forecast.plan, phase)
        direction, throttle = wanted_thrust(
            position, velocity, errors, target, thrust, gains, offsets
        )
        if anywhere(stops_in_shadow > 0.0):
            throttle = where(shadow_margin(position, middle_earth, sun) < 0.0, 0.0, throttle)
        delivered = throttle * thrust
        if anywhere(cycle.share < 1.0):
            delivered = delivered * _duty_factor(cycle, time, step)
        held = add_scaled(third_body_acceleration(position, sun, GM_SUN), delivered, direction)
        last = _gravity(_position_after(craft, step, add(middle, held)), next_earth.position)
        craft = _nystrom(craft, step, add(first, held), add(middle, held), add(last, held))

        earth, time, steps = next_earth, time + step, steps + where(is_flying, 1.0, 0.0)
        spent += step * thrust * throttle
        coasted += step * thrust * (1.0 - throttle)
        lowest = where(is_flying, minimum(lowest, radius), lowest)
        highest = where(is_flying, maximum(highest, radius), highest)
        is_valid = (radius > 0.8) & (radius < _ESCAPE_DISTANCE) & (steps < _MOST_STEPS)
        is_wanted = (time < horizon * (1.0 - 1e-6)) & ~needs_no_plan(errors, target, thrust)
        is_flying = is_flying & is_valid & is_wanted

    errors = errors_of(craft.position, craft.velocity, target, first_thrust)
    cost = spent + time_weight * coasted + delta_v.delta_v_to_go(errors, target)
    cost += _penalties(errors, target, lowest, highest)
    has_failed = (lowest < 1.0) | (highest > _ESCAPE_DISTANCE)
    # A later failure costs less, since it leaves more time to find a way out.
    cost += where(has_failed, FAILURE_COST + 1.0 - time / horizon, 0.0)
    forecast.cost, forecast.steps = where(cost < math.inf, cost, 1e30), steps
