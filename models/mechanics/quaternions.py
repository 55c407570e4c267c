"""Quaternions as tuples, scalar first. An attitude turns the MCI axes onto the body's."""

import math
from typing import TypeAlias

from models.compiler.jit import kernel
from models.compiler.maths import Real, inverse_sqrt, polynomial
from models.mechanics.vectors import Vec3, add_scaled, cross, dot, scale

Quaternion: TypeAlias = tuple[Real, Real, Real, Real]

# Taylor's series of cos(θ/2) and sin(θ/2)/θ in θ². They err by 3e-10 at a turn of one radian.
_HALF_COSINE = tuple((-0.25) ** k / math.factorial(2 * k) for k in range(4, -1, -1))
_HALF_SINC = tuple(0.5 * (-0.25) ** k / math.factorial(2 * k + 1) for k in range(4, -1, -1))


@kernel
def vector_part(q: Quaternion) -> Vec3:
    return q[1], q[2], q[3]


@kernel
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def times(factor: Real, q: Quaternion) -> Quaternion:
    return factor * q[0], factor * q[1], factor * q[2], factor * q[3]


@kernel
def plus(a: Quaternion, factor: Real, b: Quaternion) -> Quaternion:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@kernel
def inner(a: Quaternion, b: Quaternion) -> Real:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@kernel
def normalized(q: Quaternion) -> Quaternion:
    return times(inverse_sqrt(inner(q, q)), q)


@kernel
def product(a: Quaternion, b: Quaternion) -> Quaternion:
    """The attitude `a`, turned further by `b` about its own axes."""
    return (
        (a[0] * b[0] - a[1] * b[1]) - (a[2] * b[2] + a[3] * b[3]),
        (a[0] * b[1] + a[1] * b[0]) + (a[2] * b[3] - a[3] * b[2]),
        (a[0] * b[2] + a[2] * b[0]) + (a[3] * b[1] - a[1] * b[3]),
        (a[0] * b[3] + a[3] * b[0]) + (a[1] * b[2] - a[2] * b[1]),
    )


@kernel
def turn_between(start: Quaternion, end: Quaternion) -> Quaternion:
    """From the commanded attitude to the actual one, this is the paper's error quaternion."""
    return product(conjugate(start), end)


@kernel
def from_rotation_vector(angle: Vec3) -> Quaternion:
    square = dot(angle, angle)
    axis = scale(polynomial(square, _HALF_SINC), angle)
    return polynomial(square, _HALF_COSINE), axis[0], axis[1], axis[2]


@kernel
def turned(q: Quaternion, angle: Vec3) -> Quaternion:
    """The attitude `q`, turned further by a rotation vector in its own axes."""
    square = dot(angle, angle)
    x, y, z = add_scaled(cross(vector_part(q), angle), q[0], angle)
    across = (-dot(vector_part(q), angle), x, y, z)
    return plus(times(polynomial(square, _HALF_COSINE), q), polynomial(square, _HALF_SINC), across)


@kernel
def to_rotation_vector(q: Quaternion) -> Vec3:
    """By the arcsine's series: close for a small turn, and a fifth short at half a revolution."""
    axis = vector_part(q)
    return scale(polynomial(dot(axis, axis), (3.0 / 20.0, 1.0 / 3.0, 2.0)), axis)


@kernel
def to_inertial(q: Quaternion, body_vector: Vec3) -> Vec3:
    across = cross(vector_part(q), body_vector)
    return add_scaled(body_vector, 2.0, add_scaled(cross(vector_part(q), across), q[0], across))


@kernel
def first_axis(q: Quaternion) -> Vec3:
    """The body's x axis in MCI: `to_inertial` of (1, 0, 0), in half the work."""
    y, z = q[2] + q[2], q[3] + q[3]
    return 1.0 - y * q[2] - z * q[3], y * q[1] + z * q[0], z * q[1] - y * q[0]


@kernel
def to_body(q: Quaternion, inertial_vector: Vec3) -> Vec3:
    return to_inertial(conjugate(q), inertial_vector)
