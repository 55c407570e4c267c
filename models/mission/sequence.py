"""Fly a batch of cases through the phases of their mission."""

from dataclasses import replace

import numpy as np

from models.compiler.records import dtype_of
from models.environment.gravity_grid import has_grid, sum_at
from models.environment.track import NO_TRACK
from models.flight.companion import pack_companion
from models.flight.forces import pack_environment
from models.flight.ground import pack_ground
from models.flight.histories import history_variables
from models.flight.kernel import Flyer, Sampler, compile_kernel, flight_model, fly_all
from models.flight.monitor import pack_progress
from models.flight.outcome import Outcome
from models.flight.own_results import pack_own_results
from models.flight.record import Flight, places_read, read
from models.flight.schedule import pack_schedule
from models.guidance import laws
from models.guidance.declaration import CustomLaw
from models.mechanics.constants import DAY_S
from models.mechanics.elements import equinoctial_from_state, geometry_of
from models.mission.accounts import Accounts
from models.mission.batch import Batch, Flights
from models.mission.keeping.legs import compile_planner, keep_band, plan_leg
from models.mission.meeting.solve import solve
from models.mission.phase import cargo_kg, enter
from models.spacecraft.attitude.record import pack_attitude
from models.spacecraft.design import Design, Goal, Phase, Records
from models.spacecraft.modes.gate import pack_modes
from models.spacecraft.navigation import pack_navigation
from models.spacecraft.power.battery import pack_battery
from models.spacecraft.power.solar_array import pack_array
from models.spacecraft.propulsion.engine import pack_propulsion
from models.spacecraft.propulsion.thrusters import pack_thrusters


def fly(batch: Batch) -> Flights:
    """A case goes on to the next phase only if it has reached the goal of this one.

    Its result does not depend on the others in the batch, nor on its place among them.
    """
    histories = history_variables(batch.design)
    sampler = Sampler.of(batch.keeps_history, batch.history_times_s, places_read(histories))
    # A case that breaks down carries NaN, and says so in its outcome.
    with np.errstate(all="ignore"):
        flights, going = _at_departure(batch), np.arange(len(batch.state))
        accounts, outcome = Accounts(batch.design, flights), flights["progress"]["outcome"]
        for phase in _phases_of(batch.design):
            accounts.open_phase(flights, going)
            entered, design = flights.copy(), batch.design.during(phase)
            enter(entered, phase, design, batch.parameters)
            flights[going] = entered[going]
            tables, track = (batch.ephemeris, batch.orientation), batch.tracks.get(phase.name)
            flyer = Flyer(design, tables, sampler, track or NO_TRACK)
            if phase.goal == Goal.KEEP:
                keep_band(flights, going, flyer)
            elif phase.goal == Goal.MEET:
                from models.mission.meeting.legs import meet  # Late: it loads SciPy.

                spiral = replace(design, law=laws.SPIRAL_LAW)
                meet(flights, going, Flyer(spiral, tables, sampler, flyer.track), flyer)
            else:
                flyer.fly(flights, going)
            if phase.goal == Goal.DISPOSE:
                outcome[going[outcome[going] == Outcome.IMPACT]] = Outcome.ARRIVED
            accounts.close_phase(flights, going)
            going = going[outcome[going] == Outcome.ARRIVED]
        history = read(histories, sampler.history, batch.design)
        return Flights(outcome.astype(np.int8), accounts.results(flights), history)


def _phases_of(design: Design) -> tuple[Phase, ...]:
    degree = 0 if design.gravity is None else design.gravity.shape[1] - 1
    return design.phases or (Phase("", Goal.TRANSFER, design.on, degree, design.inertia_kg_m2, {}),)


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
    pack_ground(flights["ground"])
    pack_companion(flights["companion"])
    cargo = sum(cargo_kg(phase, values) for phase in design.phases)
    pack_propulsion(flights["propulsion"], values, cargo, design.overdraws_tank)
    pack_array(flights["array"], design, values)
    pack_battery(flights["battery"], design, values)
    pack_own_results(flights["own"])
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


def _laws_of(design: Design) -> list[str | CustomLaw]:
    own = [design.during(phase).law for phase in _phases_of(design)]
    return own + [laws.SPIRAL_LAW] * design.has_phase(Goal.MEET)


def warm_up(design: Design) -> None:
    """Compile what the design needs, or load it from the cache, and make its tables."""
    for law in _laws_of(design):
        laws.address(law)
    if design.has_phase(Goal.KEEP):
        compile_planner()
    if design.has_phase(Goal.MEET):
        from models.mission.meeting.search import compile_solver

        compile_solver()
    for phase in _phases_of(design):
        flight_model(design.during(phase))
    compile_kernel()  # Last, since another process may be at it.


def is_compiled(design: Design) -> bool:
    has_laws = all(map(laws.is_compiled, _laws_of(design))) and not design.own_results
    has_solver = not design.has_phase(Goal.MEET) or solve.is_compiled()
    has_planner = not design.has_phase(Goal.KEEP) or plan_leg.is_compiled()
    has_sum = not any(has_grid(each.gravity_degree) for each in _phases_of(design))
    has_sum = has_sum or sum_at.is_compiled()
    return fly_all.is_compiled() and has_laws and has_planner and has_solver and has_sum
