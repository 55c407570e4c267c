"""The physical settings, with the paper's defaults. See `defaults` for one's own spacecraft."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from campaign.limits import MAX_DAYS, MAX_STEPS_PER_CASE
from campaign.settings import alternatives
from campaign.settings.fields import Rule, Section
from campaign.settings.mission import INHERITED, mission_rules
from campaign.settings.prerequisites import SIX_DOF, TORQUED, TORQUES, EffectiveSettings
from campaign.settings.quantity import Quantity, Scalar
from campaign.settings.sections.attitude import (
    GIMBAL_WORKS,
    Attitude,
    Gimbal,
    ReactionControl,
    Wheels,
)
from campaign.settings.sections.departure import Departure
from campaign.settings.sections.disturbances import NOISY, Errors, Navigation, Outage, SafeModes
from campaign.settings.sections.environment import Environment
from campaign.settings.sections.guidance import Guidance, Name
from campaign.settings.sections.mass import Mass
from campaign.settings.sections.orbit import shape_rules
from campaign.settings.sections.phases import Phases
from campaign.settings.sections.power import FREE, Battery, Power
from campaign.settings.sections.spacecraft import Spacecraft, Thrusters
from campaign.settings.sections.target import Target
from models.environment.resolution import highest_degree
from models.mechanics.constants import DAY_S
from models.spacecraft.design import MOST_OUTAGES


class Physics(Section):
    """The part of the settings that decides how a case flies."""

    model: Literal["6dof", "point-mass"] = "6dof"
    """A rigid body that reaction wheels turn, or a point mass with no attitude."""
    max_days: Annotated[Scalar, Quantity("longest flight allowed", "d", gt=0, le=MAX_DAYS)] = 70.0
    """A case that has not completed its mission by then ends as a `timeout`."""
    departure: Departure = Departure()
    target: Annotated[Target, INHERITED] = Target()
    phases: Phases = {}  # noqa: RUF012
    spacecraft: Spacecraft = Spacecraft()
    guidance: Guidance = Guidance()
    attitude: Annotated[Attitude, SIX_DOF] = Attitude()
    wheels: Annotated[Wheels, SIX_DOF] = Wheels()
    power: Power = Power()
    battery: Battery = Battery()
    thrusters: Thrusters = Thrusters()
    gimbal: Annotated[Gimbal, SIX_DOF, GIMBAL_WORKS] = Gimbal()
    reaction_control: Annotated[ReactionControl, SIX_DOF, TORQUED] = ReactionControl()
    mass: Mass = Mass()  # After the wheels, whose converted settings it weighs.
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
        return effects(EffectiveSettings(self))

    def step_rule(self, values: Mapping[str, Any]) -> Rule:
        """The one rule that holds for stored cases too, which may have flown under laxer ones."""
        step = "attitude.period_s" if self.model == "6dof" else "guidance.period_s"
        return (
            values["max_days"] * DAY_S > MAX_STEPS_PER_CASE * values[step],
            (step, "max_days"),
            f"a case would take more than the limit of {MAX_STEPS_PER_CASE:,} steps. "
            "Lengthen the period or lower max_days.",
        )

    def rules(self, values: alternatives.Values) -> Iterator[Rule]:
        """Rules that tie settings together. NaN, for a value unset or not yet drawn, passes."""
        p, e = "target.semilatus_rectum_km", "target.eccentricity"
        yield from mission_rules(self, values)
        if self.departure.elements is not None:
            yield from shape_rules(values, "departure.elements")
        propellant, mass = "spacecraft.propellant_kg", "spacecraft.mass_kg"
        yield (
            values[propellant] >= values[mass],
            (propellant, mass),
            "the mass includes the propellant. Load less propellant than the mass.",
        )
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
            later = (phase.inertia_kg_m2 for phase in self.phases.values())
            inertias = (self.spacecraft.inertia_kg_m2, *later)
            most_spin = min(map(self.wheels.most_spin_inertia, filter(None, inertias)))
            yield (
                values[spin] >= most_spin * np.fmin(least_factor, 1),
                (spin,),
                "the wheels would have more inertia than the whole spacecraft, of which they are "
                f"part. With this spacecraft.inertia_kg_m2 each has under {most_spin:.3g} kg m². "
                "Check the units, or the wheels' momentum and speed.",
            )
            arm, along = "gimbal.arm_m", "spacecraft.thrust_offset_x_m"
            yield (
                values[along] >= values[arm],
                (along, arm),
                "the gimbal's pivot would not be behind the centre of mass. Check both.",
            )
        yield self.step_rule(values)
        wheel, count = "wheels.failed_wheel", len(self.wheels.axes)
        yield (
            (values[wheel] % 1 > 0) | (values[wheel] > count),
            (wheel,),
            f"there is no such wheel. Give a whole number from 1 to {count}, or a choice of them.",
        )
        # A mission's phases shorten their own steps.
        period, degree = "guidance.period_s", 0 if self.phases else self.environment.gravity_degree
        yield (
            degree > highest_degree(values[p], values[e], values[period]),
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
        yield from self.thrusters.rules(values)


def effects(effective: EffectiveSettings) -> list[str]:
    """Phrases for all that acts on the flights, beyond the gravity of three point masses."""
    inertia = effective.keys_like("errors.inertia_")
    errors = {
        "engine": [key for key in effective.keys_like("errors.") if key not in inertia],
        "inertia": inertia,
    }
    erring = " and ".join(part for part in errors if effective.is_changed(*errors[part]))
    switches = {
        "attitude dynamics and wheels": effective["model"] == "6dof",
        "engine outages": effective.is_on(*effective.keys_like("outage", ".duration_days")),
        "gravity harmonics": effective.is_on("environment.gravity_degree"),
        "the true lunar equator": effective["target.equator"] == "true",
        "terrain": effective.is_on("environment.terrain"),
        "eclipses": effective.is_on("environment.eclipses"),
        "solar radiation pressure": effective.is_on("spacecraft.reflectivity"),
        "external torques": effective.is_on(*TORQUES),
        f"{erring} errors": bool(erring),
        "navigation errors": NOISY.holds(effective),
        "dispersion of the departure state": effective.settings.departure.covariance is not None,
        "a wheel failure": effective.is_changed("wheels.failure_days"),
        "power that varies": effective.is_on("power.array_kw"),
        "an array that must be pointed": effective.is_on("power.array_axis")
        and effective["power.array_axis"] != FREE,
        "a battery": effective.is_on("battery.capacity_kwh"),
        "a gimbal": effective.is_changed("gimbal.range_deg"),
        "a thruster failure": effective.is_changed("thrusters.failure_days"),
        "a duty cycle": effective.is_changed("thrusters.duty_cycle"),
        "a restart delay": effective.is_on("thrusters.restart_delay_s"),
        "safe modes": effective.is_on("safe_modes.model"),
        "reaction-control propellant": effective.is_on("reaction_control.thrust_n"),
    }
    return [effect for effect, is_on in switches.items() if is_on]
