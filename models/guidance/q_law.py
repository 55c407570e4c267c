"""Petropoulos's Q-law (AAS 05-162, 2005), for the semimajor axis, eccentricity and inclination.

Q = (1 + W_P P) Σ W S (error / greatest rate)² estimates the square of the time to go, and the
thrust is where Q falls fastest. The thrust acceleration, a common factor, is left out of Q.
"""

import math
from typing import Any

from models.compiler.jit import kernel
from models.compiler.maths import Real, Truth, anywhere, exp, maximum, minimum, sign, sqrt, where
from models.compiler.records import viewer
from models.guidance.final_approach import command_with_final_approach
from models.guidance.gains import QLawGains
from models.guidance.onboard import view_onboard
from models.guidance.orbit import (
    Orbit,
    Target,
    eccentricity_gradient,
    eccentricity_of,
    energy_gradient,
    inclination_error,
    inclination_gradient,
    sin_inclination_of,
)
from models.mechanics.constants import DU_KM
from models.mechanics.vectors import Vec3, add_scaled, norm, scale

_gains_of = viewer(QLawGains)

_MOST_ECCENTRIC = 0.995
"""Q is not defined for an open orbit, so the eccentricity is capped. The cap is empirical."""
_SAMPLES = 24
"""The number of true anomalies at which the effectivity of thrust is compared."""
_SAMPLE_COS, _SAMPLE_SIN = math.cos(math.tau / _SAMPLES), math.sin(math.tau / _SAMPLES)


@kernel
def q_partials(orbit: Orbit, target: Target, gains: QLawGains) -> tuple[Real, Real, Real, Real]:
    """∂Q/∂a, ∂Q/∂e, ∂Q/∂i and (∂Q/∂ω) / e."""
    true_e, p = eccentricity_of(orbit), orbit.p
    e = minimum(true_e, _MOST_ECCENTRIC)
    stretch = 1.0 / (1.0 - e * e)
    a, target_a = p * stretch, target.p / (1.0 - target.eccentricity * target.eccentricity)
    a_error, e_error = a - target_a, e - target.eccentricity
    i_error = inclination_error(orbit, target)

    # S_a, with Petropoulos's m = 3, n = 4 and r = 2.
    x = a_error / (3.0 * target_a)
    s_squared = 1.0 + x * x * x * x
    a_factor = sqrt(s_squared) * (1.0 - e) / (4.0 * a * a * a * (1.0 + e))
    a_term = a_factor * a_error * a_error
    e_factor = gains.eccentricity_weight / (4.0 * p)
    e_term = e_factor * e_error * e_error

    # The greatest rate of the inclination depends on the argument of periapsis, w.
    per_size = 1.0 / (true_e * sin_inclination_of(orbit) + 1e-300)
    cos_w = (orbit.pole[1] * orbit.e_cos + orbit.pole[0] * orbit.e_sin) * per_size
    sin_w = (orbit.pole[0] * orbit.e_cos - orbit.pole[1] * orbit.e_sin) * per_size
    root = sqrt(1.0 - e * e * sin_w * sin_w)
    inverse_lever = root - e * abs(cos_w)
    i_factor = gains.inclination_weight * inverse_lever * inverse_lever / p
    i_term = i_factor * i_error * i_error

    by_a = 2.0 * a_factor * a_error - (3.0 * a_term + e_term + i_term) / a
    by_a += a_term * 2.0 * x * x * x / (3.0 * target_a * s_squared)
    by_e = 2.0 * (e_factor * e_error + stretch * (e * (e_term + i_term) - a_term))
    by_e -= 2.0 * i_term * (e * sin_w * sin_w / root + abs(cos_w)) / inverse_lever
    by_w = 2.0 * i_term * sin_w * (sign(cos_w) - e * cos_w / root) / inverse_lever

    steepness = gains.periapsis_steepness * DU_KM / gains.min_periapsis_km
    penalty = gains.periapsis_weight * exp(gains.periapsis_steepness - steepness * a * (1.0 - e))
    pull = (a_term + e_term + i_term) * penalty * steepness
    return (
        (1.0 + penalty) * by_a - pull * (1.0 - e),
        (1.0 + penalty) * by_e + pull * a,
        (1.0 + penalty) * 2.0 * i_factor * i_error,
        (1.0 + penalty) * by_w,
    )


@kernel
def q_gradient(orbit: Orbit, partials: tuple[Real, Real, Real, Real]) -> Vec3:
    """The gradient of Q in LVLH. Its dot product with the acceleration is the rate of Q."""
    e = minimum(eccentricity_of(orbit), _MOST_ECCENTRIC)
    a, sine = orbit.p / (1.0 - e * e), sin_inclination_of(orbit)
    turn_of_periapsis = (
        -orbit.e_cos / e,
        (1.0 + orbit.inverse_eta) * orbit.e_sin / e,
        -e * orbit.inverse_eta * orbit.pole[0] * orbit.pole[2] / (sine * sine),
    )
    gradient = scale(2.0 * a * a * partials[0], energy_gradient(orbit))
    gradient = add_scaled(gradient, partials[1], eccentricity_gradient(orbit))
    gradient = add_scaled(gradient, partials[2], inclination_gradient(orbit))
    return add_scaled(gradient, partials[3] * orbit.root_p, turn_of_periapsis)


@kernel
def _next_sample(orbit: Orbit) -> Orbit:
    """The same orbit, with the spacecraft one sample further along it."""
    e_cos = orbit.e_cos * _SAMPLE_COS - orbit.e_sin * _SAMPLE_SIN
    e_sin = orbit.e_sin * _SAMPLE_COS + orbit.e_cos * _SAMPLE_SIN
    radial, transverse, normal = orbit.pole
    pole = (
        radial * _SAMPLE_COS + transverse * _SAMPLE_SIN,
        transverse * _SAMPLE_COS - radial * _SAMPLE_SIN,
        normal,
    )
    return Orbit(orbit.p, orbit.root_p, e_cos, e_sin, 1.0 / maximum(1.0 + e_cos, 1e-3), pole)


@kernel
def _is_effective(
    orbit: Orbit, partials: tuple[Real, Real, Real, Real], here: Real, gains: QLawGains
) -> Truth:
    """Whether thrust here passes both thresholds of effectivity, absolute and relative."""
    best = worst = here
    for _ in range(_SAMPLES - 1):
        orbit = _next_sample(orbit)
        there = norm(q_gradient(orbit, partials))
        best, worst = maximum(best, there), minimum(worst, there)
    return (here >= gains.absolute_effectivity * best) & (
        here - worst >= gains.relative_effectivity * (best - worst)
    )


def steer(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    gains = _gains_of(onboard.gains)
    partials = q_partials(onboard.orbit, onboard.target, gains)
    gradient, throttle = q_gradient(onboard.orbit, partials), 1.0
    may_coast = gains.absolute_effectivity + gains.relative_effectivity > 0.0
    if anywhere(may_coast):
        coasts = may_coast & ~_is_effective(onboard.orbit, partials, norm(gradient), gains)
        throttle = where(coasts, 0.0, 1.0)
    command_with_final_approach(onboard, scale(-1.0, gradient), throttle)
