"""All that the kernel holds for one case. Orbits are in canonical units, the rest in SI."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.attitude.body import Body
from models.attitude.command import Command
from models.attitude.control import Controller
from models.attitude.quaternions import Quaternion
from models.attitude.wheels import MOST_WHEELS, Wheels
from models.bodies import Cubic
from models.elements import Equinoctial, Geometry
from models.flight.batch import MOST_OUTAGES
from models.guidance.sight import Sight
from models.simd.maths import Real
from models.vectors import Mat3, Vec3


class Model(NamedTuple):
    """What is the same in every lane."""

    law_address: int
    wheel_count: int
    """Zero for a point mass."""
    gravity_degree: int
    gravity_terms: NDArray[np.float64]
    true_equator: bool
    mean_elements: bool
    eclipses: bool
    radiation_pressure: bool
    gravity_gradient: bool
    external_torque: bool
    navigation_error: bool
    pacing: bool


class Engine(NamedTuple):
    acceleration: Real
    """At full thrust and the initial mass."""
    flow: Real
    """The share of the initial mass used in a second of full thrust."""


class Craft:
    nominal_engine: Engine
    true_engine: Engine
    max_burn_s: Real
    """The propellant, in seconds of full thrust."""
    radiation: Real
    """Acceleration by sunlight, at one astronomical unit and the initial mass."""
    thrust_axis: Vec3
    nominal_thrust_torque: Vec3
    true_thrust_torque: Vec3
    max_unloading_torque: Real
    controller: Controller
    inertia: Mat3
    inverse_inertia: Mat3
    starts_aligned: Real
    cos_cutoff: Real
    """A paced flight thrusts only while the cosine of its pointing error is above this."""
    wheels: Wheels


class Node:
    """The start, middle or end of a guidance interval, as predicted. Vectors are in MCI."""

    position: Vec3
    third_bodies: Vec3
    direction: Vec3
    """Of the thrust that the law asks for."""
    throttle: Real
    thrust_axis: Vec3
    """Where the engine really points."""
    earth: Vec3
    harmonics: Vec3
    radiation: Vec3
    pole: Vec3
    shadow_margin: Real


class State:
    """What flying an interval changes."""

    orbit: Equinoctial
    at: Geometry
    short_period: Equinoctial
    """Osculating less mean elements."""
    burn_s: Real
    """Time integral of the throttle."""
    nodes: Annotated[list[Node], 3]
    body: Body
    peak_wheel_speed: Real
    saturated_s: Real
    unloaded_momentum: Real
    wheel_momentum: Vec3
    wheel_speeds: Annotated[list[Real], MOST_WHEELS]


class Interval:
    """The guidance interval that is being flown."""

    start_s: Real
    length_s: Real
    per_second: Real
    control_steps: Real
    control_step_s: Real
    max_throttle: Real
    end_position: Vec3
    command: Command
    final_attitude: Quaternion
    final_rate: Vec3
    """The command's attitude and rate at the end, from which the next one starts."""
    sign: Real
    """sign(q_e0), as last latched."""
    must_latch: Real


class Span(NamedTuple):
    start_s: Real
    end_s: Real


class Schedule:
    departure_et: Real
    guidance_period_s: Real
    control_period_s: Real
    periods: Real
    """The number of the multiple of the guidance period at which this interval is to end."""
    max_time_s: Real
    is_operating: Real
    """0 in an outage, else 1."""
    next_event_s: Real
    """An interval ends here exactly."""
    look_s: Real
    """And here, where the flight may be about to arrive."""
    next_update_s: Real
    """The first interval to start after this needs the schedule brought up to date."""
    next_sample_s: Real
    sampled_s: Real
    """How far into the interval the sample being taken lies. Negative in lanes that take none."""
    wheel_failure_s: Real
    wheels_after_failure: Wheels
    outages: Annotated[list[Span], MOST_OUTAGES]


class Sky:
    """The rows of the ephemeris tables that are in use."""

    start_s: Real
    earth: Cubic
    sun: Cubic
    prime_meridian: Cubic
    pole: Cubic


class Knowledge(NamedTuple):
    """Errors of navigation: position and velocity in MCI, attitude about the body axes."""

    position: Vec3
    velocity: Vec3
    attitude: Vec3


class Navigation:
    error: Knowledge
    sigmas: Vec3
    """Per axis, of position, velocity and attitude."""
    seed: Real
    spacing_s: Real
    knot_s: Real
    before: Knowledge
    after: Knowledge


class Revolution:
    """What the estimate of the mean elements gathers over the current revolution."""

    drift: Equinoctial
    """The mean rates that the harmonics caused over the previous one."""
    start: Equinoctial
    integral: Equinoctial
    duration: Real
    is_whole: Real


class Goal:
    """Arrival is judged on p, 1 / a, e² and cos i, in that order."""

    bounds: Annotated[list[tuple[Real, Real]], 4]
    previous: tuple[Real, Real, Real, Real]


class Tally:
    outcome: Real
    min_radius: Real
    radial_speed: Real
    """Of the right sign only, at the end of the previous interval."""
    previous_burn_s: Real
    pointing_error_integral: Real
    settling_time_s: Real
    shadow_s: Real
    eclipse_s: Real
    longest_eclipse_s: Real


class Sample:
    """One instant of a history."""

    orbit: Equinoctial
    burn_s: Real
    commanded_throttle: Vec3
    actual_throttle: Vec3
    shadow_margin: Real
    attitude: Quaternion
    error: Quaternion
    rate: Vec3
    commanded_torque: Vec3
    actual_torque: Vec3
    wheel_speeds: Annotated[list[Real], MOST_WHEELS]


class Flight:
    now: State
    interval: Interval
    sight: Sight
    sky: Sky
    goal: Goal
    tally: Tally
    craft: Craft
    schedule: Schedule
    navigation: Navigation
    revolution: Revolution
    sample: Sample
    saved: State
