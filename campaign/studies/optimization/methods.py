"""The ways of finding extremals, each spread over Dask."""

import math
from functools import partial
from itertools import zip_longest

import numpy as np

from campaign.settings import Settings
from campaign.settings.epochs import to_datetime64
from campaign.settings.quantity import as_number
from campaign.studies.optimization.candidates import Candidate, Found, of_chains, of_shots
from campaign.studies.optimization.guided import quickest_flights
from campaign.studies.optimization.problem import DAY, analytical_estimate, rough_time
from campaign.studies.optimization.tasks import Task, Tasks
from models.errors import InputError
from models.mechanics.time import utc_to_et
from models.optimal.legs.growth import completed, opening_from, promising
from models.optimal.legs.imitation import opening_like
from models.optimal.problem import Problem
from models.optimal.search import refine_with_epoch, search_from
from models.optimal.shot import shoot
from models.optimal.solution import CONVERGED
from models.optimal.swarm import Space, swarm_and_refine

_LONGEST_SHOT = 400
"""In revolutions. Beyond it one shot is too sensitive, and the transfer is grown in legs."""
_LEAST_SHARE_CONVERGED = 1 / 8


def compile_for(problem: Problem) -> None:
    """Compile here, so that workers on this machine only load the result."""
    shoot(problem, problem.departure(problem.window.et[0]), np.ones(6), time=0.0)


def by_continuation(problem: Problem, settings: Settings, tasks: Tasks) -> Found:
    """By single shots where they serve, and in legs where they do not."""
    starts = settings.optimization.starts
    efforts: list[str] = []
    found: list[Candidate] = []
    if problem.revolutions < _LONGEST_SHOT:
        work = [partial(search_from, problem, settings.seed, starts, n) for n in range(starts)]
        found = of_shots(problem, tasks.run(work, "Searching"))
        efforts.append(f"Continuation from {starts:,} random start{'s' * (starts > 1)}.")
    converged = sum(each.residual < CONVERGED for each in found)
    if converged < _LEAST_SHARE_CONVERGED * starts and not tasks.interruption:
        found += _in_legs(problem, settings.seed, starts, tasks)
        efforts.append("Growth in legs, from guided flights and random starts.")
    return Found(found, " ".join(efforts))


def _in_legs(problem: Problem, seed: int, starts: int, tasks: Tasks) -> list[Candidate]:
    """Openings from guided flights and from random starts. The best of each kind are completed."""
    followed, drawn = math.ceil(starts / 6), math.ceil(starts / 2)
    flights = quickest_flights(problem, seed, 2 * starts, followed, tasks)
    work: list[Task] = [partial(opening_like, problem, flight) for flight in flights]
    work += [partial(opening_from, problem, seed, drawn, n) for n in range(drawn)]
    openings = tasks.run(work, "Searching the first revolutions")
    kinds = (
        promising(problem, each) for each in (openings[: len(flights)], openings[len(flights) :])
    )
    in_turn = [chain for pair in zip_longest(*kinds) for chain in pair if chain]
    work = [partial(completed, problem, chain) for chain in in_turn[: 2 * math.ceil(starts / 24)]]
    return of_chains(problem, tasks.run(work, "Completing"))


def guessed_et(problem: Problem, settings: Settings) -> float:
    """A costate means nothing without its epoch."""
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
    trials = tasks.run([partial(refine_with_epoch, *guess)], "Refining")
    return Found(of_shots(problem, trials), "Refinement of the given guess, with no search.")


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
    found = of_chains(problem, [each.in_legs for each in swarms])
    return Found(found + of_shots(problem, [each.as_one_shot for each in swarms]), effort)


def _time_bounds(problem: Problem, settings: Settings) -> tuple[float, float]:
    """The paper allows 25 to 45 days for an estimate of 30, and others scale with the estimate."""
    if bounds := settings.optimization.time_of_flight_bounds_days:
        return bounds[0] * DAY, bounds[1] * DAY
    # Appendix A alone would give no time at all to a change of plane.
    rough = rough_time(problem.window, problem.target, problem.thrust, problem.exhaust_velocity)
    days = float(f"{max(analytical_estimate(problem), 0.8 * rough) / DAY:.2g}")
    return 25 / 30 * days * DAY, 45 / 30 * days * DAY
