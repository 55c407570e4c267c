"""The tables of outages, safe modes, and errors in the engine, the inertia and navigation."""

from typing import Annotated, Literal

from campaign.settings.fields import DRAWS, Section, TurnsOn
from campaign.settings.prerequisites import (
    SIX_DOF,
    Prerequisite,
    above_zero,
    before_the_end,
    equals,
)
from campaign.settings.quantity import Quantity, Scalar

_NAVIGATION_SIGMAS = (
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
    "navigation.attitude_sigma_deg",
)
NOISY = Prerequisite("a navigation error above 0", lambda s: s.is_on(*_NAVIGATION_SIGMAS))
_SAFE_MODES = equals("safe_modes.model", "imken")
_IN_FLIGHT = before_the_end(".start_days")
_MISALIGNS, _MISLEADS = TurnsOn("misalignment"), TurnsOn("navigation_error")


def _misalignment(axis: str) -> Quantity:
    return Quantity(f"thrust misalignment about {axis}", "degree", gt=-90, lt=90)


def _inertia_factor(axis: str) -> Quantity:
    return Quantity(f"true over known inertia, {axis}", "1", gt=0)


def _sigma(of: str, units: str, le: float | None = None) -> Quantity:
    return Quantity(f"navigation error in {of}, per axis", units, ge=0, le=le)


class Outage(Section):
    start_days: Annotated[
        Scalar, Quantity("start of the outage", "d", ge=0), above_zero(".duration_days"), _IN_FLIGHT
    ] = 0.0
    duration_days: Annotated[Scalar, Quantity("duration of the outage", "d", ge=0), _IN_FLIGHT] = (
        0.0
    )


class SafeModes(Section):
    model: Annotated[Literal["none", "imken"], DRAWS, TurnsOn("safe_modes")] = "none"
    """`"imken"` draws safe modes at random, from the statistics of past missions."""
    delay_days: Annotated[
        Scalar, Quantity("delay added to each safe mode", "d", ge=0), _SAFE_MODES
    ] = 0.0
    """This is the time that the ground takes to notice and restart."""


class Errors(Section):
    thrust_factor: Annotated[Scalar, Quantity("true over nominal thrust", "1", gt=0)] = 1.0
    exhaust_velocity_factor: Annotated[
        Scalar, Quantity("true over nominal exhaust velocity", "1", gt=0)
    ] = 1.0
    thrust_yaw_deg: Annotated[Scalar, _misalignment("b3"), SIX_DOF, _MISALIGNS] = 0.0
    thrust_pitch_deg: Annotated[Scalar, _misalignment("b2"), SIX_DOF, _MISALIGNS] = 0.0
    inertia_x_factor: Annotated[Scalar, _inertia_factor("b1"), SIX_DOF] = 1.0
    inertia_y_factor: Annotated[Scalar, _inertia_factor("b2"), SIX_DOF] = 1.0
    inertia_z_factor: Annotated[Scalar, _inertia_factor("b3"), SIX_DOF] = 1.0


class Navigation(Section):
    position_sigma_km: Annotated[Scalar | None, _sigma("position", "km"), DRAWS, _MISLEADS] = None
    velocity_sigma_km_s: Annotated[Scalar | None, _sigma("velocity", "km/s"), DRAWS, _MISLEADS] = (
        None
    )
    attitude_sigma_deg: Annotated[
        Scalar | None, _sigma("attitude", "degree", le=10), SIX_DOF, DRAWS, _MISLEADS
    ] = None
    correlation_time_s: Annotated[
        Scalar, Quantity("time between independent navigation errors", "s", ge=10), NOISY
    ] = 3600.0
    """The default is *assumed*."""

    @property
    def has_errors(self) -> bool:
        return any((self.position_sigma_km, self.velocity_sigma_km_s, self.attitude_sigma_deg))
