"""The [requirements], [optimization], [tuning] and [sizing] tables, which flights do not read."""

import difflib
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from analysis.store import angles
from campaign.limits import MAX_CASES
from campaign.settings.fields import Count, Number, Section
from campaign.settings.prerequisites import Prerequisite
from campaign.settings.sections.departure import Instant
from models.errors import InputError

MOST_REQUIREMENTS = 100
MOST_SIZED = 12


def _fraction(value: float) -> float:
    if value == 1:
        raise ValueError("no number of cases can show certainty. Give less than 1, such as 0.999.")
    if not 0 < value < 1:
        raise ValueError(f"{value:g} is not between 0 and 1. Give a fraction, such as 0.95.")
    return value


Fraction = Annotated[Number, AfterValidator(_fraction)]


def _dotted(raw: Any) -> Any:
    """Without quotes, TOML reads a name such as stay.delta_v_km_s as a key within a table."""
    if not isinstance(raw, Mapping):
        return raw
    tables = {name: _dotted(inner) for name, inner in raw.items() if isinstance(inner, Mapping)}
    plain = {name: value for name, value in raw.items() if name not in tables}
    return plain | {f"{name}.{key}": inner[key] for name, inner in tables.items() for key in inner}


class Requirement(Section):
    max: dict[str, Number] = {}  # noqa: RUF012
    """Upper limits, each under the name of a scalar result. That of one phase is named as in
    `"stay.delta_v_km_s"`."""
    min: dict[str, Number] = {}  # noqa: RUF012
    """Lower limits, each under the name of a scalar result."""
    probability: Fraction
    """The share of flights that must pass, between 0 and 1."""
    confidence: Annotated[Fraction, Field(ge=0.5)] = 0.95
    """The confidence with which that share must be shown. It must be below 1."""

    @field_validator("max", "min", mode="before")
    @classmethod
    def _join_phase_and_result(cls, raw: Any) -> Any:
        return _dotted(raw)

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for result, least in self.min.items():
            if least <= (most := self.max.get(result, least)):
                continue
            if not angles.wraps(result):
                raise ValueError(
                    f"no case can have {result} at least {least:g} and at most {most:g}. "
                    "Swap min and max."
                )
            if not 0 < (arc := angles.arc(least, most)) <= 180:
                raise ValueError(
                    f"{result} from {least:g} up to {most:g} is an arc of {arc or 360:g} degrees. "
                    f"Swap min and max, or if you mean that, give max = {least + (arc or 360):g}."
                )
        return self


Requirements = Annotated[dict[str, Requirement], Field(max_length=MOST_REQUIREMENTS)]


def check_results(requirements: Mapping[str, Requirement], results: Collection[str]) -> None:
    """Refuse a limit on anything but `results`, the scalar results that the flights report."""
    for name, requirement in requirements.items():
        for side, limits in (("max", requirement.max), ("min", requirement.min)):
            for result in (result for result in limits if result not in results):
                close = difflib.get_close_matches(result, results, n=1, cutoff=0.75)
                cure = (
                    f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(results)}."
                )
                if result == "propellant_left_kg":
                    cure = "It needs spacecraft.propellant_kg, the propellant loaded."
                elif close == ["propellant_kg"]:  # Also the setting for the propellant loaded.
                    cure += " It is the propellant used, and propellant_left_kg is what is left."
                raise InputError(
                    f"requirements.{name}.{side}.{result} is not a scalar result of these "
                    f"flights. {cure}"
                )


Days = Annotated[Number, Field(gt=0, le=3650)]

_SWARM = Prerequisite(
    'optimization.method = "pso" and no initial_costate',
    lambda s: s["optimization.method"] == "pso" and s["optimization.initial_costate"] is None,
)
_SEARCH = Prerequisite(
    'optimization.method = "continuation" and no initial_costate',
    lambda s: s["optimization.method"] != "pso" and s["optimization.initial_costate"] is None,
)
_MOST_TIMES = 200


def _as_list(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple | np.ndarray) else [value]


class Optimization(Section):
    objective: Literal["time", "propellant"] = "time"
    """What to minimise."""
    time_of_flight_days: Annotated[tuple[Days, ...] | None, BeforeValidator(_as_list)] = None
    """For `objective = "propellant"`: the time allowed, or a list of up to 200 times."""

    method: Literal["continuation", "pso"] = "continuation"
    """How to search. `"pso"` is the paper's particle swarm."""
    starts: Annotated[Count, Field(ge=1, le=100_000), _SEARCH] = 48
    """The number of random starts, which are spread evenly over the departure window. The work of
    multiple shooting grows with it too. Raise it for a window of several revolutions."""

    swarms: Annotated[Count, Field(ge=1, le=10_000), _SWARM] = 4
    """The number of independent swarms."""
    particles: Annotated[Count, Field(ge=2, le=2000), _SWARM] = 100
    """The number of particles in each swarm."""
    generations: Annotated[Count, Field(ge=1, le=100_000), _SWARM] = 1000
    """The most generations that a swarm runs."""
    stall_generations: Annotated[Count, Field(ge=1, le=100_000), _SWARM] = 100
    """A swarm stops after this many generations with no improvement."""
    time_of_flight_bounds_days: Annotated[tuple[Days, ...] | None, _SWARM] = None
    """The shortest and the longest time that a swarm tries. The default is 25/30 to 45/30 of an
    estimate, which is `[25, 45]` for the paper's spacecraft."""

    initial_costate: tuple[Number, ...] | None = None
    """A guess to solve from, in place of a search: six numbers, in canonical units and with the
    paper's order and sign."""
    initial_time_of_flight_days: Days | None = None
    """The guess's time of flight."""
    initial_epoch: Instant | None = None
    """The guess's departure epoch, if `departure.epoch` is a window."""

    history_step_s: Annotated[Number, Field(ge=1)] = 120.0
    """The time between the states of each stored history."""

    @property
    def times_days(self) -> list[float]:
        """The times of flight for which the least propellant is wanted, in ascending order."""
        return sorted(set(self.time_of_flight_days or ()))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.objective == "propellant" and not 0 < len(self.times_days) <= _MOST_TIMES:
            raise ValueError(
                'objective = "propellant" needs time_of_flight_days. Give a time, or a list of up '
                f"to {_MOST_TIMES}."
            )
        if self.objective == "time" and self.time_of_flight_days is not None:
            raise ValueError(
                'time_of_flight_days is for objective = "propellant". Set that, or remove the time.'
            )
        bounds, costate = self.time_of_flight_bounds_days, self.initial_costate
        if bounds is not None and (len(bounds) != 2 or bounds[0] >= bounds[1]):
            raise ValueError("time_of_flight_bounds_days is no range. Give [shortest, longest].")
        if costate is not None and (len(costate) != 6 or not any(costate)):
            raise ValueError("initial_costate is no costate. Give six numbers, not all zero.")
        has_time, has_epoch = self.initial_time_of_flight_days is not None, self.initial_epoch
        if (costate is not None) != has_time or (has_epoch and not has_time):
            raise ValueError(
                "the guess is not whole. Give both initial_costate and initial_time_of_flight_days."
            )
        return self


class Tuning(Section):
    gains: Literal["all", "guidance", "attitude"] = "all"
    """Which gains to tune."""
    cases: Annotated[Count, Field(ge=1, le=100_000)] = 32
    """The number of samples that each candidate flies. Raise it if rare misses matter."""
    validation_cases: Annotated[Count, Field(ge=1, le=1_000_000)] = 256
    """The number of samples on which the gains are compared, before and after tuning."""
    candidates: Annotated[Count, Field(ge=4, le=10_000)] = 12
    """The number of sets of gains in each generation."""
    generations: Annotated[Count, Field(ge=1, le=10_000)] = 20
    """The number of generations of the search."""
    spread: Annotated[Number, Field(gt=1, le=1000)] = 2.0
    """The factor by which the first candidates typically differ from the file's gains."""


def _two_ends(raw: Any) -> Any:
    if not (isinstance(raw, list | tuple | np.ndarray) and len(raw) == 2):
        raise ValueError("this is not a range. Write it as [low, high].")
    return tuple(raw)


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(
            "the range is empty, as it runs from high to low. Put the lower end first."
        )
    if ends[0] == ends[1]:
        raise ValueError(
            "the range is empty, as its ends are equal. Widen it, or give the setting that value "
            "in its own table."
        )
    return ends


Range = Annotated[tuple[Number, Number], BeforeValidator(_two_ends), AfterValidator(_rising)]


class Sizing(Section):
    minimize: str = "spacecraft.mass_kg"
    """What to make least: a setting, or the mean of a result."""
    vary: Annotated[dict[str, Range], Field(max_length=MOST_SIZED)] = {}  # noqa: RUF012
    """The range of each setting that may change, as `[low, high]` under its dotted key."""
    cases: Annotated[Count, Field(ge=1, le=MAX_CASES // 10)] | None = None
    """How many cases confirm a design. With more, a design that is nearer to its limits can be
    confirmed. The default is five times the fewest that can show every requirement, and at least
    400."""

    @field_validator("vary", mode="before")
    @classmethod
    def _join_keys(cls, raw: Any) -> Any:
        return _dotted(raw)
