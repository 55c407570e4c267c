"""One flight out of a store: its row, and its history from departure to its last state."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.store import phase_results, reader
from models.errors import InputError
from models.flight.outcome import Outcome
from models.mechanics.constants import DAY_S
from models.mechanics.time import et_to_utc, et_to_utc_text, utc_to_et

_SAME_TIME_DAYS = 1e-3 / DAY_S


class Flight(NamedTuple):
    row: xr.Dataset
    """The root group, cut down to this case or solution."""
    history: xr.Dataset
    """Along `time_days`. The last sample may hold only what the root group knows of the end."""

    @property
    def title(self) -> str:
        dimension = reader.row_dimension(self.row)
        return f"{dimension} {self.row[dimension].item()}"

    @property
    def days(self) -> NDArray[np.float64]:
        return self.history["time_days"].values

    @property
    def seconds(self) -> NDArray[np.float64]:
        return self.days * DAY_S

    @property
    def et(self) -> NDArray[np.float64]:
        return utc_to_et(self.row["departure_epoch"].values[0]) + self.seconds

    @property
    def timestamps(self) -> NDArray[np.datetime64]:
        """UTC, or NaT inside a leap second, which a timestamp cannot hold."""
        is_leap = np.char.find(et_to_utc_text(self.et), ":60.") >= 0
        return np.where(is_leap, np.datetime64("NaT", "us"), et_to_utc(self.et))

    @property
    def longest_step_s(self) -> float:
        return float(np.diff(self.days).max(initial=0) * DAY_S)

    @property
    def engine_off(self) -> NDArray[np.bool_]:
        """For each sample, whether the flight coasts from there."""
        if "throttle" in self.history:
            return self.history["throttle"].values < 0.5
        if "actual_thrust_n" not in self.history:
            return np.zeros(len(self.days), bool)
        return np.linalg.norm(self.history["actual_thrust_n"].values, axis=-1) == 0

    @property
    def phase_spans(self) -> dict[str, tuple[float, float]]:
        """The first and last day of each phase, within the part of the flight that is held."""
        spans, start = {}, 0.0
        for name in phase_results.phase_names(self.row):
            end = start + self.row[f"{name}.time_of_flight_days"].item()
            if start < self.days[-1] and end > self.days[0]:
                spans[name] = max(start, self.days[0]), min(end, self.days[-1])
            start = end
        return spans

    def during(self, days: tuple[float, float] | None) -> "Flight":
        if days is None:
            return self
        history = self.history.sel(time_days=slice(days[0], days[1] + _SAME_TIME_DAYS))
        if history.sizes["time_days"] < 2:
            raise InputError(
                f"Days {days[0]:g} to {days[1]:g} hold under two samples of this flight, which "
                f"lasts {self.days[-1]:g} d. Widen the span."
            )
        return self._replace(history=history)

    def series(self, name: str) -> xr.DataArray:
        return require(self.history, name)


def load(source: reader.Source, case: int | None = None) -> Flight:
    """The case or solution with this number; by default, the first that has a history."""
    root = reader.as_dataset(source)
    dimension = reader.row_dimension(root)
    if case is not None:
        check_flown(root, case)
    histories = finished_histories(root)
    kept = histories[dimension].values
    number = kept[0] if case is None else case
    if number not in kept:
        cure = "`perilune replay` flies it again with one" if dimension == "case" else "Try 0"
        raise InputError(f"{dimension.capitalize()} {number} keeps no history. {cure}.")
    row = root.isel({dimension: np.flatnonzero(root[dimension].values == number)[:1]})
    history = reader.loaded(histories.sel({dimension: number}, drop=True))
    flying = np.isfinite(history["position_km"].values).all(axis=-1)
    if not flying.any():
        raise InputError(f"{dimension.capitalize()} {number} never departed. Choose another.")
    return Flight(row, _with_end(history.isel(time_days=flying), row))


def check_flown(root: xr.Dataset, number: int) -> None:
    dimension = reader.row_dimension(root)
    numbers = root[dimension].values
    if number not in numbers:
        held = f"{min(numbers)} to {max(numbers)}" if len(numbers) else "none"
        if len(numbers) == 1:
            held = f"only {numbers[0]}"
        if 1 < len(numbers) <= np.ptp(numbers):
            held = f"some of {held}"
        raise InputError(f"There is no {dimension} {number} here. The store holds {held}.")
    if "outcome" in root and Outcome.PENDING in root["outcome"].values[numbers == number]:
        raise InputError(f"Case {number} is pending. Let the campaign finish it first.")


def has_history(root: xr.Dataset, case: int) -> bool:
    return reader.keeps_histories(root) and case in reader.history(root)["case"].values


def finished_histories(root: xr.Dataset) -> xr.Dataset:
    """The histories of the rows that have been flown. There is at least one."""
    histories = reader.history(root)
    if not histories.sizes[reader.row_dimension(root)]:
        raise InputError(
            "None of these cases has a history. Use `perilune replay` to get one case's."
        )
    return histories


def require(history: xr.Dataset, name: str) -> xr.DataArray:
    if name not in history:
        raise InputError(
            f"This history has no {name}; attitude and wheels are in 6dof flights only. "
            f"Choose from {', '.join(map(str, history.data_vars))}."
        )
    return history[name]


def _with_end(history: xr.Dataset, row: xr.Dataset) -> xr.Dataset:
    """A flight ends between two samples, so its last state comes from the results."""
    end_days = row["time_of_flight_days"].item()
    final = {name: row[f"final_{name}"].values[0] for name in history if f"final_{name}" in row}
    known = "position_km" in final and np.isfinite(final["position_km"]).all()
    if not known or not end_days > history["time_days"].values[-1] + _SAME_TIME_DAYS:
        return history
    history = history.reindex(time_days=np.append(history["time_days"].values, end_days))
    for name, value in final.items():
        history[name].values[-1] = value
    return history
