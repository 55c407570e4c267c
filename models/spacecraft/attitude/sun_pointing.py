"""The turns that keep a solar array's axis square to the Sun, so that the array can face it.

They drive the error, axis · sun, to zero. A rate ω changes it by ω · (axis × sun). Vectors are
unit vectors in one set of axes that turns with the body, and rates are in rad/s.
"""

from models.compiler.jit import kernel
from models.compiler.maths import Real, arctan2, clip, maximum, sincos
from models.mechanics.quaternions import Quaternion
from models.mechanics.vectors import Vec3, cross, dot, norm, scale

SUN_TIME_S = 200.0
"""Time constant with which the error is removed. No turn is faster than a radian in this time."""
_DAMPING = 0.2
"""The roll fades out where the sine of the thrust's angle from the Sun line is below this. There
a perfect roll would be half a turn in an instant, and any roll gives nearly full power."""
_SLOW_DAMPING = 1.5
"""Empirical: from the mean cosine in low orbit, over all Sun angles and sizes of wheel."""


@kernel
def _closing_rate(length_s: Real) -> Real:
    return 1.0 / maximum(2.0 * length_s, SUN_TIME_S)


@kernel
def sun_roll(axis: Vec3, sun: Vec3, rate: Vec3, slowness: Real, length_s: Real) -> Real:
    """The rate about the first axis, while the body turns about the others as in `rate`.

    It is the solution by damped least squares. Either end of the array's axis will do, so the body
    takes the nearer. `slowness` is the rate at which the thrust turns, over the fastest roll. A
    body that cannot finish its half turn does better not to begin it, so that widens the fade.
    """
    gradient, closing = cross(axis, sun), _closing_rate(length_s)
    drift = closing * dot(axis, sun) + rate[1] * gradient[1] + rate[2] * gradient[2]
    fade = _SLOW_DAMPING * slowness
    roll = -drift * gradient[0] / (gradient[0] * gradient[0] + _DAMPING**2 + fade * fade)
    return clip(roll, -closing, closing)


@kernel
def sun_hold(axis: Vec3, sun: Vec3, length_s: Real) -> Vec3:
    """The rate of a body that has nothing else to point. It takes the shortest way, and stops."""
    gradient = cross(axis, sun)
    return scale(-_closing_rate(length_s) * dot(axis, sun) / (norm(gradient) + 1e-300), gradient)


@kernel
def roll_to_sun(axis: Vec3, sun: Vec3) -> Quaternion:
    """The turn about the first axis after which the vectors' parts across it are square."""
    sin, cos = sincos(0.5 * arctan2(axis[1] * sun[1] + axis[2] * sun[2], -cross(axis, sun)[0]))
    return cos, sin, 0.0 * sin, 0.0 * sin
