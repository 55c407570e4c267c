"""All that the kernel holds for one case: how it is filled, and what is read from it."""

import numpy as np

from models.compiler import Real
from models.compiler.records import dtype_of
from models.flight.arrival import Goal, judged_results, pack_goal
from models.flight.batch import Batch
from models.flight.mean_elements import Revolution
from models.flight.monitor import Progress, pack_progress, progress_results
from models.flight.outcome import Outcome
from models.flight.schedule import Schedule, pack_schedule
from models.flight.surroundings import Sky, pack_sky, shadow_results
from models.flight.variables import history_variables, result_variables
from models.guidance.onboard import Onboard
from models.mechanics.constants import DAY_S
from models.mechanics.elements import (
    Equinoctial,
    Geometry,
    element_table,
    equinoctial_from_state,
    geometry_of,
    moved,
)
from models.spacecraft.attitude.record import (
    Attitude,
    AttitudeSample,
    attitude_history,
    attitude_results,
    pack_attitude,
)
from models.spacecraft.interval import START, Interval, Nodes
from models.spacecraft.modes.gate import Modes, pack_modes
from models.spacecraft.modes.safe_modes import safe_mode_results
from models.spacecraft.named_arrays import Outputs, Records
from models.spacecraft.navigation import Navigation, pack_navigation
from models.spacecraft.propulsion.engine import (
    Mass,
    Propulsion,
    ThrustSample,
    pack_propulsion,
    propulsion_history,
    propulsion_results,
)
from models.spacecraft.propulsion.power import Power, pack_power
from models.spacecraft.propulsion.thrusters import Thrusters, pack_thrusters


class State:
    """What the orbit's step changes."""

    orbit: Equinoctial
    at: Geometry
    short_period: Equinoctial
    """Osculating less mean elements."""
    mass: Mass
    burn_s: Real
    """Time integral of the throttle over the latest interval."""
    nodes: Nodes


class Rates:
    """Of the state's fields of these names."""

    orbit: Equinoctial
    short_period: Equinoctial
    burn_s: Real


class Sample:
    """One instant of a history."""

    orbit: Equinoctial
    shadow_margin: Real
    off_reason: Real
    thrust: ThrustSample
    attitude: AttitudeSample


class Flight:
    now: State
    stage: State
    """Within a step of the orbit. Its own mass and nodes are unused."""
    rates: Rates
    """At that stage."""
    mean_rates: Rates
    """Over the whole step."""
    interval: Interval
    schedule: Schedule
    sky: Sky
    goal: Goal
    progress: Progress
    revolution: Revolution
    onboard: Onboard
    propulsion: Propulsion
    power: Power
    thrusters: Thrusters
    modes: Modes
    attitude: Attitude
    navigation: Navigation
    sample: Sample
    saved: State


def pack(batch: Batch) -> Records:
    """The flights at departure, but for their `onboard` records."""
    design, values = batch.design, batch.parameters
    flights = np.zeros(len(batch.state), dtype_of(Flight))
    _pack_departure(flights["now"], batch)
    pack_schedule(flights["schedule"], values)
    pack_sky(flights["sky"], values, batch.departure_et)
    pack_goal(flights["goal"], values)
    pack_progress(flights["progress"])
    pack_propulsion(flights["propulsion"], values)
    pack_power(flights["power"], values)
    pack_thrusters(flights["thrusters"], design, values)
    pack_modes(flights["modes"], design, values, batch.noise_seed)
    pack_navigation(flights["navigation"], design, values, batch.noise_seed)
    if design.on.rigid_body:
        pack_attitude(flights["attitude"], design, values, batch.quaternion)
    return flights


def _pack_departure(now: Records, batch: Batch) -> None:
    orbit = equinoctial_from_state(batch.state)
    for name, element in zip(Equinoctial._fields, orbit, strict=True):
        now["orbit"][name] = element
    at = geometry_of(orbit)
    for name in at._fields:
        now["at"][name] = np.moveaxis(np.array(getattr(at, name)), -1, 0)
    now["nodes"]["pole"] = (0.0, 0.0, 1.0)
    # The opening interval has no length, so any places will do that are safe to divide by.
    now["nodes"]["position"], now["nodes"]["earth"] = (1.0, 0.0, 0.0), (200.0, 0.0, 0.0)


def _elements(records: Records) -> Equinoctial:
    return Equinoctial(*(np.ascontiguousarray(records[name]) for name in Equinoctial._fields))


def results_of(batch: Batch, flights: Records) -> Outputs:
    now, values = flights["now"], batch.parameters
    orbit = _elements(now["orbit"])
    judged = moved(orbit, -1.0, _elements(now["short_period"]))
    results = {
        "time_of_flight_days": flights["interval"]["start_s"] / DAY_S,
        **{f"final_{name}": value for name, value in element_table(orbit).items()},
        **judged_results(judged, tuple(now["nodes"]["pole"][:, START].T)),
        **progress_results(flights["progress"]),
        **shadow_results(flights["sky"]["shadows"]),
        **propulsion_results(now["mass"], values),
        **safe_mode_results(flights["modes"]["safe"], flights["interval"]["start_s"]),
        **attitude_results(flights["attitude"]),
    }
    results = {name: np.array(results[name], order="C") for name in result_variables(batch.design)}
    # What a flight held as it broke down may be finite, but it means nothing.
    for name in results.keys() - {"time_of_flight_days"}:
        results[name][flights["progress"]["outcome"] == Outcome.ERROR] = np.nan
    return results


def history_of(batch: Batch, samples: Records) -> Outputs:
    values = {key: value[batch.keeps_history] for key, value in batch.parameters.items()}
    history = {
        **element_table(_elements(samples["orbit"])),
        "in_shadow": np.heaviside(-samples["shadow_margin"], 0.0),
        "engine_off_reason": samples["off_reason"],
        **propulsion_history(samples["thrust"], values),
        **attitude_history(samples["attitude"], batch.design),
    }
    return {name: np.ascontiguousarray(history[name]) for name in history_variables(batch.design)}
