"""A rigid body that carries wheels. Body axes, SI units."""

from typing import NamedTuple

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.mechanics.quaternions import Quaternion, from_rotation_vector, product, to_body, turned
from models.mechanics.vectors import (
    Mat3,
    Vec3,
    add,
    add_scaled,
    cross,
    multiply,
    scale,
    subtract,
    transform,
)
from models.spacecraft.design import Design, Parameters, Records, stacked


class Body(NamedTuple):
    attitude: Quaternion
    rate: Vec3
    momentum: Vec3
    """Of body and wheels together."""


class Inertia:
    """As it really is."""

    matrix: Mat3
    inverse: Mat3


def pack_inertia(inertia: Records, design: Design, values: Parameters) -> None:
    stretch = np.sqrt(stacked(values, tuple(f"errors.inertia_{axis}_factor" for axis in "xyz")))
    factors = stretch[:, :, None] * stretch[:, None, :]
    inertia["matrix"] = design.inertia_kg_m2 * factors
    inertia["inverse"] = np.linalg.inv(design.inertia_kg_m2) / factors


@kernel
def _turn(start_rate: Vec3, end_rate: Vec3, step_s: Real) -> Vec3:
    """The rotation vector of a step in which the rate changes linearly, with its coning term."""
    mean = scale(0.5 * step_s, add(start_rate, end_rate))
    return add_scaled(mean, step_s * step_s * (1.0 / 12.0), cross(start_rate, end_rate))


@kernel
def advance_body(
    body: Body, wheel_momentum: Vec3, torque: Vec3, inverse_inertia: Mat3, step_s: Real
) -> Body:
    """Euler's equations over a step that ends with the wheels at `wheel_momentum`.

    They are integrated, to second order, as the balance of total momentum under the external
    `torque`, so whatever the wheels lose the body gains.
    """
    drift = add_scaled(body.momentum, step_s, subtract(torque, cross(body.rate, body.momentum)))
    end_rate = multiply(inverse_inertia, subtract(drift, wheel_momentum))
    turn = from_rotation_vector(_turn(body.rate, end_rate, step_s))
    half_impulse = scale(0.5 * step_s, torque)
    momentum = add(to_body(turn, add(body.momentum, half_impulse)), half_impulse)
    rate = multiply(inverse_inertia, subtract(momentum, wheel_momentum))
    return Body(product(body.attitude, turn), rate, momentum)


@kernel
def advance_free_body(
    body: Body, wheel_momentum: Vec3, inverse_inertia: Mat3, is_diagonal: bool, step_s: Real
) -> Body:
    """The same with no external torque since starting at rest, when the total stays zero."""
    rate = scale(-1.0, transform(inverse_inertia, is_diagonal, wheel_momentum))
    return Body(turned(body.attitude, _turn(body.rate, rate, step_s)), rate, body.momentum)
