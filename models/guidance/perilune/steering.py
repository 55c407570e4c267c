"""Perilune's own law: descend an estimate of the velocity change that is still to come.

Near the Moon that estimate is Edelbaum's, to second order in the errors:
(v_d - v)² + v v_d (w_e Δe² + w_i Δi²), with v the circular speed at the semimajor axis.
Far out, where the engine rivals the Moon's pull, it also matters where on the orbit the
spacecraft is and how the orbit lies to the Earth. The terms for that are empirical.
"""

from typing import Any

from models.compiler.jit import kernel
from models.compiler.maths import Real, anywhere, clip, exp, maximum, sqrt
from models.compiler.records import viewer
from models.guidance.approach import answer
from models.guidance.onboard import Onboard, view_onboard
from models.guidance.orbit import (
    Orbit,
    eccentricity_gradient,
    eccentricity_of,
    energy_gradient,
    inclination_error,
    inclination_gradient,
    unforced,
)
from models.guidance.perilune import Gains
from models.mechanics.vectors import Vec3, add_scaled, cross, multiply, scale, unit

_gains_of = viewer(Gains)

_FINAL_WEIGHT, _FINAL_SPEED = 6.0, 0.02
"""Extra weight on the inclination over about this last share of the speed. With a total weight
over 2 its error falls faster than the speed's, and the final approach needs no sharp turn."""
_LEAST_INVERSE_A = 2e-3
"""An orbit wider than this, or open, is steered as if it were this wide."""


@kernel
def _apse_gradient(orbit: Orbit, axis: Vec3) -> Vec3:
    """Of the eccentricity vector's component along an axis."""
    (radial, transverse, _), radius = energy_gradient(orbit), orbit.p * orbit.inverse_eta
    along = (
        -transverse * axis[1],
        2.0 * transverse * axis[0] - radial * axis[1],
        -radial * axis[2],
    )
    return scale(radius, along)


@kernel
def _tide_terms(orbit: Orbit, first: Vec3, second: Vec3, torque: Real, alignment: Real) -> Vec3:
    """The gradient of two forms in the eccentricity vector e and two axes, a and b, with weights.

    (e · a)(h × e · b) + (e · b)(h × e · a) is the form in which a tide changes the eccentricity,
    and ((e · a)² - (e · b)²) / 2 says which way the orbit is stretched.
    """
    e_cos, e_sin, h = orbit.e_cos, orbit.e_sin, orbit.root_p
    e_first, e_second = e_cos * first[0] - e_sin * first[1], e_cos * second[0] - e_sin * second[1]
    k_first, k_second = e_sin * first[0] + e_cos * first[1], e_sin * second[0] + e_cos * second[1]
    x, y, z = scale(torque, add_scaled(scale(e_first, second), e_second, first))
    # By the chain rule: first through e, and then through h.
    axis = scale(torque * h * k_second + alignment * e_first, first)
    axis = add_scaled(axis, torque * h * k_first - alignment * e_second, second)
    radial, transverse, normal = _apse_gradient(orbit, (axis[0] + h * y, axis[1] - h * x, axis[2]))
    radius = orbit.p * orbit.inverse_eta
    return radial, transverse + radius * (e_cos * y + e_sin * x), normal + radius * e_cos * z


@kernel
def _far_terms(onboard: Onboard, gains: Gains, e: Real, speed: Real) -> Vec3:
    orbit = onboard.orbit
    reach = e * orbit.p * orbit.inverse_eta * speed * speed
    climb = gains.climb_weight * orbit.e_sin / (orbit.root_p * speed)
    terms = (-gains.apsis_weight * orbit.e_cos, climb + gains.lift_weight * reach, 0.0)

    earthward = multiply(onboard.lvlh, unit(onboard.earth))
    ahead = cross(orbit.pole, earthward)  # Where the Earth will be in a week.
    terms = add_scaled(terms, -gains.tide_shear_weight * reach * ahead[0], earthward)
    torque, alignment = gains.tide_torque_weight * speed, gains.tide_alignment_weight
    return add_scaled(terms, speed, _tide_terms(orbit, earthward, ahead, torque, alignment))


@kernel
def _periapsis_guard(onboard: Onboard, e: Real) -> Vec3:
    """Raises the periapsis, as hard as it is below the target's and the orbit is too eccentric."""
    orbit, target, zero = onboard.orbit, onboard.target, 0.0 * e
    wanted = target.p * (1.0 + e)
    lack = maximum(wanted - orbit.p * (1.0 + target.eccentricity), 0.0)
    if not anywhere(lack > 0.0):
        return zero, zero, zero
    widening = (zero, 2.0 * orbit.root_p * orbit.inverse_eta, zero)
    gradient = add_scaled(widening, -1.0 / (1.0 + e), eccentricity_gradient(orbit))
    return scale(lack / wanted * maximum(e - target.eccentricity, 0.0), gradient)


@kernel
def direction(onboard: Onboard, gains: Gains) -> Vec3:
    orbit, target, thrust = onboard.orbit, onboard.target, onboard.max_acceleration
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
    wanted = add_scaled(wanted, farness * maximum(to_go, 0.0), _far_terms(onboard, gains, e, speed))
    wanted = add_scaled(wanted, -speed * e_error * e_weight, eccentricity_gradient(spiral))
    return add_scaled(wanted, gains.periapsis_weight, _periapsis_guard(onboard, e))


def steer(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    answer(onboard, direction(onboard, _gains_of(onboard.gains)), 1.0)
