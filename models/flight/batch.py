"""What a worker is given to fly, and what it gives back. Plain arrays; imports no compiler."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.ephemeris import Ephemeris

MODEL_VERSION = 1
"""Raised whenever the same settings would give other results."""

ESCAPE_RADIUS_KM = 200_000.0
"""Three times the radius of the Moon's sphere of influence."""
MOST_OUTAGES = 16


@dataclass(frozen=True)
class CustomLaw:
    """A user's law. Its text travels with the batch, so workers need no copy of the file."""

    path: str
    source: str
    function: str
    gain_names: tuple[str, ...]


@dataclass(frozen=True)
class Design:
    """What all cases of a campaign share: the choice of models, and settings that are arrays."""

    model: str
    law: str | CustomLaw
    inertia_kg_m2: NDArray[np.float64]
    """3 × 3, body axes."""
    wheel_axes: NDArray[np.float64]
    """One unit vector per row, body axes."""
    gravity: NDArray[np.float64] | None = None
    """Fully normalised coefficients (C or S, degree, order), for canonical units."""
    true_equator: bool = False
    mean_elements: bool = False
    eclipses: bool = False
    radiation_pressure: bool = False
    gravity_gradient: bool = False
    unloading: bool = False
    pacing: bool = False

    @property
    def is_rigid_body(self) -> bool:
        return self.model == "6dof"

    @property
    def needs_orientation(self) -> bool:
        return self.gravity is not None or self.true_equator


@dataclass(frozen=True)
class Batch:
    """Cases to fly. Every array's first axis is the case."""

    design: Design
    parameters: Mapping[str, NDArray[np.float64]]
    """Each scalar physical setting by its dotted key, in the unit that the key names.

    An optional setting that is not given is NaN in every case.
    """
    departure_et: NDArray[np.float64]
    """TDB seconds past J2000."""
    state: NDArray[np.float64]
    """Position and velocity at departure: MCI, km and km/s."""
    quaternion: NDArray[np.float64]
    """Attitude at departure, scalar first. A row of NaN starts aligned with the command."""
    noise_seed: NDArray[np.uint32]
    """Keys the errors that are drawn in flight."""
    keeps_history: NDArray[np.bool_]
    history_times_s: NDArray[np.float64]
    """Times since departure, rising, shared by the cases that keep a history."""
    ephemeris: Ephemeris
    """Covers every flight to its longest."""
    orientation: Ephemeris | None = None
    """The Moon's axes over the same segments, if the design needs them."""


@dataclass(frozen=True)
class Flights:
    """The flown cases, under the names that `models.flight.variables` describes."""

    outcome: NDArray[np.int8]
    results: dict[str, NDArray[np.float64]]
    """Along the batch's cases."""
    history: dict[str, NDArray[np.float64]]
    """Along the cases that keep one, then time. NaN after the flight's end."""
