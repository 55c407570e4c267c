"""What `tune` is made of: the cases that candidates fly, what gains cost, and the search."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cmaes import CMA
from numpy.typing import NDArray

from analysis.pages.printable import printable
from campaign.flying.executor import Executor
from campaign.progress import progress_bar
from campaign.sampling.plan import Plan
from campaign.settings import Settings
from campaign.studies.variants import Baseline, Flown, fly_variants
from models.errors import InputError

Array = NDArray[np.float64]
Gains = dict[str, float]

_MOST_POOLED_CASES = 20_000
_MOST_CASES_PER_ROUND = 2_000_000
_PLAY_OFF_ROUNDS = 8
"""The finalists fly this many generations' worth of cases."""
_WIDEST_FACTOR = 1e4
_LAST_MEANS, _LAST_WINNERS = 4, 2
_LARGEST_ERROR = 3.0
_DEGREES_PER_SATURATED_SHARE = 10.0
"""A tenth of the flight with a wheel at its limit counts as a degree of pointing error. Weighted
much more, saturation is avoided by a loop too sluggish to follow well-tuned guidance."""
_JUDGED = (
    "time_of_flight_days",
    "propellant_kg",
    "mean_pointing_error_deg",
    "time_saturated_days",
    "peak_wheel_speed_deg_s",
)


class Split(NamedTuple):
    tuning: Baseline
    validation: Baseline
    unseen: bool
    """False if nothing is random, so that there are no other cases to judge on."""
    varied: frozenset[str]


def split_cases(settings: Settings) -> Split:
    """Validation flies the campaign's own seed, which tuning never sees."""
    options, points = settings.tuning, settings.sweep_points
    plan = Plan(settings.model_copy(update={"cases": None}))
    varied = frozenset(plan.variations)
    if plan.samples == 1:
        plan.check()
        only = Baseline.of(plan.settings, plan.cases())
        return Split(only, only, False, varied)
    flights = points * max(options.cases * options.candidates, 2 * options.validation_cases)
    if flights > _MOST_CASES_PER_ROUND:
        raise InputError(
            f"tuning: one round would fly {flights:,} cases, and the limit is "
            f"{_MOST_CASES_PER_ROUND:,}. Lower cases, candidates or validation_cases."
        )
    most_rounds = options.generations + _PLAY_OFF_ROUNDS
    samples = max(options.cases, min(options.cases * most_rounds, _MOST_POOLED_CASES // points))
    if plan.table_rows:
        plan.check()
        cases = plan.cases(0, 2 * max(samples, options.validation_cases) * points)
        even, odd = (Baseline.of(plan.settings, cases[cases.sample % 2 == side]) for side in (0, 1))
        return Split(even, _samples_of(odd, 0, options.validation_cases), True, varied)
    other_seed = int(np.random.default_rng(settings.seed).integers(2**63))
    tuning = _draw(settings, other_seed, samples)
    return Split(tuning, _draw(settings, settings.seed, options.validation_cases), True, varied)


def _samples_of(pool: Baseline, first: int, count: int) -> Baseline:
    """So many samples at every point of the sweep, going round the pool if it is short."""
    size, points = len(pool), pool.group.settings.sweep_points
    return pool[(first * points + np.arange(min(count * points, size))) % size]


def _draw(settings: Settings, seed: int, samples: int) -> Baseline:
    plan = Plan(settings.model_copy(update={"seed": seed, "cases": samples}))
    return Baseline.of(plan.settings, plan.cases())


class Stage(NamedTuple):
    """Gains that are tuned together."""

    name: str
    keys: Sequence[str]
    cost: Callable[[Flown], float]


def stages_of(settings: Settings) -> list[Stage]:
    """Attitude comes first, so that guidance is tuned for the attitude loop that will fly it."""
    wanted, stages = settings.tuning.gains, []
    if wanted != "guidance" and settings.model == "6dof":
        stages.append(Stage("attitude", ["attitude.a_s2", "attitude.b_s"], tracking_cost))
    if wanted != "attitude":
        stages.append(Stage("guidance", settings.guidance.gain_keys(), flight_time_cost))
    if not stages:
        raise InputError('tuning.gains: a point mass has no attitude gains. Set model = "6dof".')
    return stages


def search_gains(
    stage: Stage, settings: Settings, start: Gains, pool: Baseline, executor: Executor
) -> Gains:
    """`start` with the best values found for the stage's gains, by CMA-ES in their logarithms.

    Each generation flies fresh cases, the same for all its candidates, so the search cannot settle
    on gains that suit one sample and fail on the next. `start` itself is in the final play-off.
    """
    options, scalars = settings.tuning, settings.scalars()
    if not (keys := [key for key in stage.keys if key in start]):
        return start

    def decode(logarithms: Array) -> Gains:
        # Rounded now, so that what flies is what the new file will say.
        scaled = zip(keys, map(math.exp, logarithms), strict=True)
        gains = {key: float(f"{start[key] * factor:.4g}") for key, factor in scaled}
        return start | {key: gains[key] for key in keys if scalars[key].quantity.allows(gains[key])}

    def costs_of(candidates: Sequence[Gains], generation: int, rounds: int = 1) -> Array:
        cases = _samples_of(pool, generation * options.cases, rounds * options.cases)
        flights = fly_variants(executor, [cases.variant(gains) for gains in candidates])
        return np.array([stage.cost(flown) for flown in flights])

    strategy = CMA(
        mean=np.zeros(len(keys)),
        sigma=math.log(options.spread),
        bounds=np.tile([-1.0, 1.0], (len(keys), 1)) * math.log(_WIDEST_FACTOR),
        seed=settings.seed % 2**32,
        population_size=options.candidates,
    )
    means: list[Gains] = []
    winners: list[tuple[float, Gains]] = []
    with progress_bar(f"Tuning {stage.name}", options.generations + 1) as advance:
        for generation in range(options.generations):
            points = [strategy.ask() for _ in range(options.candidates)]
            costs = costs_of([decode(point) for point in points], generation)
            strategy.tell(list(zip(points, costs.tolist(), strict=True)))
            means.append(decode(strategy.mean))
            winners.append((costs.min(), decode(points[costs.argmin()])))
            advance(1)
        best_ever = min(winners, key=lambda winner: winner[0])
        champions = [gains for _, gains in (best_ever, *winners[-_LAST_WINNERS:])]
        finalists = [start, *means[-_LAST_MEANS:], *champions]
        best = finalists[costs_of(finalists, options.generations, _PLAY_OFF_ROUNDS).argmin()]
        advance(1)
    return best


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


@dataclass(frozen=True)
class Performance:
    """How one set of gains flew the validation cases."""

    gains: Gains
    cases: int
    arrived: int
    means: dict[str, float]
    """Of results by their names in a store, over the cases that arrived. NaN if none did."""

    @classmethod
    def of(cls, gains: Gains, flown: Flown) -> "Performance":
        arrived = flown.arrived
        means = {
            name: float(flown.values[name][arrived].mean()) if arrived.any() else np.nan
            for name in _JUDGED
            if name in flown.values
        }
        return cls(gains, len(arrived), int(arrived.sum()), means)


@dataclass(frozen=True)
class Tuned:
    """`str` gives the report that `perilune tune` prints."""

    settings: Settings
    path: Path
    before: Performance
    after: Performance
    notes: tuple[str, ...]

    def __str__(self) -> str:
        old, new = self.before, self.after
        rows: list[tuple[str, ...]] = [("", "Before", "After")]
        rows += [(key, f"{old.gains[key]:.6g}", f"{new.gains[key]:.6g}") for key in new.gains]
        rows += [("arrived", *(f"{side.arrived:,} of {side.cases:,}" for side in (old, new)))]
        rows += [(f"mean {n}", f"{old.means[n]:.3f}", f"{new.means[n]:.3f}") for n in new.means]
        left, middle, right = (max(map(len, column)) for column in zip(*rows, strict=True))
        table = [f"{name:<{left}}  {was:>{middle}}  {now:>{right}}" for name, was, now in rows]
        return "\n".join([*table, "", *printable(self.notes)])


def verdict(before: Flown, after: Flown) -> list[str]:
    """Sentences on the new gains against the old, case by case."""
    notes = []
    if (both := before.arrived & after.arrived).any():
        change = (after.values["time_of_flight_days"] - before.values["time_of_flight_days"])[both]
        error = f" ± {change.std(ddof=1) / np.sqrt(len(change)):.3f}" if len(change) > 1 else ""
        meaning = " (one standard error, over cases that arrive with both)" if error else ""
        notes.append(f"Change in time of flight: {change.mean():+.3f}{error} d{meaning}.")
    if after.arrived.sum() < before.arrived.sum():
        notes.append("Fewer cases arrive with the new gains. Tune again with more tuning.cases.")
    return notes
