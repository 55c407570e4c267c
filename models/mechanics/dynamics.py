"""The equations of orbital motion. Canonical units."""

from models.compiler.jit import kernel
from models.compiler.maths import inverse_cube
from models.mechanics.constants import GM_EARTH, GM_SUN
from models.mechanics.elements import Equinoctial, Geometry
from models.mechanics.vectors import Vec3, add, dot, scale, subtract


@kernel
def inverse_square(to_body: Vec3) -> Vec3:
    """Pull of a body of unit GM."""
    return scale(inverse_cube(dot(to_body, to_body)), to_body)


@kernel
def third_body_acceleration(position: Vec3, body_position: Vec3, gm: float) -> Vec3:
    """Pull of a distant body on the spacecraft, less its pull on the Moon. MCI."""
    to_body = subtract(body_position, position)
    return scale(gm, subtract(inverse_square(to_body), inverse_square(body_position)))


@kernel
def earth_and_sun_acceleration(position: Vec3, earth: Vec3, sun: Vec3) -> Vec3:
    """The paper's a_P, in MCI."""
    return add(
        third_body_acceleration(position, earth, GM_EARTH),
        third_body_acceleration(position, sun, GM_SUN),
    )


@kernel
def element_rates(x: Equinoctial, at: Geometry, acceleration: Vec3) -> Equinoctial:
    """Gauss's equations, for a non-Keplerian acceleration in LVLH."""
    radial = at.root_p * acceleration[0]
    transverse = at.root_p * at.inverse_eta * acceleration[1]
    normal = at.root_p * at.inverse_eta * acceleration[2]
    twist = (x.n * at.sin_q - x.s * at.cos_q) * normal
    tilt = 0.5 * (1.0 + x.n * x.n + x.s * x.s) * normal
    return Equinoctial(
        2.0 * x.p * transverse,
        at.sin_q * radial + ((at.eta + 1.0) * at.cos_q + x.l) * transverse - x.m * twist,
        -at.cos_q * radial + ((at.eta + 1.0) * at.sin_q + x.m) * transverse + x.l * twist,
        tilt * at.cos_q,
        tilt * at.sin_q,
        at.eta * at.eta / (x.p * at.root_p) + twist,
    )
