"""Choose one spacecraft's plan: an evolution strategy, started from its last plan."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.jit import routine
from models.compiler.records import one_lane
from models.compiler.width import LANES
from models.guidance.predictive import KNOTS, OFFSETS
from models.guidance.predictive.forecast import FAILED, Forecast, fly_ahead
from models.mechanics.noise import normal

CANDIDATES = 32
"""In each round, however many lanes there are."""
SIZE = KNOTS * OFFSETS

_PARENTS = 8
_NARROWING = 0.85


class Effort(NamedTuple):
    spread: float
    """Of the first round's candidates about the last plan."""
    rounds: float
    steps: float
    """No round but the second starts after the forecasts have taken this many."""


@routine
def _score(forecast: Forecast, candidates: NDArray[Any], costs: NDArray[Any]) -> float:
    """Returns the steps taken."""
    steps = 0.0
    for first in range(0, CANDIDATES, LANES):
        for lane in range(LANES):
            plan = one_lane(forecast, lane).plan
            for index in range(SIZE):
                plan[index] = candidates[(first + lane) % CANDIDATES, index]
        fly_ahead(forecast)
        for lane in range(min(LANES, CANDIDATES)):
            costs[first + lane] = one_lane(forecast, lane).cost
            steps += one_lane(forecast, lane).steps
    return steps


@routine
def _recombine(candidates: NDArray[Any], costs: NDArray[Any], centre: NDArray[Any]) -> None:
    """The mean of the best, with Hansen's logarithmic weights on their ranks."""
    total = 0.0
    for row in range(CANDIDATES):
        rank = 1
        for other in range(CANDIDATES):
            rank += costs[other] < costs[row] or (costs[other] == costs[row] and other < row)
        if rank <= _PARENTS:
            weight = math.log((_PARENTS + 0.5) / rank)
            total += weight
            for index in range(SIZE):
                centre[index] += weight / total * (candidates[row, index] - centre[index])


@routine
def search(forecast: Forecast, plan: Any, effort: Effort, counter: int) -> int:
    """Replace the plan by the best that was flown. Returns the next counter of random numbers.

    The last plan and plain feedback are always among the candidates. While every one of them
    fails, the search stays wide and goes on for up to three times as long.
    """
    candidates, costs, centre = np.empty((CANDIDATES, SIZE)), np.empty(CANDIDATES), np.empty(SIZE)
    for index in range(SIZE):
        centre[index] = plan[index]
    least_cost, spread, rounds, steps, patience = math.inf, effort.spread, 0, 0.0, 1.0
    while rounds < 2 or (rounds < patience * effort.rounds and steps < patience * effort.steps):
        for index in range(SIZE):
            candidates[0, index] = centre[index]
            candidates[1, index] = 0.5 * (centre[index] + plan[index]) if rounds else 0.0
            for row in range(2, CANDIDATES, 2):
                change = spread * normal(counter)
                candidates[row, index] = centre[index] + change
                candidates[row + 1, index] = centre[index] - change
                counter += 1
        steps += _score(forecast, candidates, costs)
        for row in range(CANDIDATES):
            if costs[row] < least_cost:
                least_cost = costs[row]
                for index in range(SIZE):
                    plan[index] = candidates[row, index]
        _recombine(candidates, costs, centre)
        rounds += 1
        if least_cost < FAILED:
            spread, patience = spread * _NARROWING, 1.0
        else:
            patience = 3.0
    return counter
