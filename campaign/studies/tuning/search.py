"""The search for gains: what a set of them costs, CMA-ES in their logarithms, and a play-off."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from cmaes import CMA
from numpy.typing import NDArray

from campaign.progress import progress_bar
from campaign.settings import Settings
from campaign.studies.tuning.cases import samples_of
from campaign.studies.variants import Baseline, Flown

PLAY_OFF_ROUNDS = 8
"""The finalists fly this many generations' worth of cases."""

_WIDEST_FACTOR = 1e4
_LAST_MEANS, _LAST_WINNERS = 4, 2

Array = NDArray[np.float64]
Gains = Mapping[str, float]
_LARGEST_ERROR = 3.0
_DEGREES_PER_SATURATED_SHARE = 10.0
"""A tenth of the flight with a wheel at its limit counts as a degree of pointing error. Weighted
much more, saturation is avoided by a loop too sluggish to follow well-tuned guidance."""


def search_gains(
    label: str,
    settings: Settings,
    start: Gains,
    pool: Baseline,
    cost: Callable[[Baseline, Sequence[Gains]], Array],
) -> Gains:
    """The best gains found, which are `start` itself if none beats it.

    Each generation flies fresh cases, the same for all its candidates, so the search cannot settle
    on gains that suit one sample and fail on the next.
    """
    options, scalars = settings.tuning, settings.scalars()

    def decode(logarithms: Array) -> Gains:
        gains = {}
        for (key, value), logarithm in zip(start.items(), logarithms, strict=True):
            # Rounded now, so that what flies is what the new file will say.
            gain = float(f"{value * math.exp(logarithm):.4g}")
            gains[key] = gain if scalars[key].quantity.allows(gain) else value
        return gains

    strategy = CMA(
        mean=np.zeros(len(start)),
        sigma=math.log(options.spread),
        bounds=np.tile([-1.0, 1.0], (len(start), 1)) * math.log(_WIDEST_FACTOR),
        seed=settings.seed % 2**32,
        population_size=options.candidates,
    )
    means: list[Gains] = []
    winners: list[tuple[float, Gains]] = []
    with progress_bar(label, options.generations + 1) as advance:
        for generation in range(options.generations):
            points = [strategy.ask() for _ in range(options.candidates)]
            cases = samples_of(pool, generation * options.cases, options.cases)
            costs = cost(cases, [decode(point) for point in points])
            strategy.tell(list(zip(points, costs.tolist(), strict=True)))
            means.append(decode(strategy.mean))
            winners.append((costs.min(), decode(points[costs.argmin()])))
            advance(1)
        best_ever = min(winners, key=lambda winner: winner[0])
        finalists = [
            start,
            *means[-_LAST_MEANS:],
            *(g for _, g in (best_ever, *winners[-_LAST_WINNERS:])),
        ]
        cases = samples_of(
            pool, options.generations * options.cases, PLAY_OFF_ROUNDS * options.cases
        )
        best = finalists[cost(cases, finalists).argmin()]
        advance(1)
    return best


def tunable(settings: Settings, keys: Sequence[str], varied: frozenset[str]) -> Mapping[str, float]:
    """The gains that have one value, other than zero, for a factor to change."""
    scalars = settings.scalars()
    return {key: scalars[key].value for key in keys if key not in varied and scalars[key].value}


def flight_time_cost(flown: Flown) -> float:
    """The mean time of flight, in which a case that misses counts as twice `max_days` or more."""
    missed = flown.values["max_days"] * (2 + _target_error(flown.values))
    return float(np.where(flown.arrived, flown.values["time_of_flight_days"], missed).mean())


def tracking_cost(flown: Flown) -> float:
    """The mean pointing error plus saturation. A case that misses adds 180 degrees or more."""
    values = flown.values
    with np.errstate(invalid="ignore", divide="ignore"):
        saturated = values["time_saturated_days"] / values["time_of_flight_days"]
    error = np.nan_to_num(values["mean_pointing_error_deg"], nan=180.0)
    cost = error + _DEGREES_PER_SATURATED_SHARE * np.nan_to_num(saturated)
    return float(np.where(flown.arrived, cost, cost + 180.0 * (1 + _target_error(values))).mean())


def _target_error(values: Mapping[str, Array]) -> Array:
    """How far from the target a case ended, which leads the search while no candidate arrives."""
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.log(values["final_semilatus_rectum_km"] / values["target.semilatus_rectum_km"])
    shape = values["final_eccentricity"] - values["target.eccentricity"]
    tilt = np.radians(values["final_inclination_deg"] - values["target.inclination_deg"])
    return np.fmin(np.abs(size) + np.abs(shape) + np.abs(tilt), _LARGEST_ERROR)
