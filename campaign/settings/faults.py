"""Outages, and the ways in which the spacecraft differs from what its controller believes."""

from typing import Annotated

from campaign.settings.fields import Section
from campaign.settings.quantity import Quantity, Scalar


class Outage(Section):
    start_days: Annotated[Scalar, Quantity("start of the outage", "d", ge=0)] = 0.0
    duration_days: Annotated[Scalar, Quantity("duration of the outage", "d", ge=0)] = 0.0


class Errors(Section):
    thrust_factor: Annotated[Scalar, Quantity("true over nominal thrust", "1", gt=0)] = 1.0
    exhaust_velocity_factor: Annotated[
        Scalar, Quantity("true over nominal exhaust velocity", "1", gt=0)
    ] = 1.0
    thrust_yaw_deg: Annotated[
        Scalar, Quantity("thrust misalignment about b3", "degree", gt=-90, lt=90)
    ] = 0.0
    thrust_pitch_deg: Annotated[
        Scalar, Quantity("thrust misalignment about b2", "degree", gt=-90, lt=90)
    ] = 0.0
    inertia_x_factor: Annotated[Scalar, Quantity("true over known inertia, b1", "1", gt=0)] = 1.0
    inertia_y_factor: Annotated[Scalar, Quantity("true over known inertia, b2", "1", gt=0)] = 1.0
    inertia_z_factor: Annotated[Scalar, Quantity("true over known inertia, b3", "1", gt=0)] = 1.0

    @property
    def has_hardware_errors(self) -> bool:
        return self.model_dump() != Errors().model_dump()


class Navigation(Section):
    position_sigma_km: Annotated[
        Scalar | None, Quantity("navigation error in position, per axis", "km", ge=0)
    ] = None
    velocity_sigma_km_s: Annotated[
        Scalar | None, Quantity("navigation error in velocity, per axis", "km/s", ge=0)
    ] = None
    attitude_sigma_deg: Annotated[
        Scalar | None, Quantity("navigation error in attitude, per axis", "degree", ge=0, le=10)
    ] = None
    correlation_time_s: Annotated[
        Scalar, Quantity("time between independent navigation errors", "s", ge=10)
    ] = 3600.0

    @property
    def has_errors(self) -> bool:
        return any((self.position_sigma_km, self.velocity_sigma_km_s, self.attitude_sigma_deg))
