"""Reaction wheels: pseudoinverse steering within their limits. Body axes, SI units."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.compile import kernel
from models.simd.maths import Real, clip
from models.vectors import Vec3, dot

MOST_WHEELS = 12


class Wheel:
    actuation: Vec3
    """Its column of W: spin inertia times axis."""
    steering: Vec3
    """Its row of -Wᵀ (W Wᵀ)⁻¹. Zero once it has failed."""
    drag: Real
    """The share of its speed that it loses per second. Zero while it works."""


class Wheels:
    max_speed: Real
    max_acceleration: Real
    pitch_axis: Vec3
    """Across the thrust, the axis about which these wheels can turn the body fastest."""
    each: Annotated[list[Wheel], MOST_WHEELS]


@kernel
def speed_after(wheel: Wheel, wheels: Wheels, speed: Real, torque: Vec3, step_s: Real) -> Real:
    """A wheel's speed after a control period of this commanded torque."""
    limit = wheels.max_acceleration
    acceleration = clip(dot(wheel.steering, torque), -limit, limit) - wheel.drag * speed
    return clip(speed + step_s * acceleration, -wheels.max_speed, wheels.max_speed)


def steering_matrix(axes: NDArray[np.float64]) -> NDArray[np.float64]:
    """(wheel, 3), for unit spin inertia. A row of zeros in `axes` is a failed wheel."""
    return -np.linalg.pinv(axes.T) * axes.any(axis=1, keepdims=True)


def strongest_pitch_axis(
    steering: NDArray[np.float64], inertia: NDArray[np.float64]
) -> NDArray[np.float64]:
    roll = np.radians(np.arange(0.0, 180.0, 0.5))
    axes = np.stack([np.zeros_like(roll), np.sin(roll), np.cos(roll)], axis=1)
    fastest_wheel = np.abs(axes @ inertia @ steering.T).max(axis=1)
    return axes[np.round(fastest_wheel / fastest_wheel.max(), 9).argmin()]
