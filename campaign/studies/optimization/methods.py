"""The methods of searching for least-time extremals, each spread over Dask."""

import math
from collections.abc import Callable
from functools import partial
from itertools import zip_longest

import numpy as np

from campaign.flying.batch import Group
from campaign.flying.compiling import compile_once
from campaign.flying.design import make_design
from campaign.limits import MAX_DAYS
from campaign.sampling.cases import Cases
from campaign.sampling.streams import noise_seeds
from campaign.settings import Settings, load_settings
from campaign.settings.epochs import to_datetime64
from campaign.settings.quantity import as_number
from campaign.settings.root import PAPER_DEFAULTS
from campaign.studies.optimization.problem import DAY, analytical_estimate, rough_time
from campaign.studies.optimization.selection import Candidate, Found, of_chains, of_shots
from campaign.studies.optimization.tasks import Task, Tasks
from models.compiler import LANES
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S
from models.mechanics.elements import state_from_equinoctial
from models.mechanics.time import et_to_utc, utc_to_et
from models.mission.batch import Batch
from models.mission.sequence import fly
from models.optimal.integration.shot import shoot
from models.optimal.least_time import refine_with_epoch, search_from
from models.optimal.meeting import search as meeting
from models.optimal.problem import Problem
from models.optimal.segments.growth import completed, opening_from_flight, promising, random_opening
from models.optimal.solution import CONVERGED
from models.optimal.swarm import Space, swarm_and_refine

_LONGEST_SHOT = 400
"""In revolutions. Beyond it one shot is too sensitive, and the transfer is grown in segments."""
_LEAST_SHARE_CONVERGED = 1 / 8
_GUIDED_SAMPLES = 20_000
"""In the history of a guided flight, up to its end."""


def compile_for(problem: Problem) -> None:
    """Compile here, so that workers on this machine only load the result."""
    shoot(problem, problem.departure(problem.window.et[0]), np.ones(6), time=0.0)
    if problem.companion is not None:
        meeting.compile_planner()


def method_for(problem: Problem, settings: Settings) -> Callable[[Problem, Settings, Tasks], Found]:
    options = settings.optimization
    if problem.companion is not None:
        if options.method == "pso" or options.initial_costate is not None:
            key = "method" if options.method == "pso" else "initial_costate"
            raise InputError(f"optimization.{key}: a meeting has a search of its own. Remove it.")
        return by_planning
    if options.initial_costate is not None:
        guessed_et(problem, settings)
        return from_guess
    return by_swarm if options.method == "pso" else by_continuation


def by_planning(problem: Problem, settings: Settings, tasks: Tasks) -> Found:
    """The search for a meeting."""
    starts = settings.optimization.starts
    work = [
        partial(meeting.least_time_from, problem, settings.seed, starts, n) for n in range(starts)
    ]
    effort = (
        f"Refinement of {starts:,} plan{'s' * (starts > 1)} for the meeting, from random guesses."
    )
    return Found(of_chains(problem, tasks.run(work, "Searching")), effort)


def by_continuation(problem: Problem, settings: Settings, tasks: Tasks) -> Found:
    """The default search: by shooting where that serves, and in segments where it does not."""
    starts = settings.optimization.starts
    efforts: list[str] = []
    found: list[Candidate] = []
    if problem.revolutions < _LONGEST_SHOT:
        work = [partial(search_from, problem, settings.seed, starts, n) for n in range(starts)]
        found = of_shots(problem, tasks.run(work, "Searching"))
        efforts.append(f"Continuation from {starts:,} random start{'s' * (starts > 1)}.")
    converged = sum(each.residual < CONVERGED for each in found)
    if converged < _LEAST_SHARE_CONVERGED * starts and not tasks.interruption:
        found += _in_segments(problem, settings.seed, starts, tasks)
        efforts.append("Growth in legs, from guided flights and random starts.")
    return Found(found, " ".join(efforts))


def _in_segments(problem: Problem, seed: int, starts: int, tasks: Tasks) -> list[Candidate]:
    """Openings from guided flights and from random starts. The best of each kind are completed."""
    followed, drawn = math.ceil(starts / 6), math.ceil(starts / 2)
    flights = _quickest_guided_flights(problem, seed, 2 * starts, followed, tasks)
    work: list[Task] = [partial(opening_from_flight, problem, flight) for flight in flights]
    work += [partial(random_opening, problem, seed, drawn, n) for n in range(drawn)]
    openings = tasks.run(work, "Searching the first revolutions")
    guided, random = openings[: len(flights)], openings[len(flights) :]
    kinds = promising(problem, guided), promising(problem, random)
    in_turn = [chain for pair in zip_longest(*kinds) for chain in pair if chain]
    work = [partial(completed, problem, chain) for chain in in_turn[: 2 * math.ceil(starts / 24)]]
    return of_chains(problem, tasks.run(work, "Completing"))


def guessed_et(problem: Problem, settings: Settings) -> float:
    """The epoch of the user's guess, without which its costate means nothing."""
    first, last = problem.window.et[[0, -1]]
    if (epoch := settings.optimization.initial_epoch) is None:
        if first < last:
            raise InputError(
                "optimization.initial_costate: a guess holds at one epoch, and departure.epoch "
                "is a window. Fix departure.epoch, or add optimization.initial_epoch."
            )
        return float(first)
    et = float(utc_to_et(to_datetime64(as_number(epoch))))
    if not first <= et <= last:
        raise InputError(
            "optimization.initial_epoch is outside what departure.epoch allows. Change one of them."
        )
    return et


def from_guess(problem: Problem, settings: Settings, tasks: Tasks) -> Found:
    options = settings.optimization
    assert options.initial_time_of_flight_days is not None
    costate, time = np.array(options.initial_costate), options.initial_time_of_flight_days * DAY
    guess = (problem, guessed_et(problem, settings), costate / np.abs(costate).max(), time)
    iterates = tasks.run([partial(refine_with_epoch, *guess)], "Refining")
    return Found(of_shots(problem, iterates), "Refinement of the given guess, with no search.")


def by_swarm(problem: Problem, settings: Settings, tasks: Tasks) -> Found:
    options = settings.optimization
    space = Space(problem, *_time_bounds(problem, settings))
    limits = options.particles, options.generations, options.stall_generations
    work = [
        partial(swarm_and_refine, space, *limits, (settings.seed, number))
        for number in range(options.swarms)
    ]
    swarms = list(filter(None, tasks.run(work, "Swarming")))
    reached = ", ".join(f"{each.fitness:.2g} in {each.generations:,}" for each in swarms)
    effort = (
        f"A swarm of {options.particles} between {space.shortest / DAY:.4g} and "
        f"{space.longest / DAY:.4g} d, started {options.swarms} time{'s' * (options.swarms > 1)}, "
        f"reached a fitness of {reached} generations."
    )
    found = of_chains(problem, [each.in_segments for each in swarms])
    return Found(found + of_shots(problem, [each.as_one_shot for each in swarms]), effort)


def _time_bounds(problem: Problem, settings: Settings) -> tuple[float, float]:
    """The paper allows 25 to 45 days for an estimate of 30, and others scale with the estimate."""
    if bounds := settings.optimization.time_of_flight_bounds_days:
        return bounds[0] * DAY, bounds[1] * DAY
    # Appendix A alone would give no time at all to a change of plane.
    rough = rough_time(problem.window, problem.target, problem.thrust, problem.exhaust_velocity)
    days = float(f"{max(analytical_estimate(problem), 0.8 * rough) / DAY:.2g}")
    return 25 / 30 * days * DAY, 45 / 30 * days * DAY


def _quickest_guided_flights(
    problem: Problem, seed: int, flown: int, kept: int, tasks: Tasks
) -> list[Batch]:
    """Fly the `predictive` law from departures spread over the window, and keep the quickest.

    Each is given as a batch that is ready to fly again with a history.
    """
    settings, numbers = _guided_settings(problem), np.arange(flown)
    ets = np.linspace(problem.window.et[0], problem.window.et[-1], flown + 2)[1:-1]
    cases = Cases(
        case=numbers,
        sample=numbers,
        epoch=et_to_utc(ets),
        state=np.array([state_from_equinoctial(problem.departure(et).elements) for et in ets]),
        quaternion=np.full((flown, 4), np.nan),
        noise_seed=noise_seeds(seed, numbers),
        varied={},
    )
    group = Group(settings, make_design(settings, ()), cases)
    compile_once(group.design)
    starts, days = range(0, flown, LANES), np.full(flown, np.inf)
    work = [partial(fly, group.part(start, start + LANES).batch()) for start in starts]
    for start, flights in zip(starts, tasks.run(work, "Flying the predictive law"), strict=True):
        if flights is not None:
            arrived = flights.outcome == Outcome.ARRIVED
            days[start : start + LANES][arrived] = flights.results["time_of_flight_days"][arrived]
    return [
        Group(settings, group.design, cases[row : row + 1], times_s, histories=1).batch()
        for row in np.argsort(days, kind="stable")[:kept]
        if 0 < days[row] < np.inf
        for times_s in [np.linspace(0, days[row] * DAY_S, _GUIDED_SAMPLES)]
    ]


def _guided_settings(problem: Problem) -> Settings:
    """A kilogram that never coasts. Only its first weeks are used, so the tolerances are wide."""
    target = problem.target
    angles = {"raan_deg": target.raan, "argument_of_periapsis_deg": target.argument_of_periapsis}
    return load_settings(
        {
            "base": PAPER_DEFAULTS,
            "model": "point-mass",
            "max_days": min(problem.longest / DAY, MAX_DAYS),
            "guidance": {"law": "predictive", "predictive": {"coasting_acceleration_m_s2": 1e3}},
            "spacecraft": {
                "mass_kg": 1.0,
                "thrust_n": problem.thrust * ACCELERATION_UNIT_M_S2,
                "exhaust_velocity_km_s": problem.exhaust_velocity * SPEED_UNIT_KM_S,
            },
            "target": {
                "semilatus_rectum_km": target.p * DU_KM,
                "eccentricity": target.eccentricity,
                "inclination_deg": math.degrees(target.inclination),
                "semimajor_axis_tolerance_km": 1e-3 * target.p * DU_KM,
                "eccentricity_tolerance": 0.003,
                "inclination_tolerance_deg": 0.1,
            }
            | {key: math.degrees(angle) for key, angle in angles.items() if angle is not None},
        }
    )
