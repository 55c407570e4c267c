"""From flights to margins: the ways to fail a requirement that come by degrees."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.statistics.limits import Limit, limits, passes
from campaign.settings import Settings
from campaign.studies.requirements import as_tables
from campaign.studies.sizing.margins import Margins, Owners
from campaign.studies.sizing.space import Array
from campaign.studies.variants import Flown
from models.flight.outcome import Outcome

_SUPPLIES = {
    "propellant": Outcome.OUT_OF_PROPELLANT,
    "battery": Outcome.OUT_OF_POWER,
    "max_days": Outcome.TIMEOUT,
}
"""What a flight can run out of, which fails every requirement."""


class Constraint(NamedTuple):
    requirement: str
    name: str
    """That of a limit, such as "max.time_of_flight_days", or of a supply."""
    limit: Limit | None = None


def constraints_of(settings: Settings) -> list[Constraint]:
    """A limit of zero is left out, as on the time outside a band: a pass has no margin to it."""
    given = {
        "propellant": settings.spacecraft.propellant_kg,
        "battery": settings.battery.capacity_kwh,
    }
    supplies = [name for name in _SUPPLIES if given.get(name, True) is not None]

    def of(requirement: str, table: dict) -> Iterator[Constraint]:
        yield from (
            Constraint(requirement, each.name, each) for each in limits(table) if each.value
        )
        yield from (Constraint(requirement, name) for name in supplies)

    return [each for pair in as_tables(settings.requirements).items() for each in of(*pair)]


def owners_of(settings: Settings) -> Owners:
    names = list(settings.requirements)
    return np.array([names.index(each.requirement) for each in constraints_of(settings)])


def margins_of(flown: Flown, settings: Settings) -> Margins:
    """A case fails a requirement here exactly if `verify` would fail it."""
    spare = np.column_stack([_spare(flown, each) for each in constraints_of(settings)])
    owners, tables = owners_of(settings), as_tables(settings.requirements).values()
    lost = [
        ~passes(flown.outcome, flown.values, table) & ~(spare[:, owners == index] < 0).any(axis=1)
        for index, table in enumerate(tables)
    ]
    objective = flown.values[name := settings.sizing.minimize]
    if name not in settings.scalars():
        objective = np.where(flown.arrived, objective, np.nan)
    return Margins(spare, np.column_stack(lost), objective)


def _spare(flown: Flown, constraint: Constraint) -> Array:
    """Over the sum of the limit and the value, which is about half the log of their ratio."""
    values = flown.values
    if (limit := constraint.limit) is not None:
        size = 360.0 if limit.about is not None else abs(limit.value) + abs(values[limit.result])
        return np.where(flown.arrived, limit.margin(values) / size, np.nan)
    if constraint.name == "propellant":
        loaded, used = values["spacecraft.propellant_kg"], values["propellant_kg"]
        spare = (loaded - used) / (loaded + used)
    elif constraint.name == "battery":
        spare = np.maximum(values.get("min_battery_charge", 1.0), 0) / 2
    else:
        allowed, days = values["max_days"], values["time_of_flight_days"]
        spare = np.maximum(allowed - days, 0) / (allowed + days)
    has_run_out = flown.outcome == _SUPPLIES[constraint.name]
    return np.where(flown.arrived, spare, np.where(has_run_out, -np.inf, np.nan))
