"""The physical settings, with the paper's defaults. See `defaults` for one's own spacecraft."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, model_validator

from campaign.limits import MAX_STEPS_PER_CASE
from campaign.settings import alternatives, hardware
from campaign.settings.departure import Departure
from campaign.settings.effects import effects
from campaign.settings.environment import Environment
from campaign.settings.faults import Errors, Navigation, Outage, SafeModes
from campaign.settings.fields import Section
from campaign.settings.guidance import Guidance, Name
from campaign.settings.needs import CHOSEN_LAW, SIX_DOF, TORQUED
from campaign.settings.quantity import Quantity, Scalar
from campaign.settings.spacecraft import Attitude, Spacecraft, Wheels
from campaign.settings.survey import Survey
from campaign.settings.target import Target
from models.flight.batch import MOST_OUTAGES
from models.mechanics.constants import DAY_S, DU_KM, MOON_RADIUS_KM, TU_S

Rule = tuple[NDArray[np.bool_], tuple[str, ...], str]
"""Which cases break a rule, the settings that it ties together, and the cause and cure."""

MOST_DAYS = 3650


def highest_degree(semilatus_rectum_km: Any, eccentricity: Any, period_s: Any) -> Any:
    """Of the harmonics that steps of this period sample twice in each wave, at periapsis."""
    periapsis_rate = (1 + eccentricity) ** 2 / (semilatus_rectum_km / DU_KM) ** 1.5 / TU_S
    return np.pi / (periapsis_rate * period_s)


class Physics(Section):
    """The part of the settings that decides how a case flies."""

    model: Literal["6dof", "point-mass"] = "6dof"
    max_days: Annotated[Scalar, Quantity("longest flight allowed", "d", gt=0, le=MOST_DAYS)] = 70.0
    departure: Departure = Departure()
    target: Target = Target()
    spacecraft: Spacecraft = Spacecraft()
    guidance: Annotated[Guidance, CHOSEN_LAW] = Guidance()
    attitude: Annotated[Attitude, SIX_DOF] = Attitude()
    wheels: Annotated[Wheels, SIX_DOF] = Wheels()
    power: hardware.Power = hardware.Power()
    thrusters: hardware.Thrusters = hardware.Thrusters()
    reaction_control: Annotated[hardware.ReactionControl, SIX_DOF, TORQUED] = (
        hardware.ReactionControl()
    )
    safe_modes: SafeModes = SafeModes()
    outage: Outage = Outage()
    outages: Annotated[dict[Name, Outage], Field(max_length=MOST_OUTAGES - 1)] = {}  # noqa: RUF012
    environment: Environment = Environment()
    errors: Errors = Errors()
    navigation: Navigation = Navigation()

    @model_validator(mode="before")
    @classmethod
    def _drop_replaced(cls, raw: Any, info: ValidationInfo) -> Any:
        is_stored = (info.context or {}).get("stored") and isinstance(raw, Mapping)
        return alternatives.without_replaced(cls, raw) if is_stored else raw

    @model_validator(mode="after")
    def _fill_in_replaced(self) -> Self:
        alternatives.fill_in(self)
        return self

    def effects(self) -> list[str]:
        """Phrases for what acts beyond a point mass under the Moon, Earth and Sun."""
        return effects(Survey(self))

    def engine_at_departure(self, values: Any) -> hardware.DepartureEngine:
        """`values` gives each scalar and the epoch by dotted key, as an array over cases."""
        return hardware.engine_at_departure(self.thrusters, values)

    def rules(self, values: Mapping[str, NDArray[np.float64]]) -> Iterator[Rule]:
        """Rules that tie settings together. NaN, for a value unset or not yet drawn, passes."""
        p, e = "target.semilatus_rectum_km", "target.eccentricity"
        yield (
            values[p] / (1 + values[e]) <= MOON_RADIUS_KM,
            (p, e),
            "the target's periapsis is below the Moon's surface. "
            "Raise the semilatus rectum or lower the eccentricity.",
        )
        yield from self.target.angle_rules(values)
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
            factors = tuple(f"errors.inertia_{axis}_factor" for axis in "xyz")
            yield (
                self.spacecraft.is_impossible(np.stack([values[key] for key in factors], axis=-1)),
                factors,
                "no rigid body has one principal moment above the sum of the other two. "
                "Narrow the factors, or check spacecraft.inertia_kg_m2.",
            )
            spin = "wheels.spin_inertia_kg_m2"
            least_factor = np.min([values[key] for key in factors], axis=0)
            most_spin = self.wheels.most_spin_inertia(self.spacecraft.inertia_kg_m2)
            yield (
                values[spin] >= most_spin * np.fmin(least_factor, 1),
                (spin,),
                "the wheels would have more inertia than the whole spacecraft, of which they are "
                f"part. With this spacecraft.inertia_kg_m2 each has under {most_spin:.3g} kg m². "
                "Check the units, or the wheels' momentum and speed.",
            )
        yield (
            values["max_days"] * DAY_S > MAX_STEPS_PER_CASE * values[step],
            (step, "max_days"),
            f"a case would take more than the limit of {MAX_STEPS_PER_CASE:,} steps. "
            "Lengthen the period or lower max_days.",
        )
        yield from self._model_rules(values)
        yield from hardware.hardware_rules(self.thrusters, values)

    def _model_rules(self, values: Mapping[str, NDArray[np.float64]]) -> Iterator[Rule]:
        wheel, count = "wheels.failed_wheel", len(self.wheels.axes)
        yield (
            (values[wheel] % 1 > 0) | (values[wheel] > count),
            (wheel,),
            f"there is no such wheel. Give a whole number from 1 to {count}, or a choice of them.",
        )
        period, p = "guidance.period_s", "target.semilatus_rectum_km"
        degree = self.environment.gravity_degree
        yield (
            degree > highest_degree(values[p], values["target.eccentricity"], values[period]),
            (period, p),
            f"a step would skip over the harmonics of degree {degree}. "
            "Shorten the period, or lower environment.gravity_degree.",
        )
        if self.guidance.declared.has_final_approach:
            approach = "guidance.approach_time_s"
            yield (
                values[approach] < values[period],
                (approach, period),
                "the final approach cannot be quicker than the guidance period. Lengthen it.",
            )
