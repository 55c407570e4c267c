"""The paper's own search: a particle swarm on its weighted fitness, then a local refinement.

A particle is the departure epoch, the time of flight and the six costates, each scaled to lie
between 0 and 1 within its bounds.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.mechanics.integrate import Array
from models.optimal.conditions import final_hamiltonian, paper_fitness
from models.optimal.integration.shot import shoot
from models.optimal.least_time import refine_with_epoch
from models.optimal.problem import Problem
from models.optimal.segments.growth import completed
from models.optimal.segments.multiple_shooting import JoinedChain
from models.optimal.shooting import Iterate
from models.optimal.solution import cut_shot

_SIZE = 8
_TOLERANCE = 1e-10
# The paper runs MATLAB's particleswarm; these are that routine's default weights.
_ATTRACTION, _INERTIA, _NEIGHBOURS = 1.49, (0.1, 1.1), 0.25
_LEAST_GAIN = 1e-6


@dataclass(frozen=True)
class Space:
    problem: Problem
    shortest: float
    longest: float

    def decode(self, particle: Array) -> tuple[float, Array, float]:
        """The epoch, the costate and the time of flight."""
        first, last = self.problem.window.et[[0, -1]]
        et = first + np.clip(particle[0], 0, 1) * (last - first)
        time = self.shortest + particle[1] * (self.longest - self.shortest)
        return float(et), 2 * particle[2:] - 1, float(time)

    def fitness(self, particle: Array) -> float:
        et, costate, time = self.decode(particle)
        departure = self.problem.departure(et)
        end = shoot(self.problem, departure, costate, time=time, tolerance=_TOLERANCE)
        if end is None or not final_hamiltonian(self.problem, departure, end) < 0:
            return math.inf
        return paper_fitness(self.problem.target, end)

    def fitnesses(self, particles: Array) -> Array:
        return np.array([self.fitness(particle) for particle in particles])


class SwarmResult(NamedTuple):
    fitness: float
    generations: int
    in_segments: JoinedChain | None = None
    as_one_shot: Iterate | None = None


def swarm_and_refine(
    space: Space, particles: int, generations: int, patience: int, seed: tuple[int, int]
) -> SwarmResult:
    """One swarm, until it has gained nothing for `patience` generations.

    A swarm finds a valley but cannot follow it, for it is narrow, curved, and rippled once a
    revolution. Nor can the paper's Nelder-Mead. So the best shot is cut into segments and improved
    by descent. That may pass over the nearest extremal, so Newton's method is tried on it as well.
    """
    records: list[float] = []
    bests = swarm(space.fitnesses, particles, np.random.default_rng(seed))
    for particle, fitness in itertools.islice(bests, generations):  # noqa: B007
        records.append(fitness)
        if len(records) > patience and not fitness < records[-1 - patience] * (1 - _LEAST_GAIN):
            break
    if fitness == math.inf:
        return SwarmResult(fitness, len(records))
    problem, (et, costate, time) = space.problem, space.decode(particle)
    chain = cut_shot(problem, problem.departure(et), costate, time)
    corrected = refine_with_epoch(problem, et, costate, time)
    return SwarmResult(fitness, len(records), chain and completed(problem, chain), corrected)


def swarm(
    evaluate: Callable[[Array], Array], count: int, random: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """The best particle so far and its fitness, after each generation, without end.

    Each particle follows the best of a random neighbourhood, which widens while the swarm makes no
    progress. Inertia rises with progress and falls without it.
    """
    position = random.random((count, _SIZE))
    velocity = random.uniform(-1, 1, (count, _SIZE))
    best, best_fitness = position.copy(), evaluate(position)
    fewest = max(2, int(_NEIGHBOURS * count))
    neighbours, inertia, stalls = fewest, _INERTIA[1], 0
    while True:
        yield best[best_fitness.argmin()].copy(), float(record := best_fitness.min())
        known = random.random((count, count)).argsort(axis=1)[:, :neighbours]
        leader = best[known[np.arange(count), best_fitness[known].argmin(axis=1)]]
        own, social = _ATTRACTION * random.random((2, count, _SIZE))
        velocity = inertia * velocity + own * (best - position) + social * (leader - position)
        free = position + velocity
        position = np.clip(free, 0, 1)
        velocity[position != free] = 0
        fitness = evaluate(position)
        better = fitness < best_fitness
        best[better], best_fitness[better] = position[better], fitness[better]
        if best_fitness.min() < record:
            stalls, neighbours = max(0, stalls - 1), fewest
            factor = 2 if stalls < 2 else 0.5 if stalls > 5 else 1
            inertia = float(np.clip(inertia * factor, *_INERTIA))
        else:
            stalls, neighbours = stalls + 1, min(count, neighbours + fewest)
