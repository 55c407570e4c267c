"""The paper's own procedure: a particle swarm on its weighted fitness, then Nelder-Mead.

A particle is the departure epoch, the time of flight and the six costates, each scaled to lie
between 0 and 1 within its bounds.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from models.integrate import Array
from models.optimal.conditions import final_hamiltonian, paper_fitness
from models.optimal.problem import Problem
from models.optimal.shot import shoot

_SIZE = 8
_TOLERANCE = 1e-10
# The paper runs MATLAB's particleswarm; these are that routine's default weights.
_ATTRACTION, _INERTIA, _NEIGHBOURS = 1.49, (0.1, 1.1), 0.25
_GOOD_ENOUGH = 1e-9
_SIMPLEX_SHOTS, _SIMPLEX_RESTARTS = 4000, 8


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

    def simplex(self, particle: Array) -> tuple[Array, float, int]:
        """Nelder-Mead, started afresh while that helps: the best point, its fitness, the shots."""
        fitness, shots = self.fitness(particle), 1
        for _ in range(_SIMPLEX_RESTARTS):
            options = {"maxfev": _SIMPLEX_SHOTS, "xatol": 1e-10, "fatol": 1e-10, "adaptive": True}
            with np.errstate(
                invalid="ignore"
            ):  # SciPy subtracts one infinite fitness from another.
                found = minimize(self.fitness, particle, method="Nelder-Mead", options=options)
            before, particle, fitness, shots = fitness, found.x, found.fun, shots + found.nfev
            if not _GOOD_ENOUGH < fitness < 0.9 * before:
                break
        return particle, float(fitness), shots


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
            inertia = float(
                np.clip(inertia * (2 if stalls < 2 else 0.5 if stalls > 5 else 1), *_INERTIA)
            )
        else:
            stalls, neighbours = stalls + 1, min(count, neighbours + fewest)
