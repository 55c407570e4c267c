"""Which variables a store of cases holds, and their shapes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.store.schema import MAX_HISTORY_BYTES, MAX_HISTORY_TIMES, variable_name
from campaign.sampling.cases import Cases
from campaign.sampling.streams import noise_seeds
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.root import History
from campaign.store.arrays import Column, axis_coordinate
from models.errors import InputError
from models.flight.outcome import Outcome
from models.flight.variables import Variable, history_variables, result_variables
from models.mechanics.constants import DAY_S
from models.spacecraft.design import Design

CHUNK_CASES = 10_000
"""A chunk costs a millisecond or two whatever it holds, so it is far larger than a batch."""
_HISTORY_CHUNK_CASES = 8
"""As many as fly side by side, so that a batch fills whole chunks."""
_HISTORY_CHUNK_POINTS = 65_536

CASE = Column(Variable("case number", "1"), "int64", -1)
NOISE_SEED = {
    "noise_seed": Column(
        Variable("seed of the errors drawn in flight", "1"), "int64", -1, {"coordinates": "sample"}
    )
}
TIME = Variable("time since departure", "d")
_OUTCOME = Column(
    Variable("how the case ended", "1"),
    "int8",
    Outcome.PENDING.value,
    {
        "flag_values": [outcome.value for outcome in Outcome],
        "flag_meanings": " ".join(outcome.name.lower() for outcome in Outcome),
        "coordinates": "sample",
    },
)


@dataclass(frozen=True)
class Layout:
    settings: Settings
    design: Design
    variations: Mapping[str, str]
    """How each varied setting varies, by dotted key."""
    history_times_s: NDArray[np.float64]
    history_cases: int
    """The first rows, up to this many, keep a history."""
    extra: Mapping[str, Column] = field(default_factory=dict)
    """A study's own variables. One that chooses its noise seeds has `NOISE_SEED` among them."""
    warnings: tuple[str, ...] = ()
    """Of the settings, to be stored with them."""

    @cached_property
    def root(self) -> dict[str, Column]:
        """In the order of writing: `outcome` comes last."""
        columns = {"case": CASE, "sample": Column(Variable("random sample", "1"), "int64", -1)}
        columns |= self._inputs() | dict(self.extra)
        return columns | self.results | {"outcome": _OUTCOME}

    @cached_property
    def results(self) -> dict[str, Column]:
        variables = result_variables(self.design)
        return {name: Column(each, attributes=_role("result")) for name, each in variables.items()}

    @cached_property
    def history(self) -> dict[str, Column]:
        variables = history_variables(self.design) if self.history_cases else {}
        return {name: Column(variable) for name, variable in variables.items()}

    def components(self, variable: Variable) -> dict[str, int]:
        return components(self.design, variable)

    def coordinates(self, in_history: bool) -> dict[str, tuple[Variable, NDArray[Any]]]:
        """Of a group's dimensions other than `case`."""
        found = {"time_days": (TIME, self.history_times_s / DAY_S)} if in_history else {}
        for column in (self.history if in_history else self.root).values():
            for axis, size in self.components(column.variable).items():
                found[axis] = axis_coordinate(axis, size)
        return found

    @property
    def history_chunks(self) -> dict[str, int]:
        cases = min(self.history_cases, _HISTORY_CHUNK_CASES)
        times = min(len(self.history_times_s), _HISTORY_CHUNK_POINTS // cases)
        return {"case": cases, "time_days": times}

    @property
    def history_bytes_per_case(self) -> int:
        return len(self.history_times_s) * self._bytes(self.history)

    def size_bytes(self, cases: int) -> int:
        """Before compression."""
        histories = min(cases, self.history_cases) * self.history_bytes_per_case
        return cases * self._bytes(self.root) + histories

    def check_size(self, cases: int) -> None:
        kept = min(cases, self.history_cases)
        if (size := kept * self.history_bytes_per_case) > MAX_HISTORY_BYTES:
            raise InputError(
                f"history.cases: {kept:,} histories take {size / 1e9:,.0f} GB, and the limit is "
                f"{MAX_HISTORY_BYTES / 1e9:,.0f} GB. Keep fewer: `perilune replay` gives any other."
            )

    def _bytes(self, columns: Mapping[str, Column]) -> int:
        return sum(
            np.dtype(column.dtype).itemsize * math.prod(self.components(column.variable).values())
            for column in columns.values()
        )

    def _inputs(self) -> dict[str, Column]:
        def describe(key: str) -> dict[str, str]:
            how = {"variation": self.variations[key]} if key in self.variations else {}
            return _role("input") | {"setting": key} | how

        attitude = Variable("initial attitude", "1", "quaternion_component", "body from MCI")
        aligned = {"comment": "NaN where the case starts aligned with its commanded attitude"}
        columns = {
            "departure_epoch": Column(
                Variable("departure epoch", "UTC"), "datetime64[us]", None, describe(EPOCH_KEY)
            ),
            "initial_position_km": Column(
                Variable("initial position", "km", "xyz", "MCI"), attributes=_role("input")
            ),
            "initial_velocity_km_s": Column(
                Variable("initial velocity", "km/s", "xyz", "MCI"), attributes=_role("input")
            ),
            "initial_quaternion": Column(attitude, attributes=_role("input") | aligned),
        }
        scalars = self.settings.scalars()
        for key in sorted(self.variations.keys() - {EPOCH_KEY}):
            if (name := variable_name(key)) in columns:
                raise InputError(f"{key} and another setting would both be {name}. Rename one.")
            quantity = scalars[key].quantity
            columns[name] = Column(
                Variable(quantity.long_name, quantity.units), attributes=describe(key)
            )
        return columns


def components(design: Design, variable: Variable) -> dict[str, int]:
    """The dimension of a vector's components, with its size. Empty for a scalar."""
    sizes = {"xyz": 3, "quaternion_component": 4, "wheel": len(design.wheel_axes)}
    return {variable.axis: sizes[variable.axis]} if variable.axis else {}


def input_arrays(cases: Cases) -> dict[str, NDArray[Any]]:
    return {
        "case": cases.case,
        "sample": cases.sample,
        "departure_epoch": cases.epoch,
        "initial_position_km": cases.state[:, :3],
        "initial_velocity_km_s": cases.state[:, 3:],
        "initial_quaternion": cases.quaternion,
        "noise_seed": cases.noise_seed,
    } | {variable_name(key): values for key, values in cases.varied.items()}


def stored_cases(arrays: Mapping[str, NDArray[Any]], varied: Iterable[str], seed: int) -> Cases:
    """The inverse of `input_arrays`. Noise seeds that are not stored follow from `seed`."""
    sample = arrays["sample"].astype(np.int64)
    noise = arrays["noise_seed"] if "noise_seed" in arrays else noise_seeds(seed, sample)
    return Cases(
        case=arrays["case"].astype(np.int64),
        sample=sample,
        epoch=arrays["departure_epoch"].astype("datetime64[us]"),
        state=np.hstack([arrays["initial_position_km"], arrays["initial_velocity_km_s"]]),
        quaternion=arrays["initial_quaternion"],
        noise_seed=noise.astype(np.uint32),
        varied={key: arrays[variable_name(key)] for key in varied if key != EPOCH_KEY},
    )


def history_times_s(
    history: History, days: float, setting: str = "history.step_s"
) -> NDArray[np.float64]:
    """Every `step_s` up to `days`, and every `dense_step_s` over the first `dense_hours`."""
    end_s = days * DAY_S
    dense_end_s = min(history.dense_hours * 3600, end_s)
    if history.dense_step_s >= history.step_s:
        dense_end_s = 0
    dense_count = math.ceil(dense_end_s / history.dense_step_s)
    first, last = math.ceil(dense_end_s / history.step_s), math.floor(end_s / history.step_s)
    if (count := dense_count + last - first + 1) > MAX_HISTORY_TIMES:
        setting = "history.dense_step_s" if dense_count > count / 2 else setting
        raise InputError(
            f"{setting}: a history would hold {count:,} times, and the limit is "
            f"{MAX_HISTORY_TIMES:,}. Lengthen the step."
        )
    dense = np.arange(dense_count) * history.dense_step_s
    return np.union1d(dense, np.arange(first, last + 1) * history.step_s)


def _role(role: str) -> dict[str, str]:
    return {"role": role, "coordinates": "sample"}
