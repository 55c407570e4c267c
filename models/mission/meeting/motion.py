"""The variables in which a meeting is planned, and their equations of motion.

A plan is a table with a row for each *node*: the position and velocity in MCI, and the time. The
row goes on with the *step* that starts there. Steps are measured in *anomaly*, the integral of
dt / (r √a), so that a change early in a plan does not shift the phase of every later revolution.

Each step is flown and corrected in equinoctial elements, in the LVLH axes of its own node, where
no plane is singular. Two changes keep an elongated orbit's motion nearly linear in them: the size
is the circular speed, 1 / √a, and the place on the orbit is the eccentric longitude.
"""

from typing import NamedTuple

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, arctan2, maximum, sincos, sqrt
from models.mechanics.dynamics import element_rates
from models.mechanics.elements import (
    Equinoctial,
    Geometry,
    equinoctial_from_cartesian,
    geometry_at,
    position_of,
    velocity_of,
)
from models.mechanics.integrate import Array
from models.mechanics.vectors import Mat3, Vec3, combine, cross, multiply, unit

SIZE = 7
"""How many numbers a node has."""
TIME, THROTTLE, SPAN, RUNNING, COSTATE, COLUMNS = 6, 7, 10, 11, 12, 19
"""A plan's columns. The throttle is a vector in LVLH, the span is the step's anomaly, and
running is the share of its time in which the engine may run. The costate is the gradient of the
plan's cost in the node's elements."""
_FLATTEST = 5e-3
"""The least 1 - e². A trial that is flatter gets a wide gap, where it would otherwise get NaN."""


class State(NamedTuple):
    position: Vec3
    velocity: Vec3
    time: Real


class Node(NamedTuple):
    speed: Real
    l: Real
    m: Real
    n: Real
    s: Real
    longitude: Real
    time: Real


@kernel
def moved(x: Node, step: Real, rates: Node) -> Node:
    return Node(
        x.speed + step * rates.speed,
        x.l + step * rates.l,
        x.m + step * rates.m,
        x.n + step * rates.n,
        x.s + step * rates.s,
        x.longitude + step * rates.longitude,
        x.time + step * rates.time,
    )


@kernel
def orbit_of(x: Node, sin: Real, cos: Real) -> tuple[Equinoctial, Geometry]:
    """From the sine and cosine of the eccentric longitude. Only the geometry has the true one."""
    flatness = maximum(1.0 - x.l * x.l - x.m * x.m, _FLATTEST)
    lean = (x.l * sin - x.m * cos) / (1.0 + sqrt(flatness))
    a_over_r = 1.0 / (1.0 - x.l * cos - x.m * sin)
    orbit = Equinoctial(flatness / (x.speed * x.speed), x.l, x.m, x.n, x.s, x.longitude)
    sin_q, cos_q = (sin - x.m - x.l * lean) * a_over_r, (cos - x.l + x.m * lean) * a_over_r
    return orbit, geometry_at(orbit, sin_q, cos_q)


@kernel
def node_rates(
    x: Node, sin: Real, cos: Real, orbit: Equinoctial, at: Geometry, acceleration: Vec3
) -> Node:
    """Per radian of anomaly, under a non-Keplerian acceleration in LVLH.

    The eccentric longitude's rate follows from Kepler's equation and the mean longitude's rate.
    """
    rates, radius = element_rates(orbit, at, acceleration), orbit.p * at.inverse_eta
    axis_ratio, time = at.root_p * x.speed, radius / x.speed
    twist = rates.q - at.eta * at.eta / (orbit.p * at.root_p)
    of_mean = (x.l * rates.m - x.m * rates.l) / (1.0 + axis_ratio) + axis_ratio * twist
    of_mean -= 2.0 * radius * x.speed * acceleration[0]
    power = (x.l * at.sin_q - x.m * at.cos_q) * acceleration[0] + at.eta * acceleration[1]
    return Node(
        -time * power / axis_ratio,
        time * rates.l,
        time * rates.m,
        time * rates.n,
        time * rates.s,
        1.0 + (of_mean + rates.l * sin - rates.m * cos) / (x.speed * x.speed * x.speed),
        time,
    )


@kernel
def axes_of(state: State) -> Mat3:
    """LVLH."""
    radial, normal = unit(state.position), unit(cross(state.position, state.velocity))
    return radial, cross(normal, radial), normal


@routine
def node_of(state: State, axes: Mat3) -> Node:
    """NaN on an open orbit."""
    x = equinoctial_from_cartesian(multiply(axes, state.position), multiply(axes, state.velocity))
    (sin, cos), flatness = sincos(x.q), 1.0 - x.l * x.l - x.m * x.m
    lag = arctan2(x.l * sin - x.m * cos, 1.0 + sqrt(flatness) + x.l * cos + x.m * sin)
    return Node(sqrt(flatness / x.p), x.l, x.m, x.n, x.s, x.q - 2.0 * lag, state.time)


@routine
def state_of(x: Node, axes: Mat3) -> State:
    orbit, at = orbit_of(x, *sincos(x.longitude))
    position, velocity = position_of(orbit, at), velocity_of(orbit, at)
    return State(combine(axes, position), combine(axes, velocity), x.time)


@kernel
def vector_in(table: Array, row: int, column: int) -> Vec3:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@kernel
def put_vector(table: Array, row: int, column: int, vector: Vec3) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = vector


@kernel
def state_in(plan: Array, row: int) -> State:
    return State(vector_in(plan, row, 0), vector_in(plan, row, 3), plan[row, TIME])


@kernel
def along(index: int) -> Node:
    """A unit change in one variable, or no change if there is no such variable."""
    return Node(
        1.0 * (index == 0),
        1.0 * (index == 1),
        1.0 * (index == 2),
        1.0 * (index == 3),
        1.0 * (index == 4),
        1.0 * (index == 5),
        1.0 * (index == 6),
    )
