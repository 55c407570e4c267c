"""A campaign's cases, as a pure function of its settings."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from campaign.limits import MAX_CASES
from campaign.sampling.cases import Cases, Draws
from campaign.sampling.departure import (
    check_coverage,
    departure_orbit,
    departure_rules,
    departure_states,
    separated,
)
from campaign.sampling.distributions import quantile, random_eigenaxis, uniform_rotation
from campaign.sampling.streams import Streams, inside, noise_seeds
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.alternatives import completed
from campaign.settings.case_table import read_case_table
from campaign.settings.epochs import to_datetime64
from campaign.settings.fields import refuse_broken
from campaign.settings.mission import SEPARATION
from campaign.settings.quantity import Dispersion, Normal, Uniform, Variation, ends, fixed_number
from models.errors import InputError
from models.spacecraft.design import Parameters
from models.trajectories.orbit import DepartureOrbit

DEFAULT_SAMPLES = 100
_BLOCK = 50_000
_ATTITUDE = [f"attitude.initial[{column}]" for column in range(3)]
_COVARIANCE = [f"departure.covariance[{column}]" for column in range(6)]
_RANDOM_ATTITUDES = {"random-eigenaxis": random_eigenaxis, "uniform": uniform_rotation}


class Plan:
    """The cases of a campaign.

    Case `sample * sweep_points + point` flies that sample at that point of the sweep, so more
    samples only ever add cases at the end.
    """

    def __init__(self, settings: Settings) -> None:
        self._scalars = settings.scalars()
        self._table = read_case_table(settings) if settings.case_table else {}
        self.table_rows = len(next(iter(self._table.values()), ()))
        self.variations: dict[str, str] = {
            key: "table" if key in self._table else value.kind
            for key, (_, value) in self._scalars.items()
            if key in self._table or isinstance(value, Variation)
        }
        """How each varied setting varies, by dotted key."""
        self._dispersed = [k for k, how in self.variations.items() if how not in ("table", "sweep")]
        self.dimensions: tuple[str, ...] = (
            *self._dispersed,
            *(_ATTITUDE if settings.attitude.initial in _RANDOM_ATTITUDES else ()),
            *(_COVARIANCE if settings.departure.covariance is not None else ()),
        )
        """The names of the uniform numbers that make a case."""
        self.has_noise: bool = settings.navigation.has_errors or settings.safe_modes.model != "none"
        """Whether the noise seed changes a flight."""
        self.samples = self._sample_count(settings)
        self.settings = settings.model_copy(update={"cases": self.samples})
        self.total = self.samples * settings.sweep_points
        if self.total > MAX_CASES:
            raise InputError(
                f"cases: {self.samples:,} at each of {settings.sweep_points:,} points of the sweep "
                f"make {self.total:,}, and the limit is {MAX_CASES:,}. Lower one of them."
            )

    @cached_property
    def orbit(self) -> DepartureOrbit:
        return departure_orbit(self.settings)

    @property
    def longest_days(self) -> float:
        """A bound on `max_days` that does not move when the campaign is extended."""
        if "max_days" in self._table:
            return float(self._table["max_days"].max())
        quantity, value = self._scalars["max_days"]
        if isinstance(value, Uniform | Normal):
            highest = quantile(value, np.array([1 - 2.0**-53]))[0]
            return float(min(highest, quantity.le or math.inf))
        return float(ends(value)[1])

    def check(self) -> None:
        """Refuse the campaign if any of its cases would be out of range."""
        for numbers in _blocks(0, self.total):
            self.values(numbers)

    def blocks(self, start: int = 0) -> Iterator[Cases]:
        """The cases from `start` on, in pieces of bounded size."""
        for numbers in _blocks(start, self.total):
            yield self._first_block if numbers[0] == 0 else self.make(self.draws(numbers))

    @cached_property
    def _first_block(self) -> Cases:
        """Most campaigns have no other, and a run goes through it twice: to check, and to store."""
        return self.cases(0, _BLOCK)

    def cases(self, start: int = 0, stop: int | None = None) -> Cases:
        stop = self.total if stop is None else min(stop, self.total)
        return self.make(self.draws(np.arange(start, stop)))

    def draws(self, numbers: NDArray[np.int64]) -> Draws:
        """The campaign's own random numbers for these cases."""
        settings, samples = self.settings, numbers // self.settings.sweep_points
        stratified = [*self._dispersed, *_ATTITUDE]
        streams = Streams(settings.seed, samples, settings.sampling, self.samples, stratified)
        uniforms = np.empty((len(numbers), len(self.dimensions)))
        for column, name in enumerate(self.dimensions):
            uniforms[:, column] = streams.uniform(name)
        return Draws(numbers, uniforms, noise_seeds(settings.seed, samples))

    def make(self, draws: Draws) -> Cases:
        """The cases of any draws: the campaign's own, or those that a study chooses."""
        values = self._checked_values(draws)
        epoch = to_datetime64(values[EPOCH_KEY])
        varied = {key: values[key] for key in self.variations if key != EPOCH_KEY}
        return Cases(
            case=draws.case,
            sample=draws.case // self.settings.sweep_points,
            epoch=epoch,
            state=self._states(draws, epoch, varied, values),
            quaternion=self._quaternions(draws),
            noise_seed=draws.noise_seed,
            varied=varied,
        )

    def values(self, numbers: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        """Every scalar setting of these cases, by dotted key."""
        return self._checked_values(self.draws(numbers))

    def allows(self, draws: Draws) -> NDArray[np.bool_]:
        """Which draws give settings that are in range and keep the rules between them."""
        values, allowed = self._values(draws), np.ones(len(draws.case), bool)
        for key in self._dispersed:
            allowed &= self._scalars[key].quantity.allows(values[key])
        with np.errstate(all="ignore"):
            try:
                values = completed(self.settings, values, self.variations)
            except InputError:
                # One bad draw makes it refuse them all, so bisect.
                if (half := len(allowed) // 2) == 0:
                    return ~np.ones_like(allowed)
                return np.append(self.allows(draws[:half]), self.allows(draws[half:]))
            for broken, _, _ in self.settings.rules(values):
                allowed &= ~broken
        return allowed

    def _sample_count(self, settings: Settings) -> int:
        if self._table and (settings.cases or 0) > self.table_rows:
            raise InputError(
                f"cases: {settings.cases:,} are asked for, and {settings.case_table} has "
                f"{self.table_rows:,} rows. Remove cases to fly every row, or lower it."
            )
        is_random = self.dimensions or self.has_noise
        return settings.cases or self.table_rows or (DEFAULT_SAMPLES if is_random else 1)

    def _columns(self, draws: Draws, names: Sequence[str]) -> NDArray[np.float64]:
        columns = [draws.uniforms[:, self.dimensions.index(name)] for name in names]
        return inside(np.column_stack(columns))

    def _values(self, draws: Draws) -> dict[str, NDArray[np.float64]]:
        """Every scalar setting of these cases."""
        numbers, swept = draws.case, self._swept(draws.case)
        values = {}
        for key, (_, value) in self._scalars.items():
            if key in self._table:
                values[key] = self._table[key][numbers // self.settings.sweep_points]
            elif key in swept:
                values[key] = swept[key]
            elif isinstance(value, Dispersion):
                values[key] = quantile(value, self._columns(draws, [key])[:, 0])
            else:
                values[key] = np.broadcast_to(fixed_number(value), numbers.shape)
        return values

    def _checked_values(self, draws: Draws) -> dict[str, NDArray[np.float64]]:
        values = self._values(draws)
        for key in self._dispersed:
            quantity, drawn = self._scalars[key].quantity, values[key]
            if not (allowed := quantity.allows(drawn)).all():
                row = allowed.argmin()
                raise InputError(
                    f"{key}: case {draws.case[row]} draws {quantity.show(drawn[row])}, and the "
                    f"value must be {quantity.range}. Add bounds = [low, high] to the normal, or "
                    "lower its sigma."
                )
        values = completed(self.settings, values, self.variations)
        self.settings.check_rules(values, draws.case)
        epochs = values[EPOCH_KEY]
        check_coverage(self.settings, self.orbit, to_datetime64([epochs.min(), epochs.max()]))
        return values

    def _swept(self, numbers: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        swept = {}
        for key, sweep in reversed(self.settings.sweeps().items()):
            numbers, index = np.divmod(numbers, len(sweep.values))
            swept[key] = np.array([fixed_number(value) for value in sweep.values])[index]
        return swept

    def _states(
        self, draws: Draws, epoch: NDArray[np.datetime64], varied: Parameters, values: Parameters
    ) -> NDArray[np.float64]:
        states = departure_states(self.settings, self.orbit, epoch, varied)
        refuse_broken(departure_rules(self.settings, values, states), values, draws.case)
        states = separated(states, values[SEPARATION])
        if (covariance := self.settings.departure.covariance) is None:
            return states
        from scipy.special import ndtri

        from models.trajectories.dispersion import disperse

        normals = ndtri(self._columns(draws, _COVARIANCE))
        return disperse(states, np.array(covariance.matrix), covariance.frame, normals)

    def _quaternions(self, draws: Draws) -> NDArray[np.float64]:
        initial = self.settings.attitude.initial
        if isinstance(initial, tuple):
            return np.tile(np.array(initial) / math.hypot(*initial), (len(draws.case), 1))
        if initial in _RANDOM_ATTITUDES:
            return _RANDOM_ATTITUDES[initial](self._columns(draws, _ATTITUDE))
        return np.full((len(draws.case), 4), np.nan)


def _blocks(start: int, stop: int) -> Iterator[NDArray[np.int64]]:
    return (np.arange(first, min(first + _BLOCK, stop)) for first in range(start, stop, _BLOCK))
