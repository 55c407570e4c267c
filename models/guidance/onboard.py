"""The record that a flight shares with its guidance law. Canonical units."""

from typing import Annotated

from models.compiler.jit import kernel
from models.compiler.maths import Real, minimum, sqrt
from models.compiler.records import viewer
from models.guidance.declaration import MEMORY_SIZE, MOST_GAINS
from models.guidance.orbit import Orbit, Target, TargetAngle
from models.mechanics.vectors import Mat3, Vec3, dot, scale


class Onboard:
    """A law's inputs, its memory and its command. The inputs are only what is known on board."""

    orbit: Orbit
    perturbation: Vec3
    """The natural acceleration that changes `orbit`, as modelled on board. LVLH."""
    max_acceleration: Real
    """At full throttle, whenever the engine next runs. Never zero."""
    mean_acceleration: Real
    """The same, averaged over the engine's duty cycle."""
    exhaust_velocity: Real
    is_operating: Real
    """0 in an outage or a safe mode, else 1."""
    time_s: Real
    interval_s: Real
    """The length of the guidance interval being flown. Zero before the first: `update` may skip
    such a lane, since the flight discards what it writes there."""
    longest_interval_s: Real
    """The guidance period, or more where the step adapts."""
    seed: Real
    """The case's, for `models.mechanics.noise`."""
    target: Target
    node: TargetAngle
    periapsis: TargetAngle
    holds_semimajor_axis: Real
    """1 if arrival is judged on the semimajor axis, else 0."""
    approach_time: Real
    """The time constant of the final approach."""
    lvlh: Mat3
    """The LVLH axes of `orbit`, as rows in MCI."""
    earth: Vec3
    """Position from the Moon, in MCI."""
    earth_velocity: Vec3
    """MCI. Filled in for `update` only."""
    sun: Vec3
    """Position from the Moon, in MCI. Filled in for `update` only."""
    j2: Real
    """The Moon's, or zero if the Moon is a point mass."""
    stops_in_shadow: Real
    """1 if eclipses are modelled, else 0."""
    duty_cycle_s: Real
    """The engine runs for the first part of each such cycle, counted from departure."""
    is_idle: Real
    """1 in a lane that holds no case, where a law need do no work."""
    gains: Annotated[list[Real], MOST_GAINS]
    memory: Annotated[list[Real], MEMORY_SIZE]
    direction: Vec3
    """The commanded thrust direction: a unit vector in LVLH, or zero for no preference."""
    throttle: Real
    """The commanded throttle, from 0 to 1."""


view_onboard = viewer(Onboard)


@kernel
def command_acceleration(onboard: Onboard, acceleration: Vec3) -> None:
    """Command this acceleration, in LVLH, or as much of it as the engine can give."""
    square = dot(acceleration, acceleration)
    size = sqrt(square)
    onboard.direction = scale(size * (1.0 / (square + 1e-300)), acceleration)
    onboard.throttle = minimum(size * (1.0 / onboard.max_acceleration), 1.0)
