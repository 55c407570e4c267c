"""What the store of one campaign holds, and how its cases map to the store's arrays."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.store import schema
from analysis.store.schema import HISTORY, PHASES, ROOT, Column, GroupSchema, variable_name
from campaign.sampling.cases import Cases
from campaign.sampling.streams import noise_seeds
from campaign.settings import EPOCH_KEY, Settings
from campaign.settings.root import History
from models.errors import InputError
from models.flight.histories import history_variables
from models.flight.reported import phase_variables, result_variables
from models.flight.variables import Variable
from models.mechanics.constants import DAY_S
from models.spacecraft.design import Design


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
    """The settings' warnings, to be stored with them."""
    left_out: frozenset[str] = frozenset()
    """Results that flights give and the store does not hold, since it was begun without them."""

    @cached_property
    def groups(self) -> dict[str, GroupSchema]:
        """By their paths. The store creates, extends and mends each group that is named here."""
        wheels = len(self.design.wheel_axes)
        groups = {ROOT: schema.root_group({**self._inputs(), **self.extra, **self.results}, wheels)}
        if self.history_cases:
            variables, days = history_variables(self.design), self.history_times_s / DAY_S
            groups[HISTORY] = schema.history_group(variables, wheels, days, self.history_cases)
        if names := [phase.name for phase in self.design.phases]:
            groups[PHASES] = schema.phases_group(
                self._held(phase_variables(self.design)), wheels, names
            )
        return groups

    @cached_property
    def results(self) -> dict[str, Column]:
        variables = self._held(result_variables(self.design))
        return {name: schema.result_column(variable) for name, variable in variables.items()}

    @property
    def flown_arrays(self) -> set[str]:
        """The paths of the arrays that only a flight can fill."""
        inner = {path: group for path, group in self.groups.items() if path != ROOT}
        paths = (f"{path}/{name}" for path, group in inner.items() for name in group.columns)
        return {*self.results, "outcome", *paths}

    def size_bytes(self, cases: int) -> int:
        """Before compression."""
        numbers = cases * np.dtype(schema.CASE.dtype).itemsize
        return numbers + sum(group.size_bytes(cases) for group in self.groups.values())

    def check_size(self, cases: int) -> None:
        size = self.groups[HISTORY].size_bytes(cases) if self.history_cases else 0
        if size > (limit := schema.MAX_HISTORY_BYTES):
            raise InputError(
                f"history.cases: {min(cases, self.history_cases):,} histories take "
                f"{size / 1e9:,.0f} GB, and the limit is {limit / 1e9:,.0f} GB. "
                "Keep fewer: `perilune replay` gives any other."
            )

    def _held(self, results: Mapping[str, Variable]) -> dict[str, Variable]:
        return {name: each for name, each in results.items() if name not in self.left_out}

    def _inputs(self) -> dict[str, Column]:
        def column(key: str, variable: Variable, dtype: str = "float64") -> Column:
            how = {"variation": self.variations[key]} if key in self.variations else {}
            return schema.input_column(variable, dtype, setting=key, **how)

        epoch = column(EPOCH_KEY, Variable("departure epoch", "UTC"), "datetime64[us]")
        columns = {"departure_epoch": epoch, **schema.INITIAL_STATE}
        scalars = self.settings.scalars()
        for key in sorted(self.variations.keys() - {EPOCH_KEY}):
            if (name := variable_name(key)) in columns:
                raise InputError(f"{key} and another setting would both be {name}. Rename one.")
            quantity = scalars[key].quantity
            columns[name] = column(key, Variable(quantity.long_name, quantity.units))
        return columns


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
    if (count := dense_count + last - first + 1) > schema.MAX_HISTORY_TIMES:
        setting = "history.dense_step_s" if dense_count > count / 2 else setting
        raise InputError(
            f"{setting}: a history would hold {count:,} times, and the limit is "
            f"{schema.MAX_HISTORY_TIMES:,}. Lengthen the step."
        )
    dense = np.arange(dense_count) * history.dense_step_s
    return np.union1d(dense, np.arange(first, last + 1) * history.step_s)
