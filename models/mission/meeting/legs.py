"""Fly to a meeting leg by leg, as each case's pilot decides from what is known on board."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.flight.kernel import Flyer
from models.flight.outcome import Outcome
from models.guidance.meeting import pack_steps
from models.guidance.orbit import Orbit, energy_gradient
from models.mechanics.constants import TU_S
from models.mechanics.integrate import Array
from models.mission.meeting.costs import Meeting
from models.mission.meeting.guess import CompanionPath
from models.mission.meeting.pilot import Leg, Pilot, Task
from models.mission.meeting.search import Planner
from models.mission.meeting.steps import Craft
from models.mission.target import pack_orbit
from models.spacecraft.design import Records
from models.spacecraft.modes import Off
from models.spacecraft.modes.duty_cycle import DutyCycle


def meet(flights: Records, cases: NDArray[np.int64], spiralling: Flyer, following: Flyer) -> None:
    """Fly these rows, which have entered the phase, until each has an outcome.

    The first flyer has the law that spirals, and the second the one that follows a plan.
    """
    schedule, outcome = flights["schedule"], flights["progress"]["outcome"]
    schedule["end_s"][cases] = flights["interval"]["start_s"][cases]
    following.fly(flights, cases)  # The opening interval gives navigation its first fix.
    pilots: dict[int, Pilot] = {}
    tasks = np.full(len(flights), Task.FOLLOW)
    while True:
        is_going = (outcome == Outcome.ARRIVED) & (flights["companion"]["has_met"] == 0)
        if not len(cases := cases[is_going[cases]]):
            return
        for case, state in zip(cases, _known_states(flights, cases), strict=True):
            flight = flights[case]
            pilot = pilots[case] = pilots.get(case) or _pilot_of(flight, following)
            pilot.planner.craft = _craft_of(flight)
            leg = pilot.next_leg(state, not Off.THRUSTING < flight["modes"]["off"] < Off.DUTY_CYCLE)
            _command(flight, leg, tasks[case])
            tasks[case] = leg.task
        outcome[cases[tasks[cases] == Task.GIVE_UP]] = Outcome.NO_PLAN
        for flyer, task in ((spiralling, Task.SPIRAL), (following, Task.FOLLOW)):
            if len(rows := cases[tasks[cases] == task]):
                flyer.fly(flights, rows)


def _known_states(flights: Records, cases: NDArray[np.int64]) -> Array:
    """A node for each case."""
    known, lvlh = flights["onboard"]["orbit"][cases], flights["onboard"]["lvlh"][cases]
    orbit = Orbit._make(known[name] for name in Orbit._fields)
    radial, transverse, _ = energy_gradient(orbit)
    position = (orbit.p * orbit.inverse_eta)[:, None] * lvlh[:, 0]
    velocity = radial[:, None] * lvlh[:, 0] + transverse[:, None] * lvlh[:, 1]
    return np.column_stack([position, velocity, flights["interval"]["start_s"][cases] / TU_S])


def _craft_of(flight: Any) -> Craft:
    onboard, modes = flight["onboard"], flight["modes"]
    return Craft(
        flight["environment"]["departure_et"],
        min(flight["schedule"]["max_time_s"], flight["companion"]["end_s"]) / TU_S,
        onboard["max_acceleration"],
        onboard["exhaust_velocity"],
        DutyCycle(*modes["cycle"].item()),
        onboard["stops_in_shadow"],
        modes["restart_delay_s"],
    )


def _pilot_of(flight: Any, flyer: Flyer) -> Pilot:
    """It aims midway between the keep-out sphere and the distance at which it has arrived."""
    craft, (distance, speed, keep_out) = _craft_of(flight), flight["companion"]["limits"].item()
    companion = CompanionPath(flyer.track, craft.departure_et, craft.deadline)
    offset, room = (distance + keep_out) / 2, (distance - keep_out) / 2
    meeting = Meeting(0.0, 0.0, offset, room, speed)
    return Pilot(Planner(craft, meeting, flyer.bodies, flyer.track, companion))


def _command(flight: Any, leg: Leg, last_task: Task) -> None:
    onboard, schedule = flight["onboard"], flight["schedule"]
    schedule["end_s"], schedule["next_update_s"] = leg.end * TU_S, flight["interval"]["start_s"]
    if leg.task == Task.FOLLOW:
        pack_steps(onboard["memory"], leg.steps)
    elif last_task != Task.SPIRAL or onboard["target"]["p"] == 0:
        onboard["memory"] = 0.0
    if leg.orbit is not None:
        pack_orbit(onboard, leg.orbit)
