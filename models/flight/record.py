"""The one record that holds all of a case, and how to read its results and histories from it.

A phase carries the whole record over to the next, and a sample of a history is flown on a copy of
it. So a new piece of state may go anywhere in it.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.compiler import Real
from models.compiler.records import dtype_of, rows_of
from models.flight.arrival import Goal
from models.flight.blackout import Blackouts
from models.flight.companion import Companion
from models.flight.forces import Environment
from models.flight.ground import Ground
from models.flight.mean_elements import Revolution
from models.flight.monitor import Progress
from models.flight.own_results import OwnResults
from models.flight.schedule import Schedule
from models.flight.variables import Array, Output
from models.guidance.onboard import Onboard
from models.mechanics.elements import Equinoctial
from models.mechanics.vectors import Vec3
from models.spacecraft.attitude.record import Attitude
from models.spacecraft.design import Design, Records
from models.spacecraft.interval import Interval, State
from models.spacecraft.modes.gate import Modes
from models.spacecraft.navigation import Navigation
from models.spacecraft.power.battery import Battery
from models.spacecraft.power.solar_array import SolarArray
from models.spacecraft.propulsion.engine import Propulsion
from models.spacecraft.propulsion.thrusters import Thrusters
from models.spacecraft.propulsion.wear import Wear


class Rates:
    """The time derivatives of the state's fields of these names."""

    orbit: Equinoctial
    short_period: Equinoctial
    burn_s: Real


class Telemetry:
    """What a history shows but the flight does not need. It is filled in only for a sample."""

    commanded_thrust: Vec3
    """In MCI, as an acceleration of the initial mass."""
    actual_thrust: Vec3
    off_reason: Real
    lit: Real
    level: Real


class Flight:
    now: State
    stage: State
    """At a Runge-Kutta stage. Its own mass is unused."""
    mean_rates: Rates
    """Over the whole step."""
    interval: Interval
    schedule: Schedule
    environment: Environment
    goal: Goal
    companion: Companion
    progress: Progress
    blackouts: Blackouts
    ground: Ground
    revolution: Revolution
    onboard: Onboard
    propulsion: Propulsion
    wear: Wear
    array: SolarArray
    battery: Battery
    thrusters: Thrusters
    modes: Modes
    attitude: Attitude
    navigation: Navigation
    telemetry: Telemetry
    own: OwnResults


@functools.cache
def _places(path: str) -> NDArray[np.int64]:
    """Where the numbers of a field lie in the record, in the field's own shape."""
    found: Any = np.arange(rows_of(Flight), dtype=np.float64).view(dtype_of(Flight))
    for name in path.split("."):
        found = found[:, int(name)] if name.isdigit() else found[name]
    return found[0].astype(np.int64)


def places_read(outputs: Mapping[str, Output]) -> NDArray[np.int64]:
    """The places in the record of all the numbers that these outputs need, in rising order."""
    paths = {path for output in outputs.values() for path in output.read.paths.split()}
    return np.unique(np.concatenate([_places(path).ravel() for path in paths]))


def as_numbers(flights: Records) -> Array:
    """(case, place in the record), sharing the memory of `flights`."""
    return flights.view(np.float64).reshape(-1, rows_of(Flight))


def read(outputs: Mapping[str, Output], numbers: Array, design: Design) -> dict[str, Array]:
    """The last axis of `numbers` holds those of `places_read`."""
    places = places_read(outputs)

    @functools.cache
    def converted(paths: str, convert: Callable[..., Any]) -> Any:
        return convert(*(numbers.take(places.searchsorted(_places(p)), -1) for p in paths.split()))

    def value(output: Output) -> Array:
        paths, convert, column = output.read
        found = converted(paths, convert) if column is None else converted(paths, convert)[column]
        return found[..., : len(design.wheel_axes)] if output.axis == "wheel" else found

    return {name: np.array(value(output), order="C") for name, output in outputs.items()}
