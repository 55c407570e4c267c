"""What is asked: a spacecraft, a target and a departure window. Plain arrays; needs no SPICE."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from models.compiler.maths import Real
from models.environment.bodies import EARTH, SUN, cubic_of, evaluate
from models.environment.ephemeris import SEGMENT_S, Ephemeris
from models.mechanics.constants import TU_S
from models.mechanics.elements import Equinoctial, equinoctial_from_cartesian
from models.mechanics.integrate import Array
from models.mechanics.spirals import circular_speed, transfer_delta_v
from models.optimal.hamiltonian import Surroundings
from models.trajectories.propagate import propagate

if TYPE_CHECKING:  # Every run's warnings use this module, and need not wait for SciPy's splines.
    from models.optimal.companion import Companion


class Target(NamedTuple):
    p: float
    eccentricity: float
    inclination: float
    raan: float | None = None
    argument_of_periapsis: float | None = None
    """Both are free unless given."""

    @property
    def node(self) -> float | None:
        """None if it is free. An equatorial orbit has none to choose."""
        return 0.0 if self.raan is None and self.inclination == 0 else self.raan

    @property
    def periapsis(self) -> float | None:
        """Its argument, likewise."""
        return 0.0 if self.eccentricity == 0 else self.argument_of_periapsis

    @property
    def speed(self) -> float:
        """On the circular orbit of the same energy."""
        return float(np.sqrt((1 - self.eccentricity**2) / self.p))

    def with_speed(self, speed: float) -> "Target":
        return self._replace(p=(1 - self.eccentricity**2) / speed**2)


def delta_v_to_go(x: Equinoctial, target: Target) -> float:
    eccentricity, inclination = math.hypot(x.l, x.m), 2 * math.atan(math.hypot(x.n, x.s))
    changes = inclination - target.inclination, eccentricity - target.eccentricity
    return float(transfer_delta_v(circular_speed(x), target.speed, *changes))


class Departure(NamedTuple):
    et: float
    elements: Equinoctial

    @classmethod
    def from_state(cls, et: float, state: Array) -> "Departure":
        """From a canonical position and velocity."""
        x, y, z, vx, vy, vz = state.tolist()
        elements = equinoctial_from_cartesian((x, y, z), (vx, vy, vz))
        return cls(float(et), Equinoctial(*map(float, elements)))

    def counted_as(self, other: "Departure") -> "Departure":
        """With the longitude in the same revolution as the other's, so that final ones compare."""
        turns = np.rint((other.elements.q - self.elements.q) / (2 * np.pi))
        return self._replace(elements=self.elements._replace(q=self.elements.q + 2 * np.pi * turns))


class Window(NamedTuple):
    """The departure orbit at rising times, from the first allowed to the last, or at one."""

    et: Array
    states: Array
    """(time, 6), canonical."""

    @property
    def speed(self) -> float:
        """On the circular orbit of the same mean energy. Zero if that is not bound."""
        radius = np.linalg.norm(self.states[:, :3], axis=1)
        inverse_axis = 2 / radius - np.sum(self.states[:, 3:] ** 2, axis=1)
        return float(np.sqrt(max(inverse_axis.mean(), 0.0)))


@dataclass(frozen=True)
class Problem:
    window: Window
    target: Target
    thrust: float
    """The paper's u_T: thrust over the initial mass."""
    exhaust_velocity: float
    longest: float
    """No shot flies for longer."""
    revolutions: float
    """Roughly how many the transfer takes."""
    ephemeris: Ephemeris
    third_bodies: bool = True
    slack: Array | float = 0.0
    """Terminal errors that count as none. Continuation takes them away by degrees."""
    final_longitude: float | None = None
    """If given, it stands in for the target's size, which is then free."""
    companion: "Companion | None" = None
    """What the transfer is to meet, if anything. `target` then only sets the scale."""

    @property
    def mass_flow(self) -> float:
        return self.thrust / self.exhaust_velocity

    def mass_ratio(self, time: Real) -> Real:
        return 1.0 - self.mass_flow * time

    def departure(self, et: float) -> Departure:
        """Coasted from the nearest time in the window's table."""
        window, row = self.window, [np.abs(self.window.et - et).argmin()]
        state = propagate(window.states[row], window.et[row], np.array([et]), self.ephemeris)
        return Departure.from_state(et, state[0])

    def start(self, seed: int, starts: int, start: int) -> tuple[Departure, np.random.Generator]:
        """Each of a search's `starts` has its own stream, and its own equal part of the window."""
        random = np.random.default_rng([seed, start])
        first, last = self.window.et[[0, -1]]
        return self.departure(first + (last - first) * (start + random.random()) / starts), random

    def surroundings(self, start_et: Real, time: Real) -> Surroundings:
        """For floats and arrays."""
        segment, fraction = np.divmod((start_et + time * TU_S) / SEGMENT_S, 1.0)
        row = segment.astype(int) - self.ephemeris.first_segment
        earth, sun = (evaluate(cubic_of(self.ephemeris, row, b), fraction) for b in (EARTH, SUN))
        acceleration = self.thrust / self.mass_ratio(time)
        return Surroundings(acceleration, earth, sun, float(self.third_bodies))
