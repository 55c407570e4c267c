"""Reaction wheels: pseudoinverse steering within their limits. Body axes, SI units."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import kernel
from models.compiler.maths import Real, Truth, clip
from models.compiler.records import as_list, size_of
from models.mechanics.constants import DAY_S
from models.mechanics.vectors import Vec3, dot
from models.spacecraft.design import Design, Parameters, Records

MOST_WHEELS = 12
SATURATED = 1.0 - 1e-12
"""The share of its limit from which a wheel's speed counts as at it."""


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
    sensitivity: Real
    """The most that a unit of torque accelerates any wheel. Infinite if the wheels cannot give
    every torque, or if one has failed and adds its own."""
    pitch_axis: Vec3
    """Across the thrust, the axis about which these wheels can turn the body fastest."""
    each: Annotated[list[Wheel], MOST_WHEELS]


class WheelFailure:
    time_s: Real
    remaining: Wheels


def pack_wheels(working: Records, failure: Records, design: Design, values: Parameters) -> None:
    axes, count = design.wheel_axes, len(design.wheel_axes)
    spin_inertia = values["wheels.spin_inertia_kg_m2"][:, None, None]
    failed = values["wheels.failed_wheel"].astype(int) - 1
    # The arrays that are left when each wheel has failed, and last the whole one.
    steerings = np.array(
        [steering_matrix(axes * works[:, None]) for works in 1 - np.eye(count + 1, count)]
    )
    pitch_axes = np.array([strongest_pitch_axis(each, design.inertia_kg_m2) for each in steerings])
    remaining = failure["remaining"]
    for wheels, choice in ((working, count), (remaining, failed)):
        wheels["max_speed"] = np.radians(values["wheels.max_speed_deg_s"])
        wheels["max_acceleration"] = np.radians(values["wheels.max_acceleration_deg_s2"])
        wheels["pitch_axis"] = pitch_axes[choice]
        wheels["each"]["actuation"][:, :count] = axes * spin_inertia
        wheels["each"]["steering"][:, :count] = steerings[choice] / spin_inertia
    sensitivity = np.linalg.norm(working["each"]["steering"], axis=-1).max(axis=-1)
    working["sensitivity"] = sensitivity if np.linalg.matrix_rank(axes) == 3 else np.inf
    remaining["sensitivity"] = np.inf
    remaining["each"]["drag"][np.arange(len(failed)), failed] = 1 / values["wheels.run_down_s"]
    failure["time_s"] = np.nan_to_num(values["wheels.failure_days"] * DAY_S, nan=np.inf)


@kernel
def update_wheels(wheels: Wheels, failure: WheelFailure, time_s: float) -> float:
    """For one lane. Returns the time of the next change."""
    if time_s < failure.time_s:
        return failure.time_s
    numbers, remaining = as_list(wheels), as_list(failure.remaining)
    for index in range(size_of(wheels)):
        numbers[index] = remaining[index]
    return math.inf


@kernel
def is_within_reach(wheels: Wheels, fastest: Real, torque: Vec3, step_s: Real) -> Truth:
    """Whether no wheel could meet a limit in a control period of this torque."""
    room = clip(SATURATED * wheels.max_speed - fastest, 0.0, wheels.max_acceleration * step_s)
    reach = wheels.sensitivity * step_s
    return dot(torque, torque) * (reach * reach) < room * room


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
