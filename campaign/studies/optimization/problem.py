"""From settings to the optimiser's problem, and what that problem leaves out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from campaign.sampling.companions import track_of
from campaign.sampling.departure import departure_states, departure_window
from campaign.sampling.distributions import median
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.alternatives import completed
from campaign.settings.epochs import to_datetime64
from campaign.settings.mission import companions
from campaign.settings.quantity import Choice, Normal, Sweep, Uniform, Variation, as_number
from models.environment import ephemeris
from models.environment.track import BLOCK_S, Track
from models.errors import InputError
from models.mechanics.constants import ACCELERATION_UNIT_KM_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S, TU_S
from models.mechanics.elements import (
    STATE_UNITS,
    classical_from_equinoctial,
    equinoctial_from_state,
)
from models.mechanics.spirals import burn_time, spiral_revolutions, spiral_time
from models.mechanics.time import utc_to_et
from models.mission.meeting.guess import circular_speed_squared
from models.optimal.companion import Companion
from models.optimal.problem import Departure, Problem, Target, Window, delta_v_to_go
from models.spacecraft.mass import FIXED, WEIGHED
from models.trajectories.orbit import DepartureOrbit

DAY = DAY_S / TU_S
"""In canonical units."""

_ENGINE = ("spacecraft.thrust_n", "spacecraft.exhaust_velocity_km_s")
_POWERED = ("thrusters.count", "power.array_kw", "power.bus_kw")
_TARGET = ("target.semilatus_rectum_km", "target.eccentricity", "target.inclination_deg")
_ANGLES = ("target.raan_deg", "target.argument_of_periapsis_deg")
_OTHER_WAYS = (
    "spacecraft.specific_impulse_s",
    "target.semimajor_axis_km",
    *(f"target.{name}altitude_km" for name in ("", "periapsis_", "apoapsis_")),
)
_USED = ("spacecraft.mass_kg", *_ENGINE, *_POWERED, *_TARGET, *_ANGLES, *_OTHER_WAYS)
_INSTEAD = {
    "the true lunar equator": " (the target's angles are from MCI's, up to 1.6° away)",
    "eclipses": " (the engine runs in shadow too)",
}
_MOST_REVOLUTIONS, _MOST_DAYS = 5000, 1200
_MOST_WINDOW_EPOCHS, _FEWEST_KNOTS = 1000, 6


def make_problem(settings: Settings, orbit: DepartureOrbit) -> Problem:
    values = central_values(settings)
    engine = settings.thrusters.at_departure(values)
    mass, p, eccentricity = (float(values[key][0]) for key in ("spacecraft.mass_kg", *_TARGET[:2]))
    force, exhaust = float(engine.thrust_n[0]), float(engine.exhaust_velocity_km_s[0])
    inclination, *angles = (math.radians(values[key][0]) for key in (_TARGET[2], *_ANGLES))
    fixed = (None if math.isnan(angle) else angle for angle in angles)
    target = Target(p / DU_KM, eccentricity, inclination, *fixed)
    thrust, exhaust = force / mass / 1e3 / ACCELERATION_UNIT_KM_S2, exhaust / SPEED_UNIT_KM_S
    if target.p <= 1 + eccentricity:
        raise InputError("target: the periapsis is below the Moon's surface. Raise it.")
    window = _window(settings, orbit)
    if settings.phases:
        target = _orbit_of(_track_to_meet(settings, window, BLOCK_S))
    rough = rough_time(window, target, thrust, exhaust)
    revolutions = max(
        spiral_revolutions(window.speed, target.speed, thrust),
        rough * min(window.speed, target.speed) ** 3 / (2 * math.pi),
    )
    if rough > _MOST_DAYS * DAY or revolutions > _MOST_REVOLUTIONS:
        raise InputError(
            f"spacecraft.thrust_n: the transfer would take about {rough / DAY:,.0f} days and "
            f"{revolutions:,.0f} revolutions, and the optimiser's limits are {_MOST_DAYS:,} and "
            f"{_MOST_REVOLUTIONS:,}. Raise the thrust or lower the mass."
        )
    options = settings.optimization
    asked = max(
        options.initial_time_of_flight_days or 0,
        *options.time_of_flight_bounds_days or (0,),
        *options.times_days,
    )
    if max(options.times_days, default=0) > _MOST_DAYS:
        raise InputError(
            f"optimization.time_of_flight_days: the limit is {_MOST_DAYS:,}. Ask for less."
        )
    longest = min(max(3 * rough + 20 * DAY, 1.5 * asked * DAY), 0.999 * exhaust / thrust)
    table = ephemeris.sample(window.et[0], window.et[-1] + longest * TU_S)
    problem = Problem(window, target, thrust, exhaust, longest, revolutions, table)
    if not settings.phases:
        return problem
    track = _track_to_meet(settings, window, longest * TU_S)
    return replace(problem, companion=Companion(track, window.et[0]))


def _track_to_meet(settings: Settings, window: Window, longest_s: float) -> Track:
    """That of the campaign's only phase, from the window's start until so long after its end."""
    (companion,), span = companions(settings).values(), window.et[[0, -1]] + (0, longest_s)
    track = track_of(companion, *span)
    first, last = np.searchsorted(track.et, span)
    et, states = (column[max(first - 1, 0) : last + 1] for column in track)
    if len(et) < _FEWEST_KNOTS or not (circular_speed_squared(states) > 0).all():
        raise InputError(
            f"{companion.key}: the optimiser needs a closed orbit about the Moon from the "
            f"departure on, and {companion.orbit} gives none. Change it, or departure.epoch."
        )
    return Track(et, states)


def _orbit_of(track: Track) -> Target:
    orbit = classical_from_equinoctial(equinoctial_from_state(track.states * STATE_UNITS))
    return Target(*np.median(orbit[:3], axis=1).tolist())


def _used(settings: Settings) -> tuple[str, ...]:
    if settings.mass.fixed_kg is None:
        return _USED
    sizes = (key for mass, keys in WEIGHED.items() for key in (mass, *keys))
    return tuple(dict.fromkeys((*_USED, FIXED, *sizes)))


def central_values(settings: Settings) -> dict[str, Any]:
    """Every scalar, as one case in the middle of the window. Unused ones that vary are NaN."""
    values = {
        key: np.array([value if isinstance(value, float) else math.nan])
        for key, (_, value) in settings.scalars().items()
    }
    given = [key for key in _used(settings) if settings.scalars()[key].value is not None]
    values |= {key: np.array([central_value(settings, key)]) for key in given}
    first, last = departure_window(settings)
    middle = (first + (last - first) / 2 - to_datetime64(0.0)) / np.timedelta64(1, "s")
    values = completed(settings, values, ()) | {EPOCH_KEY: np.array([middle])}
    settings.check_rules(values)
    return values


def analytical_estimate(problem: Problem) -> float:
    """The paper's Appendix A, from the departure orbit's mean energy over the window."""
    speeds = problem.window.speed, problem.target.speed
    return spiral_time(*speeds, problem.thrust, problem.exhaust_velocity)


def rough_time(window: Window, target: Target, thrust: float, exhaust_velocity: float) -> float:
    """That estimate, with the changes of plane and eccentricity counted too."""
    starts = map(Departure.from_state, window.et, window.states)
    delta_v = np.median([delta_v_to_go(start.elements, target) for start in starts])
    return burn_time(float(delta_v), thrust, exhaust_velocity)


def left_out(settings: Settings) -> list[str]:
    """What the settings switch on and the optimiser does not model."""
    scalars = settings.scalars()
    omitted = [effect + _INSTEAD.get(effect, "") for effect in settings.effects()]
    for key in _used(settings):
        if isinstance(scalars[key].value, Variation):
            omitted.append(f"the dispersion of {key} ({central_value(settings, key):g} is used)")
    for key, (_, value) in scalars.items():
        if key.startswith("departure.elements.") and isinstance(value, Variation):
            omitted.append(f"the dispersion of {key} ({median(value, math.nan)[0]:g} is used)")
    if settings.departure.separation_speed_m_s:
        omitted.append("the separation speed")
    return [*omitted, "the case table"] if settings.case_table else omitted


def central_value(settings: Settings, key: str) -> float:
    match value := settings.scalars()[key].value:
        case Uniform(low, high):
            return (as_number(low) + as_number(high)) / 2
        case Normal(mean):
            return as_number(mean)
    if isinstance(value, Choice | Sweep):
        raise InputError(
            f"{key}: the optimiser solves one problem, and this is a {value.kind}. "
            f"Give one value, as with --set {key}={as_number(value.values[0]):g}."
        )
    return float(value)


def _window(settings: Settings, orbit: DepartureOrbit) -> Window:
    first, last = departure_window(settings)
    count = min(_MOST_WINDOW_EPOCHS, math.ceil((last - first) / np.timedelta64(1, "h")) + 1)
    epochs = first + (last - first) * np.linspace(0, 1, count)
    epochs[-1] = last
    states = departure_states(settings, orbit, epochs) / STATE_UNITS
    momentum = np.cross(states[:, :3], states[:, 3:])
    if (momentum[:, 2] < (1e-12 - 1) * np.linalg.norm(momentum, axis=1)).any():
        raise InputError(
            "departure: the orbit's inclination is 180 degrees, where the equinoctial elements "
            "are singular. Tilt it a little."
        )
    return Window(utc_to_et(epochs), states)
