"""The ways of finding extremals, each spread over Dask."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from campaign.optimization.problem import DAY, analytical_estimate, rough_time
from campaign.optimization.workers import Workers
from campaign.settings import Settings
from campaign.settings.epochs import to_datetime64
from campaign.settings.quantity import as_number
from cluster.progress import progress_bar
from models.errors import InputError
from models.integrate import Array
from models.optimal.problem import Problem
from models.optimal.search import refine, search_from
from models.optimal.shooting import Trial
from models.optimal.swarm import Space, swarm
from models.time import utc_to_et


class Found(NamedTuple):
    trials: list[Trial | None]
    effort: str
    """A sentence on what was tried."""
    epoch_is_free: bool = True
    """Whether the method moves each departure to its best epoch."""


def by_continuation(problem: Problem, settings: Settings, workers: Workers) -> Found:
    starts = settings.optimization.starts
    task = functools.partial(search_from, problem, settings.seed, starts)
    trials = workers.map(task, range(starts), "Searching")
    return Found(trials, f"Continuation from {starts:,} random start{'s' * (starts > 1)}.")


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


def from_guess(problem: Problem, settings: Settings, workers: Workers) -> Found:
    options = settings.optimization
    assert options.initial_time_of_flight_days is not None
    costate, time = np.array(options.initial_costate), options.initial_time_of_flight_days * DAY
    guess = (problem, guessed_et(problem, settings), costate / np.abs(costate).max(), time)
    trials = workers.call(functools.partial(refine, free_epoch=True), [guess])
    return Found(trials, "Refinement of the given guess, with no search.")


def by_swarm(problem: Problem, settings: Settings, workers: Workers) -> Found:
    options = settings.optimization
    space = Space(problem, *_time_bounds(problem, settings))
    parts = min(options.particles, workers.threads)

    def evaluate(particles: Array) -> Array:
        return np.concatenate(workers.map(space.fitnesses, np.array_split(particles, parts)))

    generations = swarm(evaluate, options.particles, np.random.default_rng(settings.seed))
    records: list[float] = []
    with progress_bar("Swarm", options.generations) as advance:
        for particle, fitness in itertools.islice(generations, options.generations):  # noqa: B007
            advance(1)
            records.append(fitness)
            before = records[: -options.stall_generations]
            if before and not fitness < before[-1] * (1 - 1e-6):
                break
    effort = (
        f"A swarm of {options.particles} between {space.shortest / DAY:.4g} and "
        f"{space.longest / DAY:.4g} d reached a fitness of {fitness:.1e} in "
        f"{len(records):,} generations"
    )
    if math.isinf(fitness):
        return Found([], f"{effort}.")
    ((particle, fitness, shots),) = workers.map(space.simplex, [particle], "Nelder-Mead")
    polish = functools.partial(refine, free_epoch=False)
    trials = workers.call(polish, [(problem, *space.decode(particle))])
    return Found(trials, f"{effort}, and Nelder-Mead {fitness:.1e} in {shots:,} shots.", False)


def _time_bounds(problem: Problem, settings: Settings) -> tuple[float, float]:
    """The paper allows 25 to 45 days for an estimate of 30, and others scale with the estimate."""
    if bounds := settings.optimization.time_of_flight_bounds_days:
        return bounds[0] * DAY, bounds[1] * DAY
    # Appendix A alone would give no time at all to a change of plane.
    rough = rough_time(problem.window, problem.target, problem.thrust, problem.exhaust_velocity)
    days = float(f"{max(analytical_estimate(problem), 0.8 * rough) / DAY:.2g}")
    return 25 / 30 * days * DAY, 45 / 30 * days * DAY
