"""The [mass] table, by which a larger array, battery, tank or wheel is a heavier spacecraft."""

from collections.abc import Mapping
from typing import Annotated, Any

from campaign.settings.alternatives import InPlaceOf
from campaign.settings.fields import Section
from campaign.settings.prerequisites import Prerequisite
from campaign.settings.quantity import Quantity, Scalar
from models.spacecraft.mass import FIXED, OPTIONAL, PROPELLANT, TOTAL, mass_parts


def _total_kg(values: Mapping[str, Any]) -> Any:
    return sum(mass_parts(values).values())


_BY_PARTS = InPlaceOf({TOTAL: _total_kg}, together_with=(FIXED,), optional=OPTIONAL)


def _with(key: str) -> Prerequisite:
    return Prerequisite(key, lambda s: s.has(key))


class Mass(Section):
    fixed_kg: Annotated[Scalar | None, Quantity("fixed mass", "kg", gt=0), _BY_PARTS] = None
    """It is all that the other keys leave out: the payload, any cargo, and the structure."""
    array_kg_per_kw: Annotated[
        Scalar | None,
        Quantity("mass of the array for each kW", "kg/kW", ge=0),
        _BY_PARTS,
        _with("power.array_kw"),
    ] = None
    battery_kg_per_kwh: Annotated[
        Scalar | None,
        Quantity("mass of the battery for each kW h", "kg/(kW h)", ge=0),
        _BY_PARTS,
        _with("battery.capacity_kwh"),
    ] = None
    tank_fraction: Annotated[
        Scalar | None,
        Quantity("mass of the tank over that of its propellant", "1", ge=0),
        _BY_PARTS,
        _with(PROPELLANT),
    ] = None
    thruster_kg: Annotated[
        Scalar | None, Quantity("mass of each thruster", "kg", ge=0), _BY_PARTS
    ] = None
    """Include its power processing unit."""
    wheel_kg_per_n_m_s: Annotated[
        Scalar | None,
        Quantity("mass of each wheel for each N m s that it holds", "kg/(N m s)", ge=0),
        _BY_PARTS,
    ] = None
    """The wheels count even if the spacecraft flies as a point mass."""
