"""The last hours of a transfer, for laws that would otherwise chatter about the target.

Each error is made to decay exponentially, with the perturbations cancelled. The thrust that this
needs is small, and its direction swings faster than wheels can follow. So the engine's spare thrust
is pointed straight down, which changes neither p nor i and turns the swings into small tilts.
The method is not the paper's, and its constants are empirical.
"""

from models.compiler.jit import kernel
from models.compiler.maths import Real, anywhere, clip, inverse_sqrt, maximum, minimum, where
from models.guidance.onboard import Onboard, command_acceleration
from models.guidance.orbit import (
    Orbit,
    Target,
    eccentricity_gradient,
    eccentricity_of,
    inclination_error,
    inclination_gradient,
    without_forced_eccentricity,
)
from models.mechanics.vectors import Vec3, add_scaled, dot, norm, scale, subtract

_HANDOVER = 3.0
"""The approach takes over fully once full thrust would remove the errors within this many of its
time constants. It starts to blend in at twice as many."""
_DEAD_BAND = 0.9
"""An error in eccentricity within this share of its tolerance is left alone, in favour of p."""
_DOWNWARD_SHARE = 0.35
"""Thrusting down forces an eccentricity, which may use up this share of the tolerance."""


@kernel
def _error_in_p(orbit: Orbit, target: Target) -> Real:
    return 0.5 * (orbit.p - target.p) / (orbit.p * orbit.root_p)


@kernel
def _errors(orbit: Orbit, target: Target) -> Vec3:
    """The errors in p, e and i, each as roughly the Δv that would remove it."""
    band = _DEAD_BAND * target.eccentricity_tolerance
    eccentricity = eccentricity_of(orbit) - target.eccentricity
    return (
        _error_in_p(orbit, target),
        0.5 * (eccentricity - clip(eccentricity, -band, band)) / orbit.root_p,
        inclination_error(orbit, target) / orbit.root_p,
    )


@kernel
def _approach_acceleration(onboard: Onboard, orbit: Orbit, errors: Vec3, downward: Real) -> Vec3:
    most = onboard.max_acceleration
    gradient = (0.0 * most, errors[0], 0.0 * most)
    gradient = add_scaled(gradient, errors[1] / orbit.root_p, eccentricity_gradient(orbit))
    gradient = add_scaled(gradient, 2.0 * errors[2] / orbit.root_p, inclination_gradient(orbit))
    wanted = subtract(scale(-1.0 / onboard.approach_time, gradient), onboard.perturbation)
    spare = maximum(most - dot(wanted, wanted) / most, 0.0)
    wanted = (wanted[0] - minimum(spare, downward), wanted[1], wanted[2])
    return scale(most / maximum(norm(wanted), most), wanted)


@kernel
def command_with_final_approach(onboard: Onboard, direction: Vec3, throttle: Real) -> None:
    """Command the law's thrust far from the target, the approach's near it, and a blend between."""
    direction = scale(inverse_sqrt(dot(direction, direction) + 1e-300), direction)
    onboard.direction, onboard.throttle = direction, throttle
    most, p = onboard.max_acceleration, onboard.orbit.p
    handover = _HANDOVER * onboard.approach_time * most
    if not anywhere(abs(_error_in_p(onboard.orbit, onboard.target)) < 3.0 * handover):
        return  # The share below is zero from twice the handover.
    downward = minimum(_DOWNWARD_SHARE * onboard.target.eccentricity_tolerance / (p * p), most)
    orbit = without_forced_eccentricity(onboard.orbit, -downward, 0.0)
    errors = _errors(orbit, onboard.target)
    share = clip(2.0 - norm(errors) / handover, 0.0, 1.0)
    if anywhere(share > 0.0):
        transfer = scale((1.0 - share) * most, direction)
        approach = _approach_acceleration(onboard, orbit, errors, downward)
        command_acceleration(onboard, add_scaled(transfer, share, approach))
        onboard.direction = where(share > 0.0, onboard.direction, direction)
        onboard.throttle = where(share > 0.0, onboard.throttle, throttle)
