"""The [power] and [battery] tables."""

from typing import Annotated, Any, Final, Literal

from pydantic import field_validator

from campaign.settings.fields import Section, TurnsOn, Vector, number_array
from campaign.settings.prerequisites import SIX_DOF, Prerequisite, is_set
from campaign.settings.quantity import Quantity, Scalar

FREE: Final = "free"
"""The axis of an array that has two, and so faces the Sun in any attitude."""

_ARRAY = is_set("power.array_kw")
_LOAD = Prerequisite(
    "thrusters.table, power.engine_kw or battery.capacity_kwh",
    lambda s: (
        s.is_on("thrusters.table") or s.has("power.engine_kw") or s.has("battery.capacity_kwh")
    ),
)
_NO_TABLE = Prerequisite(
    "an engine that has no thrusters.table",
    lambda s: not s.is_on("thrusters.table"),
)
_DRAINED = Prerequisite("power.bus_kw above 0", lambda s: s["power.bus_kw"] > 0)


class Power(Section):
    array_kw: Annotated[
        Scalar | None,
        Quantity("array output at departure and 1 au", "kW", gt=0),
        _LOAD,
        TurnsOn("power"),
    ] = None
    """Without it, power is unlimited."""
    array_axis: Annotated[Literal["free"] | Vector, SIX_DOF, _ARRAY] = (0.0, 1.0, 0.0)
    """The one axis about which the array turns, in body axes. A `"free"` array has two, and faces
    the Sun in any attitude."""
    bus_kw: Annotated[Scalar, Quantity("power for the bus", "kW", ge=0), _ARRAY] = 0.0
    """The thrusters get what is left."""
    engine_kw: Annotated[
        Scalar | None, Quantity("power for the engine", "kW", gt=0), _NO_TABLE, _ARRAY
    ] = None
    """It is for an engine with no throttle table, which stops when it is offered less."""
    decay_per_year: Annotated[
        Scalar, Quantity("share of the array's output lost in a year", "1", ge=0, lt=1), _ARRAY
    ] = 0.0

    @field_validator("array_axis", mode="before")
    @classmethod
    def _word_or_direction(cls, raw: Any) -> Any:
        if raw == FREE:
            return raw
        form = f'a direction in body axes, such as [0, 1, 0], or "{FREE}"'
        axis = number_array(raw, form)
        if axis.shape != (3,) or not axis.any():
            raise ValueError(f"this is no direction. Give {form}.")
        return axis.tolist()


class Battery(Section):
    capacity_kwh: Annotated[
        Scalar | None,
        Quantity("battery capacity", "kW h", gt=0),
        _ARRAY,
        _DRAINED,
        TurnsOn("battery"),
    ] = None
    """Without it, the bus is taken to survive any shadow."""
    max_charge_kw: Annotated[
        Scalar | None,
        Quantity("largest power for recharging", "kW", gt=0),
        is_set("battery.capacity_kwh"),
    ] = None
    """Without it, the battery takes all that the bus leaves until it is full."""
