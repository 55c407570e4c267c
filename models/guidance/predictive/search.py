"""Choose one spacecraft's plan by an evolution strategy, which starts from its last plan.

The strategy has mirrored Gaussian samples, weighted recombination, and a step size that shrinks by
a fixed factor. Its constants are empirical.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import routine
from models.compiler.lanes import SINGLE_LANES
from models.compiler.records import one_lane
from models.guidance.predictive.forecast import FAILURE_COST, PLAN_SIZE, Forecast, simulate
from models.mechanics.noise import normal

_POPULATION = 32
"""The candidates in each generation, however many lanes there are."""
_PARENTS = 8
_SIGMA_DECAY = 0.85


@routine
def _evaluate(forecast: Forecast, candidates: NDArray[Any], costs: NDArray[Any]) -> float:
    """Fill in each candidate's cost. Returns the number of forecast steps that this took."""
    steps = 0.0
    for first in range(0, _POPULATION, SINGLE_LANES):
        for lane in range(SINGLE_LANES):
            plan = one_lane(forecast, lane).plan
            for index in range(PLAN_SIZE):
                plan[index] = candidates[(first + lane) % _POPULATION, index]
        simulate(forecast)
        for lane in range(min(SINGLE_LANES, _POPULATION)):
            costs[first + lane] = one_lane(forecast, lane).cost
            steps += one_lane(forecast, lane).steps
    return steps


@routine
def _recombine(candidates: NDArray[Any], costs: NDArray[Any], mean: NDArray[Any]) -> None:
    """Move the mean to that of the best candidates, weighted by rank as in Hansen's CMA-ES."""
    total = 0.0
    for row in range(_POPULATION):
        rank = 1
        for other in range(_POPULATION):
            rank += costs[other] < costs[row] or (costs[other] == costs[row] and other < row)
        if rank <= _PARENTS:
            weight = math.log((_PARENTS + 0.5) / rank)
            total += weight
            for index in range(PLAN_SIZE):
                mean[index] += weight / total * (candidates[row, index] - mean[index])


@routine
def search(
    forecast: Forecast, plan: Any, sigma: float, budget: tuple[float, float], counter: int
) -> int:
    """Replace the plan by the best candidate. Returns the next counter of random numbers.

    The first generation has the last plan, plain feedback with no offsets, and a spread of `sigma`
    about that plan. After two, the search stops at either limit of the `budget`: generations, or
    forecast steps. While every candidate has failed, sigma holds and the budget is tripled.
    """
    candidates, costs = np.empty((_POPULATION, PLAN_SIZE)), np.empty(_POPULATION)
    mean = np.empty(PLAN_SIZE)
    for index in range(PLAN_SIZE):
        mean[index] = plan[index]
    most_generations, most_steps = budget
    least_cost, generations, steps, extension = math.inf, 0, 0.0, 1.0
    while generations < 2 or (
        generations < extension * most_generations and steps < extension * most_steps
    ):
        for index in range(PLAN_SIZE):
            candidates[0, index] = mean[index]
            candidates[1, index] = 0.5 * (mean[index] + plan[index]) if generations else 0.0
            for row in range(2, _POPULATION, 2):
                change = sigma * normal(counter)
                candidates[row, index] = mean[index] + change
                candidates[row + 1, index] = mean[index] - change
                counter += 1
        steps += _evaluate(forecast, candidates, costs)
        for row in range(_POPULATION):
            if costs[row] < least_cost:
                least_cost = costs[row]
                for index in range(PLAN_SIZE):
                    plan[index] = candidates[row, index]
        _recombine(candidates, costs, mean)
        generations += 1
        if least_cost < FAILURE_COST:
            sigma, extension = sigma * _SIGMA_DECAY, 1.0
        else:
            extension = 3.0
    return counter
