"""After each interval: what to tally, and whether the flight is over."""

import math

from models.compile import kernel, routine
from models.constants import DU_KM
from models.environment.shadow import shaded_fraction
from models.flight.arrival import has_arrived
from models.flight.batch import ESCAPE_RADIUS_KM
from models.flight.orbit_step import END, START
from models.flight.record import Flight, Model
from models.outcome import Outcome
from models.simd.maths import Real, anywhere, arctan2, maximum, minimum, sqrt, where
from models.vectors import cross, dot, norm

SETTLED = math.radians(1.0)

_ARRIVED, _IMPACT, _ESCAPE = float(Outcome.ARRIVED), float(Outcome.IMPACT), float(Outcome.ESCAPE)
_TIMEOUT, _ERROR = float(Outcome.TIMEOUT), float(Outcome.ERROR)
_OUT_OF_PROPELLANT = float(Outcome.OUT_OF_PROPELLANT)


@kernel
def _tally_lowest_point(flight: Flight, radius: Real) -> None:
    x, at, tally = flight.now.orbit, flight.now.at, flight.tally
    radial_speed = x.l * at.sin_q - x.m * at.cos_q
    passed_periapsis = (tally.radial_speed < 0.0) & (radial_speed >= 0.0)
    if anywhere(passed_periapsis):
        radius = where(passed_periapsis, x.p / (1.0 + sqrt(x.l * x.l + x.m * x.m)), radius)
    tally.radial_speed, tally.min_radius = radial_speed, minimum(tally.min_radius, radius)


@kernel
def _tally_pointing(flight: Flight, end_s: Real) -> None:
    now, tally = flight.now, flight.tally
    wanted, axis = now.nodes[END].direction, now.nodes[END].thrust_axis
    error = arctan2(norm(cross(wanted, axis)), dot(wanted, axis))
    tally.pointing_error_integral += error * (now.burn_s - tally.previous_burn_s)
    tally.previous_burn_s = now.burn_s
    settled_s = minimum(tally.settling_time_s, end_s)
    tally.settling_time_s = where(error < SETTLED, settled_s, tally.settling_time_s)


@kernel
def _tally_shadow(flight: Flight) -> None:
    nodes, tally = flight.now.nodes, flight.tally
    shaded = shaded_fraction(nodes[START].shadow_margin, nodes[END].shadow_margin)
    shaded_s = shaded * flight.interval.length_s
    eclipse_s = tally.eclipse_s + shaded_s
    tally.shadow_s += shaded_s
    tally.longest_eclipse_s = maximum(tally.longest_eclipse_s, eclipse_s)
    tally.eclipse_s = where(nodes[END].shadow_margin < 0.0, eclipse_s, 0.0)


@routine
def monitor(flight: Flight, model: Model, end_s: Real) -> None:
    now, tally = flight.now, flight.tally
    x = now.orbit
    radius = x.p * now.at.inverse_eta
    _tally_lowest_point(flight, radius)
    if model.wheel_count > 0:
        _tally_pointing(flight, end_s)
    if model.eclipses:
        _tally_shadow(flight)

    # Each line overrules those above it, so nothing that went wrong can count as an arrival.
    outcome = where(end_s >= flight.schedule.max_time_s, _TIMEOUT, 0.0)
    is_empty = now.burn_s >= flight.craft.max_burn_s * (1.0 - 1e-12)
    outcome = where(is_empty, _OUT_OF_PROPELLANT, outcome)
    outcome = where(has_arrived(flight, model, end_s), _ARRIVED, outcome)
    outcome = where(radius > ESCAPE_RADIUS_KM / DU_KM, _ESCAPE, outcome)
    outcome = where(tally.min_radius <= 1.0, _IMPACT, outcome)
    everything = now.at.root_p + x.n + x.s + now.burn_s + now.body.attitude[0]
    is_sound = (abs(everything) < math.inf) & (radius > 0.0)
    tally.outcome = where(is_sound, outcome, _ERROR)
