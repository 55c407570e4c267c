"""Which chunks a whole store has.

Perilune writes every chunk of a finished case, and marks the arrays of which that is true with a
checksum. Its first release, and xarray, leave out a chunk that holds only the fill value, so of
their arrays we expect just the chunks that cannot be empty.
"""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.flight.outcome import Outcome

Metadata = dict[str, Any]

NEVER_NAN = (
    "time_of_flight_days",
    "final_mass_ratio",
    "propellant_kg",
    "delta_v_km_s",
    "min_altitude_km",
    "final_semilatus_rectum_km",
    "final_eccentricity",
    "final_inclination_deg",
    "final_raan_deg",
    "final_position_km",
    "final_velocity_km_s",
    "peak_wheel_speed_deg_s",
    "time_saturated_days",
    "time_in_shadow_days",
    "longest_eclipse_s",
    "unloaded_momentum_n_m_s",
)
"""The results that every flight has, unless it broke down."""

_DAYS = "time_of_flight_days"
# A result that a flight may lack, with another by which we can tell that it has it.
_WITNESSES: dict[str, tuple[str, Callable[[NDArray[Any]], NDArray[np.bool_]]]] = {
    "mean_pointing_error_deg": ("propellant_kg", lambda burnt: burnt > 0),
    "settling_time_s": ("mean_pointing_error_deg", lambda error: error < 1),
}
_NO_VALUE = ("NaN", "", -1, np.iinfo(np.int64).min)


def flew(outcome: NDArray[Any]) -> NDArray[np.bool_]:
    return (outcome > Outcome.PENDING) & (outcome != Outcome.ERROR)


def chunk_shape(array: Metadata) -> list[int]:
    return array["chunk_grid"]["configuration"]["chunk_shape"]


def codecs(array: Metadata) -> list[str]:
    return [codec["name"] for codec in array["codecs"]]


class Expected:
    """A snapshot. A writer only adds chunks, so what it expects stays true."""

    def __init__(
        self,
        arrays: Mapping[str, Metadata],
        attributes: Mapping[str, Any],
        open_array: Callable[[str], Any],
    ) -> None:
        self.arrays, self._attributes, self._open = arrays, attributes, open_array
        self._known: dict[str, NDArray[Any]] = {}

    def learn(self, group: str) -> None:
        """Read what `must_hold` goes by. What is unreadable counts as pending, or as NaN."""
        wanted = ["outcome"]
        if not all(map(_has_every_chunk, self.arrays.values())):
            wanted += [_DAYS, *(witness for witness, _ in _WITNESSES.values())]
            wanted += [f"{group}/time_days", f"{group}/case", "case"] if group else []
        known = {path: self._read(path) for path in wanted if path in self.arrays}
        self._known = known

    def shape(self, path: str) -> list[int]:
        """Less any rows of an extension that is not complete."""
        shape = list(self.arrays[path]["shape"])
        if self._is_along_cases(path):
            shape[0] = min(shape[0], self.arrays["outcome"]["shape"][0])
        return shape

    def must_hold(self, path: str, index: tuple[int, ...]) -> bool:
        array, name = self.arrays[path], path.rpartition("/")[2]
        rows = slice(index[0] * chunk_shape(array)[0], (index[0] + 1) * chunk_shape(array)[0])
        if rows.start >= self.shape(path)[0]:
            return False
        role = array.get("attributes", {}).get("role")
        is_flown = role == "result" or (path != name and len(array["shape"]) > 1)
        if _has_every_chunk(array):
            if not self._is_along_cases(path) or role == "input" or name in ("case", "sample"):
                return True
            return name == "outcome" or bool(self._values("outcome", rows).any())
        if name == "outcome":
            return bool(np.isfinite(self._values(_DAYS, rows)).any())
        if array["fill_value"] not in _NO_VALUE:
            return False
        if name == "initial_quaternion":
            settings = json.loads(self._attributes.get("settings", "{}"))
            return settings.get("attitude", {}).get("initial", "aligned") != "aligned"
        if not is_flown or not self._is_along_cases(path):
            return role == "input" or _is_ours(array) or array.get("dimension_names") == [name]
        return self._history_must_hold(path, index, rows) if path != name else self._has(name, rows)

    def _has(self, result: str, rows: slice) -> bool:
        outcome = self._values("outcome", rows)
        if result in _WITNESSES:
            witness, shows = _WITNESSES[result]
            values = self._values(witness, rows)[: len(outcome)]
            return bool((shows(values) & flew(outcome[: len(values)])).any())
        if result in NEVER_NAN:
            return bool(flew(outcome).any())
        return result.startswith("judged_") and bool((outcome == Outcome.ARRIVED).any())

    def _history_must_hold(self, path: str, index: tuple[int, ...], rows: slice) -> bool:
        group, first = path.rpartition("/")[0], index[1] * chunk_shape(self.arrays[path])[1]
        start = self._values(f"{group}/time_days", slice(first, first + 1))
        outcome, days, cases = (self._values(n, slice(None)) for n in ("outcome", _DAYS, "case"))
        count = min(map(len, (outcome, days, cases)))
        here = np.isin(cases[:count], self._values(f"{group}/case", rows)) & flew(outcome[:count])
        return bool(len(start) and (days[:count][here] > start[0]).any())

    def _is_along_cases(self, path: str) -> bool:
        dimensions = self.arrays[path].get("dimension_names") or [None]
        return dimensions[0] == "case" and bool(self.arrays.get("outcome", {}).get("shape"))

    def _values(self, path: str, rows: slice) -> NDArray[Any]:
        return self._known.get(path, np.empty(0))[rows]

    def _read(self, path: str) -> NDArray[Any]:
        array = self._open(path)
        if array.ndim != 1:
            return np.empty(0)
        values = np.full(array.shape, 0 if path == "outcome" else np.nan)
        for start in range(0, len(values), array.chunks[0]):
            rows = slice(start, start + array.chunks[0])
            try:
                values[rows] = array[rows]
            except (RuntimeError, ValueError):
                continue
        return values


def _is_ours(array: Metadata) -> bool:
    """xarray keeps our codecs when it saves a subset, but not our names for chunks."""
    return array["chunk_key_encoding"].get("configuration", {}).get("separator") == "."


def _has_every_chunk(array: Metadata) -> bool:
    return _is_ours(array) and "crc32c" in codecs(array)
