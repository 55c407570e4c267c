"""The last hours of a transfer, for laws that would otherwise chatter about the target.

Each error decays exponentially, with the perturbations cancelled. The thrust that this needs
shrinks and swings about, faster than wheels can follow, so the engine's spare thrust is pointed
straight down. That changes neither p nor i, and it turns the swings into small tilts.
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
    unforced,
)
from models.mechanics.vectors import Vec3, add_scaled, dot, norm, scale, subtract

HANDOVER = 3.0
"""The approach takes over fully with this many of its time constants left at full thrust."""
ECCENTRICITY_BAND = 0.9
"""Within this share of its tolerance the eccentricity is left alone, so p has the engine."""
DOWNWARD_SHARE = 0.35
"""Of that tolerance, for the eccentricity that thrusting down forces."""


@kernel
def _error_in_p(orbit: Orbit, target: Target) -> Real:
    return 0.5 * (orbit.p - target.p) / (orbit.p * orbit.root_p)


@kernel
def _errors(orbit: Orbit, target: Target) -> Vec3:
    """In p, e and i, each as about the change of velocity that would remove it."""
    band = ECCENTRICITY_BAND * target.eccentricity_tolerance
    eccentricity = eccentricity_of(orbit) - target.eccentricity
    return (
        _error_in_p(orbit, target),
        0.5 * (eccentricity - clip(eccentricity, -band, band)) / orbit.root_p,
        inclination_error(orbit, target) / orbit.root_p,
    )


@kernel
def _approach_acceleration(onboard: Onboard, orbit: Orbit, errors: Vec3, downward: Real) -> Vec3:
    most = onboard.max_acceleration
    push = (0.0 * most, errors[0], 0.0 * most)
    push = add_scaled(push, errors[1] / orbit.root_p, eccentricity_gradient(orbit))
    push = add_scaled(push, 2.0 * errors[2] / orbit.root_p, inclination_gradient(orbit))
    wanted = subtract(scale(-1.0 / onboard.approach_time, push), onboard.perturbation)
    spare = maximum(most - dot(wanted, wanted) / most, 0.0)
    wanted = (wanted[0] - minimum(spare, downward), wanted[1], wanted[2])
    return scale(most / maximum(norm(wanted), most), wanted)


@kernel
def answer(onboard: Onboard, direction: Vec3, throttle: Real) -> None:
    """Give a law's answer, or near the target the approach's, or a blend of the two."""
    direction = scale(inverse_sqrt(dot(direction, direction) + 1e-300), direction)
    onboard.direction, onboard.throttle = direction, throttle
    most, p = onboard.max_acceleration, onboard.orbit.p
    handover = HANDOVER * onboard.approach_time * most
    if not anywhere(abs(_error_in_p(onboard.orbit, onboard.target)) < 3.0 * handover):
        return  # The share below is zero from twice the handover.
    downward = minimum(DOWNWARD_SHARE * onboard.target.eccentricity_tolerance / (p * p), most)
    orbit = unforced(onboard.orbit, -downward, 0.0)
    errors = _errors(orbit, onboard.target)
    share = clip(2.0 - norm(errors) / handover, 0.0, 1.0)
    if anywhere(share > 0.0):
        transfer = scale((1.0 - share) * most, direction)
        approach = _approach_acceleration(onboard, orbit, errors, downward)
        command_acceleration(onboard, add_scaled(transfer, share, approach))
        onboard.direction = where(share > 0.0, onboard.direction, direction)
        onboard.throttle = where(share > 0.0, onboard.throttle, throttle)
