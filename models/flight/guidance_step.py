"""All that passes between the flight and its law: filling `Onboard`, `steer` and `update`."""

import numpy as np

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, inverse_sqrt, sqrt, where
from models.compiler.records import call
from models.environment.bodies import Cubic, evaluate
from models.environment.ephemeris import SEGMENT_S
from models.flight.batch import Batch
from models.flight.record import Flight, State
from models.flight.tolerances import arrival_bounds, target_angles
from models.guidance.declaration import MEMORY_SIZE
from models.guidance.laws import gain_keys
from models.guidance.orbit import Orbit
from models.mechanics.constants import DAY_S, DU_KM, TU_S
from models.mechanics.elements import Equinoctial, Geometry, geometry_at, moved
from models.mechanics.vectors import (
    Mat3,
    Vec3,
    add,
    add_scaled,
    combine,
    cross,
    dot,
    multiply,
    scale,
)
from models.spacecraft.design import Model
from models.spacecraft.interval import START, Node
from models.spacecraft.named_arrays import Records
from models.spacecraft.navigation import known_state
from models.spacecraft.propulsion.engine import known_mass_ratio, thrust_acceleration


def pack_onboard(onboard: Records, batch: Batch) -> None:
    values = batch.parameters
    target, eccentricity = onboard["target"], values["target.eccentricity"]
    target["p"] = values["target.semilatus_rectum_km"] / DU_KM
    target["eccentricity"] = eccentricity
    target["eccentricity_tolerance"] = np.sqrt(arrival_bounds(values).e_squared[1]) - eccentricity
    inclination = np.radians(values["target.inclination_deg"])
    target["cos_inclination"], target["sin_inclination"] = np.cos(inclination), np.sin(inclination)
    onboard["node"], onboard["periapsis"] = target_angles(values)
    onboard["holds_semimajor_axis"] = ~np.isnan(values["target.semimajor_axis_tolerance_km"])
    onboard["stops_in_shadow"] = batch.design.on.eclipses
    onboard["duty_cycle_s"] = values["thrusters.cycle_days"] * DAY_S
    if (gravity := batch.design.gravity) is not None:
        onboard["j2"] = -np.sqrt(5) * gravity[0, 2, 0]
    onboard["approach_time"] = values["guidance.approach_time_s"] / TU_S
    onboard["seed"] = batch.noise_seed
    for index, key in enumerate(gain_keys(batch.design.law)):
        onboard["gains"][:, index] = values[key]


@kernel
def _orbit_of(model: Model, x: Equinoctial, at: Geometry, pole: Vec3) -> Orbit:
    if model.on.true_equator:
        pole = multiply(at.lvlh, pole)
    else:  # It is MCI's third axis.
        pole = (at.lvlh[0][2], at.lvlh[1][2], at.lvlh[2][2])
    e_sin = x.l * at.sin_q - x.m * at.cos_q
    return Orbit(x.p, at.root_p, at.eta - 1.0, e_sin, at.inverse_eta, pole)


@kernel
def _orbit_through(position: Vec3, velocity: Vec3, pole: Vec3) -> tuple[Orbit, Mat3]:
    """With its LVLH axes."""
    momentum = cross(position, velocity)
    p, r_squared = dot(momentum, momentum), dot(position, position)
    root_p, inverse_r = sqrt(p), inverse_sqrt(r_squared)
    radial, normal = scale(inverse_r, position), scale(inverse_sqrt(p), momentum)
    lvlh = (radial, cross(normal, radial), normal)
    e_cos, e_sin = p * inverse_r - 1.0, root_p * dot(radial, velocity)
    return Orbit(p, root_p, e_cos, e_sin, sqrt(r_squared) / p, multiply(lvlh, pole)), lvlh


@kernel
def _perturbation(model: Model, node: Node) -> Vec3:
    """What the law is to allow for. The harmonics' swings are not in mean elements."""
    if model.gravity_degree > 0 and not model.on.mean_elements:
        return add(node.third_bodies, node.harmonics)
    return node.third_bodies


@kernel
def sees_true_orbit(model: Model) -> bool:
    return not (model.on.mean_elements or model.on.navigation_error)


@routine
def _show_estimate(flight: Flight, model: Model, node: Node, state: State) -> None:
    onboard, x, at = flight.onboard, state.orbit, state.at
    if model.on.mean_elements:  # The longitude has no short-period term.
        x = moved(x, -1.0, state.short_period)
        at = geometry_at(x, at.sin_q, at.cos_q)
    if model.on.navigation_error:
        position, velocity = known_state(flight.navigation, x, at)
        onboard.orbit, onboard.lvlh = _orbit_through(position, velocity, node.pole)
    else:
        onboard.orbit, onboard.lvlh = _orbit_of(model, x, at, node.pole), at.lvlh


@kernel
def _show_orbit(flight: Flight, model: Model, node: Node, state: State) -> None:
    onboard = flight.onboard
    onboard.earth = node.earth
    if sees_true_orbit(model):
        onboard.lvlh = state.at.lvlh
        onboard.orbit = _orbit_of(model, state.orbit, state.at, node.pole)
    else:
        _show_estimate(flight, model, node, state)
    onboard.perturbation = multiply(onboard.lvlh, _perturbation(model, node))


@kernel
def show_instant(flight: Flight, time_s: Real, burn_s: Real) -> None:
    """The time, and the thrust after this many seconds of it within the interval."""
    onboard, ratio = flight.onboard, known_mass_ratio(flight.now.mass)
    most = thrust_acceleration(flight.propulsion.known, ratio, burn_s)
    onboard.time_s = time_s
    onboard.max_acceleration, onboard.mean_acceleration = most, most * flight.modes.cycle.share


@kernel
def show_interval(flight: Flight) -> None:
    """What holds for the whole of an interval."""
    onboard = flight.onboard
    onboard.exhaust_velocity = flight.propulsion.exhaust_velocity
    onboard.is_operating, onboard.interval_s = flight.modes.is_operating, flight.interval.length_s


@kernel
def ask_law(flight: Flight, model: Model, node: Node, state: State) -> tuple[Vec3, Real]:
    """The direction that the law wants, in MCI, and its throttle."""
    onboard = flight.onboard
    _show_orbit(flight, model, node, state)
    call(model.steer_address, onboard)
    return combine(onboard.lvlh, onboard.direction), onboard.throttle


@kernel
def _slope(cubic: Cubic, fraction: Real) -> Vec3:
    return add_scaled(cubic[1], 2.0 * fraction, add_scaled(cubic[2], 1.5 * fraction, cubic[3]))


@routine
def update_law(flight: Flight, model: Model) -> None:
    """Show the law the start of the interval, and let it change its memory.

    In a lane whose `interval_s` is zero the flight is only opening, and its surroundings are not
    yet known. What the law makes of that is forgotten, so it may skip such a lane.
    """
    now, onboard = flight.now, flight.onboard
    show_instant(flight, flight.interval.start_s, 0.0 * now.burn_s)
    _show_orbit(flight, model, now.nodes[START], now)
    sky = flight.sky
    fraction = (flight.interval.start_s - sky.start_s) * (1.0 / SEGMENT_S)
    onboard.earth_velocity = scale(TU_S / SEGMENT_S, _slope(sky.earth, fraction))
    onboard.sun = evaluate(sky.sun, fraction)
    call(model.update_address, onboard)
    is_opening = onboard.interval_s == 0.0
    if anywhere(is_opening):
        for index in range(MEMORY_SIZE):
            onboard.memory[index] = where(is_opening, 0.0, onboard.memory[index])
