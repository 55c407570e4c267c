"""The format of a store: its groups, arrays and attributes, and how they are encoded.

The writer in `campaign.store` and the readers here both follow it. It imports neither xarray nor
Zarr, since the settings import it for their limits.
"""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.flight.outcome import Outcome
from models.flight.results import RESULTS
from models.flight.variables import Variable

FORMAT_VERSION = 1
"""The version that is written, which is also the newest that can be read."""

MAX_CASES = 10_000_000
"""In one store: the samples times the points of the sweep."""
MAX_HISTORY_TIMES = 1_000_000
MAX_HISTORY_BYTES = 50 * 10**9
"""Before compression."""

# The root attributes that more than one module reads.
SAMPLING = "sampling_version"
"""The version of the way that cases are drawn. A store that the first release began has none."""
FIRST_CASES = "first_cases"
"""The `cases` with which a campaign's store was begun."""
CONVERTED = "converted_settings"
"""The keys of the settings that were worked out from others."""
WARNINGS = "warnings"
"""The settings' warnings, as sentences."""
EXPLANATION = "explanation"
RISK = "risk"
BUDGET = "budget"
SIZING = "sizing"
"""What `explain`, a finished `risk`, `budget` and `size` found."""
JSON_ATTRIBUTES = {
    "settings": dict,
    "input_files": dict,
    "software": dict,
    CONVERTED: list,
    WARNINGS: list,
    EXPLANATION: dict,
    RISK: dict,
    BUDGET: dict,
    SIZING: dict,
}
"""The attributes that are JSON text, which netCDF can hold too, with the type of each."""

OPTIMIZER_KEYS = (
    "spacecraft.mass_kg",
    "spacecraft.thrust_n",
    "spacecraft.exhaust_velocity_km_s",
    "target.semilatus_rectum_km",
    "target.eccentricity",
    "target.inclination_deg",
)
"""The settings that define an optimisation's problem."""

NEVER_NAN = tuple(name for name, result in RESULTS.items() if not result.may_be_nan)
"""The results that are never NaN in a whole store, unless the case is pending or an error."""

ROOT, HISTORY, PHASES = "", "history", "phases"
"""The paths of the groups."""
PHASE_RESULT = "phase result"
"""The role of one phase's result where it stands beside the root's, as "stay.delta_v_km_s"."""

CHUNK_CASES = 10_000
"""A chunk costs a millisecond or two whatever it holds, so it is far larger than a batch."""
_HISTORY_CHUNK_CASES = 8
"""As many as fly side by side, so that a batch fills whole chunks."""
_HISTORY_CHUNK_POINTS = 65_536

CHUNK_SEPARATOR = "."
"""A chunk's file is `c.1.0` and not `c/1/0`, so syncing the array's folder makes it durable."""
CHECKSUM = "crc32c"
_BLOSC = {"name": "blosc", "configuration": {"cname": "lz4", "clevel": 5, "shuffle": "shuffle"}}

_NO_EPOCH = np.iinfo(np.int64).min
_EPOCH_ATTRIBUTES = {"units": "microseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
NO_VALUE = ("NaN", "", -1, _NO_EPOCH)
"""The fill values that no real value can equal, as an array's metadata spells them."""


@dataclass(frozen=True)
class Column:
    """A variable of a store, without its values."""

    variable: Variable
    dtype: str = "float64"
    fill_value: Any = np.nan
    """What is read where nothing was written."""
    attributes: Mapping[str, Any] = field(default_factory=dict)

    def zarr_arguments(self, sizes: Mapping[str, int], chunks: Mapping[str, int]) -> dict[str, Any]:
        """For `create_array`. A dimension of `sizes` that `chunks` leaves out is one chunk."""
        variable, is_epoch = self.variable, np.dtype(self.dtype).kind == "M"
        attributes = {"long_name": variable.long_name, "units": variable.units, **self.attributes}
        if variable.frame:
            attributes["frame"] = variable.frame
        if flags := variable.flags:
            attributes |= {"flag_values": list(range(len(flags))), "flag_meanings": " ".join(flags)}
        return {
            "dimension_names": tuple(sizes),
            "shape": tuple(sizes.values()),
            "chunks": tuple(chunks.get(axis, max(size, 1)) for axis, size in sizes.items()),
            "dtype": "int64" if is_epoch else self.dtype,
            "fill_value": _NO_EPOCH if is_epoch else self.fill_value,
            "attributes": attributes | (_EPOCH_ATTRIBUTES if is_epoch else {}),
            "compressors": [*([] if self.dtype == "str" else [_BLOSC]), {"name": CHECKSUM}],
            "chunk_key_encoding": {"name": "default", "separator": CHUNK_SEPARATOR},
        }


Coordinate = tuple[Column, NDArray[Any]]
"""The labels along a dimension."""


@dataclass(frozen=True)
class GroupSchema:
    """One group of a store of cases.

    Its arrays run along `case`, then along the dimension of `inner`, if there is one, and last
    along a vector's components. The group's own `case` runs along the first of these alone.
    """

    columns: Mapping[str, Column]
    wheels: int
    chunks: Mapping[str, int]
    inner: Mapping[str, Coordinate] = field(default_factory=dict)
    most_cases: int = MAX_CASES
    """The group holds the store's first cases, up to this many."""

    def case_shape(self, column: Column) -> dict[str, int]:
        """The dimensions and sizes of one case's values."""
        inner = {axis: len(labels) for axis, (_, labels) in self.inner.items()}
        return inner | components(column.variable, self.wheels)

    def coordinates(self) -> dict[str, Coordinate]:
        """Of each dimension but `case`."""
        return dict(self.inner) | {
            axis: component_coordinate(axis, size)
            for column in self.columns.values()
            for axis, size in components(column.variable, self.wheels).items()
        }

    def size_bytes(self, cases: int) -> int:
        """In a store of this many cases, before compression."""
        return min(cases, self.most_cases) * sum(
            np.dtype(column.dtype).itemsize * math.prod(self.case_shape(column).values())
            for column in self.columns.values()
        )


def root_group(columns: Mapping[str, Column], wheels: int) -> GroupSchema:
    """Of these inputs and results. `outcome` comes last, as it does in the order of writing."""
    columns = {"sample": _SAMPLE, **columns, "outcome": _OUTCOME}
    return GroupSchema(columns, wheels, {"case": CHUNK_CASES})


def history_group(
    variables: Mapping[str, Variable], wheels: int, days: NDArray[np.float64], cases: int
) -> GroupSchema:
    """The first `cases` cases keep these variables, at these times since departure."""
    rows = min(cases, _HISTORY_CHUNK_CASES)
    return GroupSchema(
        {name: Column(variable) for name, variable in variables.items()},
        wheels,
        {"case": rows, "time_days": min(len(days), _HISTORY_CHUNK_POINTS // rows)},
        {"time_days": (Column(Variable("time since departure", "d")), days)},
        cases,
    )


def phases_group(variables: Mapping[str, Variable], wheels: int, names: list[str]) -> GroupSchema:
    """Every case has these results for each phase."""
    return GroupSchema(
        {name: result_column(variable, by_sample=False) for name, variable in variables.items()},
        wheels,
        {"case": CHUNK_CASES},
        {"phase": (Column(Variable("phase", "1"), "str", ""), np.array(names))},
    )


def input_column(variable: Variable, dtype: str = "float64", **attributes: str) -> Column:
    return Column(variable, dtype, attributes={"role": "input", **_BY_SAMPLE, **attributes})


def result_column(variable: Variable, by_sample: bool = True) -> Column:
    attributes = {"role": "result", **(_BY_SAMPLE if by_sample else {})}
    if variable.flags:
        return Column(variable, "int8", -1, attributes)
    return Column(variable, attributes=attributes)


def settings_in(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The resolved settings among a store's root attributes, nested as in a campaign file."""
    stored = attributes.get("settings", {})
    return json.loads(stored) if isinstance(stored, str) else dict(stored)


def variable_name(key: str) -> str:
    """The name under which a store holds the setting with this dotted key."""
    return re.sub(r"\W", "_", key)


def components(variable: Variable, wheels: int) -> dict[str, int]:
    """The dimension of a vector's components, with its size. Empty for a scalar."""
    sizes = {"xyz": 3, "quaternion_component": 4, "wheel": wheels}
    return {variable.axis: sizes[variable.axis]} if variable.axis else {}


def component_coordinate(axis: str, size: int) -> Coordinate:
    """A dimension whose components have no names is numbered from 0."""
    long_name = _AXIS_NAMES.get(axis, f"{axis.replace('_', ' ')} number")
    if axis in _COMPONENT_NAMES:
        return Column(Variable(long_name, "1"), "str", ""), np.array(_COMPONENT_NAMES[axis])
    return Column(Variable(long_name, "1"), "int64", -1), np.arange(size)


def encoded(values: NDArray[Any]) -> NDArray[Any]:
    """As Zarr is to hold them. An epoch becomes a count of microseconds."""
    return values.astype("datetime64[us]").view(np.int64) if values.dtype.kind == "M" else values


_AXIS_NAMES = {
    "xyz": "vector component",
    "quaternion_component": "quaternion component, scalar first",
    "wheel": "wheel index, from 0; the settings number the wheels from 1",
}
_COMPONENT_NAMES = {"xyz": ["x", "y", "z"], "quaternion_component": ["q0", "q1", "q2", "q3"]}
_BY_SAMPLE = {"coordinates": "sample"}
"""By the CF conventions, this makes `sample` a second coordinate along `case`."""

CASE = Column(Variable("case number", "1"), "int64", -1)
_SAMPLE = Column(Variable("random sample", "1"), "int64", -1)
_OUTCOME = Column(
    Variable("how the case ended", "1"),
    "int8",
    Outcome.PENDING.value,
    {
        "flag_values": [outcome.value for outcome in Outcome],
        "flag_meanings": " ".join(outcome.name.lower() for outcome in Outcome),
        **_BY_SAMPLE,
    },
)
NOISE_SEED = {
    "noise_seed": Column(
        Variable("seed of the errors drawn in flight", "1"), "int64", -1, _BY_SAMPLE
    )
}
"""Stored only where it does not follow from the campaign's seed."""
INITIAL_STATE = {
    "initial_position_km": input_column(Variable("initial position", "km", "xyz", "MCI")),
    "initial_velocity_km_s": input_column(Variable("initial velocity", "km/s", "xyz", "MCI")),
    "initial_quaternion": input_column(
        Variable("initial attitude", "1", "quaternion_component", "body from MCI"),
        comment="NaN where the case starts aligned with its commanded attitude",
    ),
}
