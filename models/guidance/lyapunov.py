"""The paper's nonlinear orbit control."""

from typing import Any

from models.compiler.jit import kernel
from models.compiler.maths import Real, maximum
from models.compiler.records import viewer
from models.guidance.gains import LyapunovGains
from models.guidance.onboard import command_acceleration, view_onboard
from models.guidance.orbit import Orbit, Target
from models.mechanics.vectors import Vec3, add, scale

_gains_of = viewer(LyapunovGains)


@kernel
def lyapunov_gradient(orbit: Orbit, target: Target, k1: Real, k2: Real, k3: Real) -> Vec3:
    """The paper's b. With tan²(i/2) = 2 / (1 + cos i) - 1, it holds for any reference plane."""
    e_squared = orbit.e_cos * orbit.e_cos + orbit.e_sin * orbit.e_sin
    eta, secant_squared = 1.0 + orbit.e_cos, 2.0 / maximum(1.0 + orbit.pole[2], 1e-16)
    psi_1 = orbit.p - target.p
    psi_2 = e_squared - target.eccentricity * target.eccentricity
    psi_3 = secant_squared - 2.0 / (1.0 + target.cos_inclination)
    lever = orbit.root_p * orbit.inverse_eta
    return (
        2.0 * k2 * orbit.root_p * orbit.e_sin * psi_2,
        2.0 * lever * (k1 * orbit.p * psi_1 + k2 * psi_2 * (eta * eta + e_squared - 1.0)),
        0.5 * k3 * lever * orbit.pole[1] * (psi_3 * (secant_squared * secant_squared)),
    )


def steer(pointer: Any) -> None:
    onboard = view_onboard(pointer)
    k1, k2, k3 = _gains_of(onboard.gains)
    b = lyapunov_gradient(onboard.orbit, onboard.target, k1, k2, k3)
    command_acceleration(onboard, scale(-1.0, add(b, onboard.perturbation)))
