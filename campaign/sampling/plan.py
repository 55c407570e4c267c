"""A campaign's cases, as a pure function of its settings."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from campaign.departure import check_coverage, departure_orbit, departure_states
from campaign.flights import disperse_departure, has_random_errors
from campaign.limits import MAX_CASES
from campaign.sampling.cases import Cases
from campaign.sampling.distributions import quantile, random_eigenaxis, uniform_rotation
from campaign.sampling.streams import Streams, column_names
from campaign.sampling.table import read_case_table
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.epochs import to_datetime64
from campaign.settings.quantity import as_number
from campaign.settings.variation import Choice, Dispersion, Normal, Sweep, Uniform, Variation
from models.departure.orbit import DepartureOrbit
from models.errors import InputError

DEFAULT_SAMPLES = 100
_BLOCK = 50_000
_ATTITUDE = "attitude.initial"
_RANDOM_ATTITUDES = {"random-eigenaxis": random_eigenaxis, "uniform": uniform_rotation}


class Plan:
    """The cases of a campaign. Case `sample * sweep_points + point` flies that sample at that
    point of the sweep, so that more samples only ever add cases at the end.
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
        match value:
            case Choice(values) | Sweep(values):
                return max(map(as_number, values))
            case Uniform() | Normal():
                highest = quantile(value, np.array([1 - 2.0**-53]))[0]
                return float(min(highest, quantity.le or math.inf))
        return value

    def check(self) -> None:
        """Refuse the campaign if any of its cases would be out of range."""
        for numbers in _blocks(0, self.total):
            self._values(numbers)

    def blocks(self, start: int = 0) -> Iterator[Cases]:
        """The cases from `start` on, in pieces of bounded size."""
        return map(self._cases, _blocks(start, self.total))

    def cases(self, start: int = 0, stop: int | None = None) -> Cases:
        return self._cases(np.arange(start, self.total if stop is None else min(stop, self.total)))

    def _cases(self, numbers: NDArray[np.int64]) -> Cases:
        streams, values = self._streams(numbers), self._values(numbers)
        epoch = to_datetime64(values[EPOCH_KEY])
        state = departure_states(self.settings, self.orbit, epoch)
        return Cases(
            case=numbers,
            sample=streams.samples,
            epoch=epoch,
            state=disperse_departure(self.settings, state, streams),
            quaternion=self._quaternions(streams),
            varied={key: values[key] for key in self.variations if key != EPOCH_KEY},
        )

    def _sample_count(self, settings: Settings) -> int:
        if self._table and (settings.cases or 0) > self.table_rows:
            raise InputError(
                f"cases: {settings.cases:,} are asked for, and {settings.case_table} has "
                f"{self.table_rows:,} rows. Remove cases to fly every row, or lower it."
            )
        is_random = (
            self._dispersed
            or settings.attitude.initial in _RANDOM_ATTITUDES
            or has_random_errors(settings)
        )
        return settings.cases or self.table_rows or (DEFAULT_SAMPLES if is_random else 1)

    def _streams(self, numbers: NDArray[np.int64]) -> Streams:
        return Streams(
            self.settings.seed,
            numbers // self.settings.sweep_points,
            self.settings.sampling,
            self.samples,
            stratified=[*self._dispersed, *column_names(_ATTITUDE, 3)],
        )

    def _values(self, numbers: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        """Every scalar setting of these cases, checked."""
        streams, swept = self._streams(numbers), self._swept(numbers)
        values = {}
        for key, (_, value) in self._scalars.items():
            if key in self._table:
                values[key] = self._table[key][streams.samples]
            elif key in swept:
                values[key] = swept[key]
            elif isinstance(value, Dispersion):
                values[key] = quantile(value, streams.uniform(key))
                self._check_drawn(key, values[key], numbers)
            else:
                fixed = math.nan if value is None else as_number(value)
                values[key] = np.broadcast_to(fixed, numbers.shape)
        self.settings.check_rules(values, numbers)
        epochs = values[EPOCH_KEY]
        check_coverage(self.settings, self.orbit, to_datetime64([epochs.min(), epochs.max()]))
        return values

    def _swept(self, numbers: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        swept = {}
        for key, sweep in reversed(self.settings.sweeps().items()):
            numbers, index = np.divmod(numbers, len(sweep.values))
            swept[key] = np.array([as_number(value) for value in sweep.values])[index]
        return swept

    def _check_drawn(self, key: str, drawn: NDArray[np.float64], cases: NDArray[np.int64]) -> None:
        quantity = self._scalars[key].quantity
        if not (allowed := quantity.allows(drawn)).all():
            row = allowed.argmin()
            raise InputError(
                f"{key}: case {cases[row]} draws {quantity.show(drawn[row])}, and the value must "
                f"be {quantity.range}. Add bounds = [low, high] to the normal, or lower its sigma."
            )

    def _quaternions(self, streams: Streams) -> NDArray[np.float64]:
        initial = self.settings.attitude.initial
        if isinstance(initial, tuple):
            return np.tile(np.array(initial) / math.hypot(*initial), (len(streams.samples), 1))
        if initial in _RANDOM_ATTITUDES:
            return _RANDOM_ATTITUDES[initial](streams.uniforms(_ATTITUDE, 3))
        return np.full((len(streams.samples), 4), np.nan)


def _blocks(start: int, stop: int) -> Iterator[NDArray[np.int64]]:
    return (np.arange(first, min(first + _BLOCK, stop)) for first in range(start, stop, _BLOCK))
