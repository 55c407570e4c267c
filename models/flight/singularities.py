"""Stepping past the places where the rates of the equinoctial elements have no bound.

Those are an inclination of 180 degrees and an angular momentum of zero. The elements still describe
an orbit beside either, but no step is short enough to follow them. There the same Runge-Kutta step
is taken in position and velocity, whose six numbers stand in the places of the six elements.
"""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, Truth, maximum, where
from models.mechanics.dynamics import inverse_square
from models.mechanics.elements import (
    Equinoctial,
    Geometry,
    equinoctial_from_cartesian,
    position_of,
    velocity_of,
)
from models.mechanics.vectors import Vec3, add_scaled, cross, dot, norm, subtract

_WIDEST_TURN = 0.05
"""As a share of the way to the singularity. A step of the elements errs by its fifth power."""
_LEAST_MOMENTUM = 1e-4
"""With less, rounding would lose the radius. Making it up takes a few millimetres a second."""


@kernel
def is_near_singular(x: Equinoctial, at: Geometry, acceleration_squared: Real, step: Real) -> Truth:
    """Whether such an acceleration could turn the angular momentum too far within a step.

    A stage errs in η by the square of that turn, which spoils the radius p / η where η is small.
    """
    lever = at.root_p * at.inverse_eta * step
    turn_squared = lever * lever * acceleration_squared * (1.0 + x.n * x.n + x.s * x.s)
    return turn_squared * at.inverse_eta > _WIDEST_TURN**2


@kernel
def to_variables(is_cartesian: Truth, x: Equinoctial, at: Geometry) -> Equinoctial:
    state = position_of(x, at) + velocity_of(x, at)
    return Equinoctial(*where(is_cartesian, state, x))


@kernel
def variable_rates(
    is_cartesian: Truth, x: Equinoctial, at: Geometry, acceleration: Vec3, rates: Equinoctial
) -> Equinoctial:
    total = subtract(acceleration, inverse_square(position_of(x, at)))
    return Equinoctial(*where(is_cartesian, velocity_of(x, at) + total, rates))


@routine
def to_elements(is_cartesian: Truth, variables: Equinoctial) -> Equinoctial:
    position = (variables[0], variables[1], variables[2])
    velocity = (variables[3], variables[4], variables[5])
    momentum = cross(position, velocity)
    lacking = maximum(_LEAST_MOMENTUM / norm(momentum) - 1.0, 0.0)
    velocity = add_scaled(velocity, lacking / dot(position, position), cross(momentum, position))
    elements = equinoctial_from_cartesian(position, velocity)
    return Equinoctial(*where(is_cartesian, elements, variables))
