"""The [optimization] and [tuning] tables. Nothing here changes how a campaign flies."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from campaign.settings.departure import EPOCH
from campaign.settings.epochs import format_epoch
from campaign.settings.fields import Count, Number, Section

Days = Annotated[Number, Field(gt=0, le=3650)]
Instant = Annotated[datetime, PlainValidator(EPOCH.checked_value), PlainSerializer(format_epoch)]


class Optimization(Section):
    method: Literal["continuation", "pso"] = "continuation"
    starts: Annotated[Count, Field(ge=1, le=100_000)] = 48

    particles: Annotated[Count, Field(ge=2, le=2000)] = 100
    generations: Annotated[Count, Field(ge=1, le=100_000)] = 1000
    stall_generations: Annotated[Count, Field(ge=1, le=100_000)] = 100
    time_of_flight_bounds_days: tuple[Days, ...] | None = None

    initial_costate: tuple[Number, ...] | None = None
    initial_time_of_flight_days: Days | None = None
    initial_epoch: Instant | None = None

    history_step_s: Annotated[Number, Field(ge=1)] = 120.0

    @model_validator(mode="after")
    def _check_together(self) -> Self:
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
    cases: Annotated[Count, Field(ge=1, le=100_000)] = 32
    """Samples that each candidate flies."""
    validation_cases: Annotated[Count, Field(ge=1, le=1_000_000)] = 256
    candidates: Annotated[Count, Field(ge=4, le=10_000)] = 12
    generations: Annotated[Count, Field(ge=1, le=10_000)] = 20
    spread: Annotated[Number, Field(gt=1, le=1000)] = 2.0
    """The factor by which the first candidates typically differ from the file's gains."""
