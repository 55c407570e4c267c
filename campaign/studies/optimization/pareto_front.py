"""The least propellant in each of the times asked for, continued from the least-time solutions."""

import math
from functools import partial
from itertools import chain, pairwise

from campaign.errors import RunError
from campaign.settings import Settings
from campaign.studies.optimization.problem import DAY
from campaign.studies.optimization.selection import Candidate, finish, of_chains, why_none
from campaign.studies.optimization.tasks import Tasks
from models.errors import InputError
from models.optimal.least_propellant import (
    NEGLIGIBLE,
    by_homotopy,
    is_between_near_circles,
    least_propellant,
    member_for,
    time_continuation,
)
from models.optimal.meeting.search import least_propellant_from
from models.optimal.problem import Problem
from models.optimal.solution import Solution
from models.trajectories.orbit import DepartureOrbit

_KEY = "optimization.time_of_flight_days"
_FAMILIES = 3
"""How many of the quickest extremals are continued. The quickest need not lead to the best."""
_DEARER = 8
"""A start for least propellant takes about this many times the work of one for least time."""


def pareto_front(
    problem: Problem,
    settings: Settings,
    orbit: DepartureOrbit,
    quickest: list[Solution],
    tasks: Tasks,
) -> tuple[list[Solution], list[str]]:
    """A solution for each time that could be solved, least propellant first, and any warnings.

    Raises an error if no time is solved.
    """
    asked, least = settings.optimization.times_days, quickest[0].time / DAY
    warnings, days = [], [day for day in asked if day > least]
    if short := [day for day in asked if day <= least]:
        warnings.append(
            f"{_KEY}: the least time found is {least:.4f} d, so there is no transfer in "
            f"{', '.join(f'{day:g}' for day in short)} d. Allow more than that."
        )
        if not days:
            raise InputError(warnings[0])
    seeds = [seed for seed in quickest[:_FAMILIES] if seed.time < days[-1] * DAY]
    if problem.companion is None:
        candidates = _continued(problem, seeds, days, tasks)
    else:
        candidates = _planned(problem, settings, quickest[0], days, tasks)
    finished = finish(settings, orbit, list(chain(*candidates.values())), tasks)
    best = []
    for day in days:
        found = [solution for solution in finished if solution.time == day * DAY]
        if clear := [s for s in found if s.is_extremal and s.lowest_radius > 1]:
            best.append(min(clear, key=lambda solution: solution.burn))
        else:
            why = "it was interrupted." if tasks.interruption else why_none(candidates[day], found)
            warnings.append(f"{_KEY}: no solution in {day:g} d: {why}")
    if not best:
        raise RunError(f"{' '.join(warnings)} Try a time nearby, or another seed.")
    warnings += [
        f"{_KEY}: the solution in {later.time / DAY:g} d needs more propellant than that in "
        f"{sooner.time / DAY:g} d, so it is only a local minimum. Prefer the shorter."
        for sooner, later in pairwise([quickest[0], *best])
        if later.burn > sooner.burn
    ]
    warnings += [
        f"{_KEY}: in {solution.time / DAY:g} d it matters so little when the engine runs that its "
        "switches could not be settled. The solution runs at part throttle for some of the time, "
        f"which costs under {NEGLIGIBLE:.1%} of its propellant."
        for solution in best
        if solution.smoothing
    ]
    return sorted(best, key=lambda solution: solution.burn), warnings


def _planned(
    problem: Problem, settings: Settings, quickest: Solution, days: list[float], tasks: Tasks
) -> dict[float, list[Candidate]]:
    """Meetings, which leave when the quickest does. Each time has starts of its own."""
    starts = math.ceil(settings.optimization.starts / _DEARER)
    first = partial(least_propellant_from, problem, quickest.departure.et, quickest.time)
    work = [partial(first, day * DAY, settings.seed, n) for day in days for n in range(starts)]
    chains = tasks.run(work, "Locating the switches")
    return {
        day: of_chains(problem, chains[row * starts : (row + 1) * starts], day * DAY)
        for row, day in enumerate(days)
    }


def _continued(
    problem: Problem, seeds: list[Solution], days: list[float], tasks: Tasks
) -> dict[float, list[Candidate]]:
    continuations = [partial(time_continuation, problem, seed, days[-1] * DAY) for seed in seeds]
    families = [family for family in tasks.run(continuations, "Lengthening the transfer") if family]
    days, work = days[::-1], []  # The longest first, so that the workers finish together.
    for day in days:
        starts = list(filter(None, (member_for(problem, each, day * DAY) for each in families)))
        work.append(partial(least_propellant, problem, starts, day * DAY))
    if seeds and is_between_near_circles(problem, seeds[0]):
        work += [partial(by_homotopy, problem, seeds, day * DAY) for day in days]
    chains = tasks.run(work, "Locating the switches")
    return {
        day: of_chains(problem, chains[row :: len(days)], day * DAY) for row, day in enumerate(days)
    }
