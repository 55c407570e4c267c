"""What a worker is given to fly, and what it gives back. Plain arrays; imports no compiler."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.environment.ephemeris import Ephemeris
from models.environment.track import Track
from models.spacecraft.design import Design, Parameters

MODEL_VERSION = 1
"""Raised only when a wrong result is corrected. Cases of another version cannot fly again."""


@dataclass(frozen=True)
class Batch:
    """Cases to fly. Every array's first axis is the case."""

    design: Design
    parameters: Parameters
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
    tracks: Mapping[str, Track] = field(default_factory=dict)
    """By the name of each phase that has a companion. They cover every flight, if they can."""


@dataclass(frozen=True)
class Flights:
    """The flown cases, under the names declared in `models.flight.results` and `histories`."""

    outcome: NDArray[np.int8]
    results: dict[str, NDArray[np.float64]]
    """Along the batch's cases. A phase's are named as in "stay.delta_v_km_s"."""
    history: dict[str, NDArray[np.float64]]
    """Along the cases that keep one, then time. NaN after the flight's end."""


def joined(pieces: Sequence[Flights]) -> Flights:
    def join(tables: Sequence[dict[str, Any]]) -> dict[str, Any]:
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    kept = [each.history for each in pieces if any(map(len, each.history.values()))]
    return Flights(
        np.concatenate([each.outcome for each in pieces]),
        join([each.results for each in pieces]),
        join(kept) if kept else {},
    )
