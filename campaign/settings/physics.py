"""The physical settings. The defaults are the paper's nominal spacecraft."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from campaign.limits import MAX_STEPS_PER_CASE
from campaign.settings.departure import Departure
from campaign.settings.environment import Environment
from campaign.settings.faults import Errors, Navigation, Outage
from campaign.settings.fields import Section, marked_fields
from campaign.settings.guidance import Guidance, Name
from campaign.settings.quantity import Quantity, Scalar
from campaign.settings.spacecraft import Attitude, Spacecraft, Wheels
from campaign.settings.target import Target
from models.constants import DAY_S, DU_KM, MOON_RADIUS_KM, TU_S
from models.flight.batch import MOST_OUTAGES

Rule = tuple[NDArray[np.bool_], tuple[str, ...], str]
"""Which cases break a rule, the settings that it ties together, and the cause and cure."""


class Physics(Section):
    """The part of the settings that decides how a case flies."""

    model: Literal["6dof", "point-mass"] = "6dof"
    max_days: Annotated[Scalar, Quantity("longest flight allowed", "d", gt=0, le=3650)] = 70.0
    departure: Departure = Departure()
    target: Target = Target()
    spacecraft: Spacecraft = Spacecraft()
    guidance: Guidance = Guidance()
    attitude: Attitude = Attitude()
    wheels: Wheels = Wheels()
    outage: Outage = Outage()
    outages: Annotated[dict[Name, Outage], Field(max_length=MOST_OUTAGES - 1)] = {}  # noqa: RUF012
    environment: Environment = Environment()
    errors: Errors = Errors()
    navigation: Navigation = Navigation()

    def effects(self) -> list[str]:
        """Phrases for what is switched on beyond a point mass under the Moon, Earth and Sun."""
        outages = (self.outage, *self.outages.values())
        offsets = (
            value for key, _, value in marked_fields(self.spacecraft, Quantity) if "offset" in key
        )
        switches = {
            "attitude dynamics and wheels": self.model == "6dof",
            "engine outages": any(outage.duration_days != 0 for outage in outages),
            "gravity harmonics": self.environment.gravity_degree > 0,
            "the true lunar equator": self.target.equator == "true",
            "eclipses": self.environment.eclipses,
            "solar radiation pressure": self.environment.radiation_pressure,
            "external torques": self.environment.gravity_gradient or any(offsets),
            "engine and inertia errors": self.errors.has_hardware_errors,
            "navigation errors": self.navigation.has_errors,
            "dispersion of the departure state": self.departure.covariance is not None,
            "a wheel failure": self.wheels.failure_days is not None,
        }
        return [effect for effect, is_on in switches.items() if is_on]

    def rules(self, values: Mapping[str, NDArray[np.float64]]) -> Iterator[Rule]:
        """Rules that tie settings together. NaN, for a value unset or not yet drawn, passes."""
        p, e = "target.semilatus_rectum_km", "target.eccentricity"
        yield (
            values[p] / (1 + values[e]) <= MOON_RADIUS_KM,
            (p, e),
            "the target's periapsis is below the Moon's surface. "
            "Raise the semilatus rectum or lower the eccentricity.",
        )
        propellant, mass = "spacecraft.propellant_kg", "spacecraft.mass_kg"
        yield (
            values[propellant] >= values[mass],
            (propellant, mass),
            "the mass includes the propellant. Load less propellant than the mass.",
        )
        step = "guidance.period_s"
        if self.model == "6dof":
            step = "attitude.period_s"
            yield (
                values[step] > values["guidance.period_s"],
                (step, "guidance.period_s"),
                "attitude control cannot run more slowly than guidance. Lower attitude.period_s.",
            )
        yield (
            values["max_days"] * DAY_S > MAX_STEPS_PER_CASE * values[step],
            (step, "max_days"),
            f"a case would take more than the limit of {MAX_STEPS_PER_CASE:,} steps. "
            "Lengthen the period or lower max_days.",
        )
        yield from self._model_rules(values)

    def _model_rules(self, values: Mapping[str, NDArray[np.float64]]) -> Iterator[Rule]:
        wheel, count = "wheels.failed_wheel", len(self.wheels.axes)
        yield (
            (values[wheel] % 1 > 0) | (values[wheel] > count),
            (wheel,),
            f"there is no such wheel. Give a whole number from 1 to {count}, or a choice of them.",
        )
        period, p = "guidance.period_s", "target.semilatus_rectum_km"
        degree = self.environment.gravity_degree
        periapsis_rate = (
            (1 + values["target.eccentricity"]) ** 2 / (values[p] / DU_KM) ** 1.5 / TU_S
        )
        yield (
            degree * periapsis_rate * values[period] > np.pi,
            (period, p),
            f"a step would skip over the harmonics of degree {degree}. "
            "Shorten the period, or lower environment.gravity_degree.",
        )
        if self.guidance.law in ("q-law", "perilune"):
            approach = "guidance.approach_time_s"
            yield (
                values[approach] < values[period],
                (approach, period),
                "the final approach cannot be quicker than the guidance period. Lengthen it.",
            )
