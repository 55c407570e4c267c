"""Fly a stay leg by leg, and plan before each from what is known on board."""

import math

import numpy as np
from numpy.typing import NDArray

from models.compiler import LANES
from models.compiler.jit import entry_point, routine
from models.compiler.maths import Real, minimum, sqrt, where
from models.compiler.records import allocate, copy, dtype_of, one_lane, viewer
from models.environment.bodies import evaluate
from models.environment.ephemeris import NO_TABLE, Ephemeris
from models.flight.forces import gravity_model, load_segment, segment_fraction
from models.flight.kernel import Flyer, run_in_lanes
from models.flight.outcome import Outcome
from models.guidance.keeping import Weights, semimajor_axis_of
from models.mechanics.constants import DU_KM, TU_S
from models.mechanics.vectors import add, combine, multiply, norm, scale
from models.mission.keeping.burns import survey_orbit, weights_for
from models.mission.keeping.forecast import axes_about, forecast_leg, middle_of_leg_s
from models.mission.keeping.path import draw_taut, running_share, within_band
from models.mission.keeping.record import LEGS, Plan
from models.spacecraft.design import Model, Records, Switches

_SHORTEST_LEG_S = 9 * 3600.0
_LEGS_PER_FORECAST = 16
_LEAST_PUSH = 0.002 / DU_KM
"""The engine stays off for less."""

_view_plan = viewer(Plan)


@routine
def _load_ephemeris(plan: Plan, bodies: Ephemeris, moon: Ephemeris, index: int) -> Real:
    """For the middle of a leg, whose time it returns."""
    for lane in range(LANES):
        each = one_lane(plan, lane)
        load_segment(each.environment, bodies, moon, middle_of_leg_s(each, index))
    return middle_of_leg_s(plan, index)


@routine
def _forecast(plan: Plan, model: Model, bodies: Ephemeris, moon: Ephemeris) -> None:
    """Along the last plan. Beyond that, the orbit drifts, and is held at the band's edge."""
    start, axes, (low, high) = plan.shape, plan.axes, plan.band
    for index in range(LEGS):
        leg, time_s = plan.legs[index], _load_ephemeris(plan, bodies, moon, index)
        is_planned = time_s < plan.forecast_end_s
        shape = where(is_planned, scale(0.5, add(start, leg.allowed)), start)
        axes = forecast_leg(plan, model, leg, shape, axes, time_s)
        drifted = within_band(add(start, leg.drift), 0.5 * (low + high), 0.5 * (high - low))
        leg.allowed = start = where(is_planned, leg.allowed, drifted)
    plan.forecast_end_s = minimum(plan.time_s + LEGS * plan.leg_s, plan.end_s)


@routine
def _start_from_navigation(plan: Plan, is_first: bool) -> None:
    """Find the present shape, and drop the leg that has been flown."""
    orbit, lvlh, a = plan.orbit, plan.lvlh, semimajor_axis_of(plan.orbit)
    plan.axes = axes_about(lvlh[2], lvlh if is_first else plan.axes)
    e_1, e_2, _ = multiply(plan.axes, combine(lvlh, (orbit.e_cos, -orbit.e_sin, 0.0 * a)))
    plan.shape = (a, a * e_1, a * e_2)
    for index in range(1, LEGS):
        copy(plan.legs[index], plan.legs[index - 1])


@entry_point
def plan_leg(
    block: NDArray[np.float64], model: Model, bodies: Ephemeris, moon: Ephemeris, number: int
) -> None:
    """The first plan is made twice, since a forecast is made along the path of the last plan."""
    plan = _view_plan(block)
    _start_from_navigation(plan, number == 0)
    push = plan.shape
    for _ in range(2 if number == 0 else 1):
        if number % _LEGS_PER_FORECAST == 0:
            _forecast(plan, model, bodies, moon)
        push = draw_taut(plan, model)

    fraction = segment_fraction(plan.environment, _load_ephemeris(plan, bodies, moon, 0))
    survey_orbit(plan, model, evaluate(plan.environment.sun, fraction))
    a, running = plan.shape[0], running_share(plan, 0) * plan.leg_s * (1.0 / TU_S)
    weights = weights_for(plan, scale(0.5 / (a * sqrt(a) * plan.acceleration * running), push))
    is_wanted = (norm(push) > _LEAST_PUSH) & (norm(weights) < math.inf)
    of_size, first, second = where(is_wanted, weights, (0.0, 0.0, 0.0))
    of_shape = combine(plan.axes, (first, second, 0.0 * first))
    plan.weights = Weights(of_size, of_shape)


def compile_planner() -> None:
    """Or load it."""
    plan_leg.load(allocate(Plan), gravity_model(Switches(), None), NO_TABLE, NO_TABLE, 0)


def keep_band(flights: Records, cases: NDArray[np.int64], flyer: Flyer) -> None:
    """Fly these rows, which have entered the phase, until each has an outcome."""
    model = flyer.model._replace(on=flyer.model.on._replace(mean_elements=False))
    schedule, time_s = flights["schedule"], flights["interval"]["start_s"]
    end_s, plans = schedule["end_s"].copy(), np.zeros(len(flights), dtype_of(Plan))
    plans["end_s"] = np.minimum(end_s, schedule["max_time_s"])
    plans["leg_s"] = _leg_s(flights["progress"]["band"].mean(axis=1), end_s - time_s)

    number, schedule["end_s"] = 0, time_s  # The opening interval gives navigation its first fix.
    while True:
        flyer.fly(flights, cases)
        is_going = (flights["progress"]["outcome"] == Outcome.ARRIVED) & (time_s < end_s)
        if not len(cases := cases[is_going[cases]]):
            return
        _show_planner(plans, flights)
        run_in_lanes(plan_leg, plans, cases, model, flyer.bodies, flyer.moon, number)
        weights = plans["weights"]
        flights["onboard"]["memory"][:, :4] = np.c_[weights["of_size"], weights["of_shape"]]
        schedule["end_s"] = np.minimum(time_s + plans["leg_s"], end_s)
        number, schedule["next_update_s"] = number + 1, time_s


def _leg_s(radius: NDArray[np.float64], stay_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Equal parts of the stay, of nearly whole revolutions, so that each burn has its turn."""
    period_s = 2 * np.pi * TU_S * radius * np.sqrt(radius)
    return stay_s / np.ceil(stay_s / (period_s * np.ceil(_SHORTEST_LEG_S / period_s)))


def _show_planner(plans: Records, flights: Records) -> None:
    onboard, modes, sigmas = flights["onboard"], flights["modes"], flights["navigation"]["sigmas"]
    plans["orbit"], plans["lvlh"] = onboard["orbit"], onboard["lvlh"]
    plans["time_s"], plans["band"] = flights["interval"]["start_s"], flights["progress"]["band"]
    plans["acceleration"], plans["environment"] = (
        onboard["max_acceleration"],
        flights["environment"],
    )
    plans["cycle"], plans["restart_delay_s"] = modes["cycle"], modes["restart_delay_s"]
    plans["navigation_error"] = 3.0 * np.sqrt(sigmas[:, 0] ** 2 + sigmas[:, 1] ** 2)
