"""Perilune's own law: descend an estimate of the velocity change that is still to come.

Near the Moon that estimate is Edelbaum's, to second order in the errors:
(v_d - v)² + v v_d (w_e Δe² + w_i Δi²), with v the circular speed at the semimajor axis.
Far out, where the engine rivals the Moon's pull, it also matters where on the orbit the
spacecraft is and how the orbit lies to the Earth. The terms for that are empirical.
"""

from typing import Any

from models.compiler.jit import kernel
from models.compiler.maths import Real, clip, exp, maximum, sqrt
from models.compiler.records import viewer
from models.guidance.approach import answer
from models.guidance.perilune import Gains
from models.guidance.sight import (
    Orbit,
    Sight,
    eccentricity_gradient,
    eccentricity_of,
    energy_gradient,
    inclination_error,
    inclination_gradient,
    unforced,
    view_sight,
)
from models.vectors import Vec3, add, add_scaled, cross, dot, scale, unit

_gains_of = viewer(Gains)

_FINAL_WEIGHT, _FINAL_SPEED = 6.0, 0.02
"""Extra weight on the inclination over about this last share of the speed. With a total weight
over 2 its error falls faster than the speed's, and the final approach needs no sharp turn."""
_LEAST_INVERSE_A = 2e-3
"""An orbit wider than this, or open, is steered as if it were this wide."""


@kernel
def _apse_gradient(orbit: Orbit, axis: Vec3) -> Vec3:
    """Of the eccentricity vector's component along an axis."""
    velocity, radius = energy_gradient(orbit), orbit.p * orbit.inverse_eta
    along = add_scaled(scale(2.0 * axis[0], velocity), -velocity[0], axis)
    return scale(radius, (along[0] - dot(velocity, axis), along[1], along[2]))


@kernel
def _torque_gradient(orbit: Orbit, first: Vec3, second: Vec3) -> Vec3:
    """Of (e · first)((h × e) · second), the form in which a tide changes the eccentricity."""
    zero = 0.0 * orbit.p
    apse, momentum = (orbit.e_cos, -orbit.e_sin, zero), (zero, zero, orbit.root_p)
    position = (orbit.p * orbit.inverse_eta, zero, zero)
    of_second = add(
        _apse_gradient(orbit, cross(second, momentum)), cross(cross(apse, second), position)
    )
    of_first = scale(dot(cross(momentum, apse), second), _apse_gradient(orbit, first))
    return add_scaled(of_first, dot(apse, first), of_second)


@kernel
def _far_terms(sight: Sight, gains: Gains, e: Real, speed: Real) -> Vec3:
    orbit = sight.orbit
    reach = e * orbit.p * orbit.inverse_eta * speed * speed
    climb = gains.climb_weight * orbit.e_sin / (orbit.root_p * speed)
    terms = (-gains.apsis_weight * orbit.e_cos, climb + gains.lift_weight * reach, 0.0 * e)

    earthward = unit(sight.earth)
    ahead = cross(orbit.pole, earthward)  # Where the Earth will be in a week.
    terms = add_scaled(terms, -gains.tide_shear_weight * reach * ahead[0], earthward)
    torque = add(
        _torque_gradient(orbit, earthward, ahead), _torque_gradient(orbit, ahead, earthward)
    )
    terms = add_scaled(terms, gains.tide_torque_weight * speed * speed, torque)
    apse = (orbit.e_cos, -orbit.e_sin, 0.0 * e)
    stretch = add_scaled(scale(dot(apse, earthward), earthward), -dot(apse, ahead), ahead)
    return add_scaled(terms, gains.tide_alignment_weight * speed, _apse_gradient(orbit, stretch))


@kernel
def _periapsis_guard(sight: Sight, e: Real) -> Vec3:
    """Raises the periapsis, as hard as it is below the target's and the orbit is too eccentric."""
    orbit, target = sight.orbit, sight.target
    depth = maximum(1.0 - orbit.p * (1.0 + target.eccentricity) / (target.p * (1.0 + e)), 0.0)
    widening = (0.0 * e, 2.0 * orbit.root_p * orbit.inverse_eta, 0.0 * e)
    gradient = add_scaled(widening, -1.0 / (1.0 + e), eccentricity_gradient(orbit))
    return scale(depth * maximum(e - target.eccentricity, 0.0), gradient)


@kernel
def direction(sight: Sight, gains: Gains) -> Vec3:
    orbit, target, thrust = sight.orbit, sight.target, sight.max_acceleration
    e = eccentricity_of(orbit)
    e_squared = orbit.e_cos * orbit.e_cos + orbit.e_sin * orbit.e_sin
    inverse_a = maximum((1.0 - e_squared) / orbit.p, _LEAST_INVERSE_A)
    speed = sqrt(inverse_a)
    to_go = 1.0 - speed * sqrt(target.p / (1.0 - target.eccentricity * target.eccentricity))
    gravity_over_thrust = inverse_a * inverse_a / thrust
    nearness = gains.gravity_weight * gravity_over_thrust
    farness = 1.0 / (1.0 + nearness * nearness)

    # Fighting the eccentricity that the spiral itself forces would only waste thrust.
    spiralling = gravity_over_thrust / (gravity_over_thrust + gains.spiral_weight)
    spiral = unforced(orbit, 0.0, -spiralling * clip(to_go, -thrust, thrust))
    e_error = eccentricity_of(spiral) - target.eccentricity
    e_weight = gains.eccentricity_weight * exp(
        -gains.far_eccentricity_weight * farness - gains.elongation_weight * abs(e_error)
    )
    i_weight = gains.inclination_weight * exp(-gains.far_inclination_weight * farness)
    i_weight += _FINAL_WEIGHT * _FINAL_SPEED / (_FINAL_SPEED + abs(to_go))
    wanted = scale(-to_go / speed, energy_gradient(orbit))
    i_error = inclination_error(orbit, target)
    wanted = add_scaled(wanted, -speed * i_weight * i_error, inclination_gradient(orbit))
    wanted = add_scaled(wanted, gains.periapsis_weight, _periapsis_guard(sight, e))
    wanted = add_scaled(wanted, farness * maximum(to_go, 0.0), _far_terms(sight, gains, e, speed))
    return add_scaled(wanted, -speed * e_error * e_weight, eccentricity_gradient(spiral))


def steer(pointer: Any) -> None:
    sight = view_sight(pointer)
    answer(sight, direction(sight, _gains_of(sight.gains)), 1.0)
