"""Three-vectors and 3 × 3 matrices as tuples, which stay in registers."""

from typing import TypeAlias

from models.compiler.jit import kernel
from models.compiler.maths import Real, sqrt

Vec3: TypeAlias = tuple[Real, Real, Real]
Mat3: TypeAlias = tuple[Vec3, Vec3, Vec3]
"""Rows. A frame is the matrix whose rows are its axes."""

ZERO = (0.0, 0.0, 0.0)


@kernel
def add(a: Vec3, b: Vec3) -> Vec3:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vec3, b: Vec3) -> Vec3:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(factor: Real, a: Vec3) -> Vec3:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def add_scaled(a: Vec3, factor: Real, b: Vec3) -> Vec3:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def dot(a: Vec3, b: Vec3) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vec3) -> Real:
    return sqrt(dot(a, a))


@kernel
def unit(a: Vec3) -> Vec3:
    return scale(1.0 / norm(a), a)


@kernel
def multiply(matrix: Mat3, a: Vec3) -> Vec3:
    """Matrix times vector: with a frame, `a` resolved along its axes."""
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@kernel
def transform(matrix: Mat3, is_diagonal: bool, a: Vec3) -> Vec3:
    """Like `multiply`, in a third of the work if the matrix is known to be diagonal."""
    if is_diagonal:
        return matrix[0][0] * a[0], matrix[1][1] * a[1], matrix[2][2] * a[2]
    return multiply(matrix, a)


@kernel
def combine(frame: Mat3, components: Vec3) -> Vec3:
    """The vector that has these components along the frame's axes."""
    partial = add_scaled(scale(components[0], frame[0]), components[1], frame[1])
    return add_scaled(partial, components[2], frame[2])
