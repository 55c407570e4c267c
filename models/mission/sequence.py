"""Fly a batch of cases through the phases of their mission."""

import numpy as np

from models.compiler.records import dtype_of
from models.flight.forces import pack_environment
from models.flight.histories import history_variables
from models.flight.kernel import Sampler, compile_kernel, fly_all, fly_phase
from models.flight.monitor import pack_progress
from models.flight.outcome import Outcome
from models.flight.record import Flight, as_numbers, places_read, read
from models.flight.results import result_variables
from models.flight.schedule import pack_schedule
from models.guidance import laws
from models.mechanics.constants import DAY_S
from models.mechanics.elements import equinoctial_from_state, geometry_of
from models.mission.batch import Batch, Flights
from models.mission.phase import enter
from models.spacecraft.attitude.record import pack_attitude
from models.spacecraft.design import Design, Records
from models.spacecraft.modes.gate import pack_modes
from models.spacecraft.navigation import pack_navigation
from models.spacecraft.propulsion.engine import pack_propulsion
from models.spacecraft.propulsion.power import pack_power
from models.spacecraft.propulsion.thrusters import pack_thrusters


def fly(batch: Batch) -> Flights:
    """A case goes on to the next phase only if it has reached the goal of this one.

    Its result does not depend on the others in the batch, nor on its place among them.
    """
    design = batch.design
    results, histories = result_variables(design), history_variables(design)
    sampler = Sampler.of(batch.keeps_history, batch.history_times_s, places_read(histories))
    # A case that breaks down carries NaN, and says so in its outcome.
    with np.errstate(all="ignore"):
        flights = _at_departure(batch)
        numbers, outcome = as_numbers(flights), flights["progress"]["outcome"]
        for phase in batch.phases:
            going = np.flatnonzero((outcome == Outcome.PENDING) | (outcome == Outcome.ARRIVED))
            flights[going] = enter(phase, flights.copy(), design, batch.parameters)[going]
            tables = (batch.ephemeris, batch.orientation)
            fly_phase(numbers, going, design, phase.law or design.law, tables, sampler)
        final = read(results, numbers[:, places_read(results)], design)
        history = read(histories, sampler.history, design)
    # What a flight held as it broke down may be finite, but it means nothing.
    for name in final.keys() - {"time_of_flight_days"}:
        final[name][outcome == Outcome.ERROR] = np.nan
    return Flights(outcome.astype(np.int8), final, history)


def _at_departure(batch: Batch) -> Records:
    design, values = batch.design, batch.parameters
    flights = np.zeros(len(batch.state), dtype_of(Flight))
    orbit = equinoctial_from_state(batch.state)
    for name, part in (("orbit", orbit), ("at", geometry_of(orbit))):
        for field, value in part._asdict().items():
            flights["now"][name][field] = np.moveaxis(np.array(value), -1, 0)
    points = flights["interval"]["points"]
    points["pole"] = (0.0, 0.0, 1.0)
    # The opening interval has no length, so any places will do that are safe to divide by.
    points["position"], points["earth"] = (1.0, 0.0, 0.0), (200.0, 0.0, 0.0)

    pack_schedule(flights["schedule"], values)
    pack_environment(flights["environment"], values, batch.departure_et)
    pack_progress(flights["progress"])
    pack_propulsion(flights["propulsion"], values)
    pack_power(flights["power"], values)
    pack_thrusters(flights["thrusters"], design, values)
    pack_modes(flights["modes"], design, values, batch.noise_seed)
    pack_navigation(flights["navigation"], design, values, batch.noise_seed)
    if design.on.rigid_body:
        pack_attitude(flights["attitude"], design, values, batch.quaternion)

    onboard = flights["onboard"]
    onboard["seed"], onboard["stops_in_shadow"] = batch.noise_seed, design.on.eclipses
    onboard["duty_cycle_s"] = values["thrusters.cycle_days"] * DAY_S
    if design.gravity is not None:
        onboard["j2"] = -np.sqrt(5) * design.gravity[0, 2, 0]
    return flights


def warm_up(design: Design) -> None:
    """Compile what the design needs, or load it from the cache."""
    laws.address(design.law)
    compile_kernel()


def is_compiled(design: Design) -> bool:
    return fly_all.is_compiled() and laws.is_compiled(design.law)
