"""The Hamiltonian of a low-thrust transfer and its equations. LVLH, canonical units.

A costate is an `Equinoctial` too: `costate.p` is the paper's λ1, and so on.
"""

from typing import NamedTuple

from models.compiler.jit import kernel
from models.compiler.maths import Real, sqrt
from models.mechanics.constants import GM_EARTH, GM_SUN
from models.mechanics.dynamics import earth_and_sun_acceleration, element_rates
from models.mechanics.elements import Equinoctial, Geometry, geometry_of
from models.mechanics.vectors import (
    Vec3,
    add,
    add_scaled,
    cross,
    dot,
    multiply,
    norm,
    scale,
    subtract,
)


class Surroundings(NamedTuple):
    """What the equations take from the clock."""

    thrust_acceleration: Real
    earth: Vec3
    sun: Vec3
    """Both in MCI."""
    third_bodies: Real
    """1 with their pull, 0 without."""


@kernel
def primer(x: Equinoctial, at: Geometry, costate: Equinoctial) -> Vec3:
    """The paper's (H_r, H_θ, H_h): the gradient of H in the acceleration. Thrust opposes it."""
    along, across = _along_and_across(at, costate.l, costate.m)
    transverse = 2.0 * x.p * costate.p + (at.eta + 1.0) * along + x.l * costate.l + x.m * costate.m
    node_along, _ = _along_and_across(at, costate.n, costate.s)
    normal = _height(x, at) * _spin(x, costate) + _tilt(x) * node_along
    lever = at.root_p * at.inverse_eta
    return -at.root_p * across, lever * transverse, lever * normal


@kernel
def _along_and_across(at: Geometry, first: Real, second: Real) -> tuple[Real, Real]:
    """A pair such as (l, m), resolved along the radius and across it. d(along)/dq = across."""
    return first * at.cos_q + second * at.sin_q, second * at.cos_q - first * at.sin_q


@kernel
def _height(x: Equinoctial, at: Geometry) -> Real:
    return x.n * at.sin_q - x.s * at.cos_q


@kernel
def _tilt(x: Equinoctial) -> Real:
    return 0.5 * (1.0 + x.n * x.n + x.s * x.s)


@kernel
def _spin(x: Equinoctial, costate: Equinoctial) -> Real:
    """The costate of a turn of the whole orbit within its plane."""
    return costate.q + x.l * costate.m - x.m * costate.l


@kernel
def _gauss_gradient(
    x: Equinoctial, at: Geometry, costate: Equinoctial, b: Vec3, a: Vec3
) -> Equinoctial:
    """The gradient of costate · element_rates with the acceleration `a` held. `b` is the primer."""
    lever = at.root_p * at.inverse_eta
    transverse, normal = lever * a[1], lever * a[2]
    along, across = _along_and_across(at, costate.l, costate.m)
    node_along, node_across = _along_and_across(at, costate.n, costate.s)
    twist, spin = _height(x, at) * normal, _spin(x, costate) * normal
    inverse_p = 1.0 / x.p
    kepler = costate.q * at.eta * at.root_p * inverse_p * inverse_p
    by_eta = 2.0 * kepler + along * transverse - at.inverse_eta * (b[1] * a[1] + b[2] * a[2])
    return Equinoctial(
        (0.5 * dot(b, a) - 1.5 * kepler * at.eta) * inverse_p + 2.0 * costate.p * transverse,
        by_eta * at.cos_q + costate.l * transverse + costate.m * twist,
        by_eta * at.sin_q + costate.m * transverse - costate.l * twist,
        spin * at.sin_q + x.n * node_along * normal,
        -spin * at.cos_q + x.s * node_along * normal,
        by_eta * _along_and_across(at, x.l, x.m)[1]
        + at.root_p * along * a[0]
        + (at.eta + 1.0) * across * transverse
        + spin * _along_and_across(at, x.n, x.s)[0]
        + _tilt(x) * node_across * normal,
    )


@kernel
def _tide(position: Vec3, body_position: Vec3, gm: float, offset: Vec3) -> Vec3:
    """The change in a third body's pull over a small `offset`, per unit of it."""
    to_body = subtract(body_position, position)
    squared = dot(to_body, to_body)
    inverse_cube = 1.0 / (squared * sqrt(squared))
    stretch = 3.0 * dot(to_body, offset) * inverse_cube * sqrt(squared)
    return scale(gm * inverse_cube, subtract(scale(stretch, to_body), offset))


@kernel
def _third_body_gradient(
    x: Equinoctial, at: Geometry, b: Vec3, pull: Vec3, tide: Vec3
) -> Equinoctial:
    """The gradient of b · pull with `b` held: p, l, m, q move the radius; n, s, q turn LVLH."""
    radius = x.p * at.inverse_eta
    torque = add(cross(b, pull), (0.0, -radius * tide[2], radius * tide[1]))
    by_eta = -tide[0] * radius * at.inverse_eta
    turn = 2.0 / (1.0 + x.n * x.n + x.s * x.s)
    return Equinoctial(
        tide[0] * at.inverse_eta,
        by_eta * at.cos_q,
        by_eta * at.sin_q,
        turn * (torque[0] * at.cos_q - torque[1] * at.sin_q + torque[2] * x.s),
        turn * (torque[0] * at.sin_q + torque[1] * at.cos_q - torque[2] * x.n),
        by_eta * _along_and_across(at, x.l, x.m)[1] + torque[2],
    )


@kernel
def extremal_rates(
    x: Equinoctial, costate: Equinoctial, around: Surroundings
) -> tuple[Equinoctial, Equinoctial, Real]:
    """∂H/∂λ and -∂H/∂x under the optimal thrust, and how much that thrust lowers H."""
    at = geometry_of(x)
    b = primer(x, at, costate)
    position = (x.p * at.inverse_eta, 0.0, 0.0)
    earth, sun = multiply(at.lvlh, around.earth), multiply(at.lvlh, around.sun)
    pull = scale(around.third_bodies, earth_and_sun_acceleration(position, earth, sun))
    tide = add(_tide(position, earth, GM_EARTH, b), _tide(position, sun, GM_SUN, b))
    acceleration = add_scaled(pull, -around.thrust_acceleration / norm(b), b)
    held = _gauss_gradient(x, at, costate, b, acceleration)
    moved = _third_body_gradient(x, at, b, pull, scale(around.third_bodies, tide))
    costate_rates = Equinoctial(
        -held.p - moved.p,
        -held.l - moved.l,
        -held.m - moved.m,
        -held.n - moved.n,
        -held.s - moved.s,
        -held.q - moved.q,
    )
    return element_rates(x, at, acceleration), costate_rates, around.thrust_acceleration * norm(b)


@kernel
def hamiltonian(costate: Equinoctial, rates: Equinoctial) -> Real:
    """H = λᵀf."""
    return dot(costate[:3], rates[:3]) + dot(costate[3:], rates[3:])


@kernel
def switching_function(
    x: Equinoctial, costate: Equinoctial, burn_costate: Real, inverse_mass: Real
) -> Real:
    """The gradient of H in the thrust. For least propellant, the engine is on where it is < 0."""
    return burn_costate - norm(primer(x, geometry_of(x), costate)) * inverse_mass


@kernel
def _smooth_engine(switching: Real, smoothing: float) -> tuple[Real, Real]:
    """The throttle δ that minimises δ S - smoothing √(δ (1 - δ)), and that second term."""
    inverse_root = 1.0 / sqrt(switching * switching + smoothing * smoothing)
    return 0.5 - 0.5 * switching * inverse_root, -0.5 * smoothing * smoothing * inverse_root


@kernel
def smooth_throttle(switching: Real, burn_costate: Real, smoothing: float) -> Vec3:
    """The share of the thrust that acts, the share of the flow, and the smoothing's term in H.

    A change of plane takes the primer through zero, where the thrust would flip at once. So an
    opposed engine, which is all but idle elsewhere, takes the net thrust smoothly through zero.
    """
    ahead, cost = _smooth_engine(switching, smoothing)
    back, back_cost = _smooth_engine(2.0 * burn_costate - switching, smoothing)
    return ahead - back, ahead + back, cost + back_cost


_NEAR_PARABOLA = 0.03


@kernel
def anomaly_rate(x: Equinoctial) -> tuple[Real, Equinoctial]:
    """The Keplerian rate of the eccentric anomaly, and its gradient.

    It is rounded off near e = 1, so that it is positive on any orbit. The longitude's is not.
    """
    at, flatness = geometry_of(x), 1.0 - x.l * x.l - x.m * x.m
    squared = flatness * flatness + _NEAR_PARABOLA * _NEAR_PARABOLA
    by_eta = sqrt(sqrt(squared)) / (x.p * at.root_p)
    rate = at.eta * by_eta
    by_shape = -rate * flatness / squared
    return rate, Equinoctial(
        -1.5 * rate / x.p,
        by_eta * at.cos_q + by_shape * x.l,
        by_eta * at.sin_q + by_shape * x.m,
        0.0 * rate,
        0.0 * rate,
        by_eta * _along_and_across(at, x.l, x.m)[1],
    )
