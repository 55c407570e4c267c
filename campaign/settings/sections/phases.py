"""The [[phases]] of a mission. In a file they are a list, and everywhere else they go by name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from campaign.limits import MAX_DAYS, MAX_PHASES
from campaign.settings.fields import InputFile, Section
from campaign.settings.prerequisites import HARMONICS, SIX_DOF, Prerequisite
from campaign.settings.quantity import VARIATIONS, Quantity, Scalar
from campaign.settings.sections.departure import GATEWAY_ID, NaifId, spk_in
from campaign.settings.sections.environment import Degree
from campaign.settings.sections.spacecraft import Inertia
from campaign.settings.sections.target import PhaseTarget
from models.errors import InputError
from models.spacecraft.design import Goal

_GOALS = 'a target, days for a stay, meet = "gateway", or dispose = "impact"'
_MEET = Prerequisite("{table}.meet", lambda s: s[".meet"] is not None)


class Keep(Section):
    min_altitude_km: Annotated[Scalar, Quantity("bottom of the band", "km", gt=0)]
    """Like the top, it is measured from the Moon's mean sphere."""
    max_altitude_km: Annotated[Scalar, Quantity("top of the band", "km", gt=0, le=100_000)]


class Phase(Section):
    target: PhaseTarget | None = None
    days: Annotated[Scalar | None, Quantity("length of the stay", "d", ge=0, le=MAX_DAYS)] = None
    """The phase is then a stay. The spacecraft coasts, unless there is a band to keep."""
    keep: Keep | None = None
    meet: Annotated[Path | str | None, InputFile(keywords=("gateway",))] = None
    """The goal is then to meet the built-in Gateway, or the trajectory in this file."""
    distance_km: Annotated[Scalar, Quantity("distance of the meeting", "km", gt=0), _MEET] = 50.0
    """The phase ends once the spacecraft is within both this and `speed_m_s`."""
    speed_m_s: Annotated[Scalar, Quantity("relative speed of the meeting", "m/s", gt=0), _MEET] = (
        1.0
    )
    keep_out_km: Annotated[Scalar, Quantity("radius of the keep-out sphere", "km", ge=0), _MEET] = (
        10.0
    )
    """A case that comes nearer ends as `too_close`."""
    naif_id: Annotated[NaifId, spk_in(".meet")] = GATEWAY_ID
    """The body to read from the kernel."""
    dispose: Literal["impact"] | None = None
    """The goal is then to reach the ground."""
    drop_kg: Annotated[Scalar | None, Quantity("cargo dropped", "kg", ge=0)] = None
    """It leaves as the phase begins, and is part of `spacecraft.mass_kg` until then."""
    inertia_kg_m2: Annotated[Inertia | None, SIX_DOF] = None
    """The inertia from this phase on. By default it stays as it was."""
    gravity_degree: Annotated[Degree | None, HARMONICS] = None
    """It replaces `environment.gravity_degree` in this phase."""

    @model_validator(mode="after")
    def _check_goal(self) -> Self:
        goals = [
            name
            for name in ("target", "days", "meet", "dispose")
            if getattr(self, name) is not None
        ]
        if len(goals) > 1:
            raise ValueError(
                f"it has two goals, {goals[0]} and {goals[1]}. Give each a phase of its own."
            )
        if self.keep is not None and self.days is None:
            raise ValueError("keep is for a stay. Give it a phase of its own, with days.")
        if not goals:
            raise ValueError(f"it has no goal. Give it {_GOALS}.")
        if self.target is not None and self.target.eccentricity and not self.target.has_size:
            raise ValueError("its target has an eccentricity and no size. Add semimajor_axis_km.")
        return self

    @property
    def goal(self) -> Goal:
        if self.days is not None:
            return Goal.COAST if self.keep is None else Goal.KEEP
        if self.meet is not None:
            return Goal.MEET
        return Goal.TRANSFER if self.target is not None else Goal.DISPOSE


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,39}", name) or name in VARIATIONS:
        raise ValueError(
            f'"{name}" cannot name a phase. Use up to 40 letters, digits, underscores and hyphens, '
            "and no word for a dispersion."
        )
    return name


def by_name(phases: Any) -> Any:
    """A file's list of phases as a table of them, in the same order. Anything else stays."""
    if not isinstance(phases, list | tuple):
        if isinstance(phases, Mapping) and isinstance(phases.get("name"), str):
            raise InputError("phases: [phases] is one table. Write [[phases]] above each phase.")
        return phases
    named: dict[str, Any] = {}
    for number, phase in enumerate(phases, start=1):
        if not isinstance(phase, Mapping) or not isinstance(name := phase.get("name"), str | int):
            raise InputError(f'phases: phase {number} has no name. Give it one, as name = "stay".')
        if (name := str(name).strip()).casefold() in map(str.casefold, named):
            raise InputError(f'phases: the name "{name}" is used twice. Give each phase its own.')
        named[name] = {key: value for key, value in phase.items() if key != "name"}
    return named


def as_list(phases: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [{"name": name, **phase} for name, phase in phases.items()]


def _check_order(phases: dict[str, Phase]) -> dict[str, Phase]:
    for name in list(phases)[:-1]:
        if phases[name].goal == Goal.DISPOSE:
            raise ValueError(f'"{name}" ends on the ground, so nothing can follow it. Put it last.')
    return phases


Phases = Annotated[
    dict[Annotated[str, AfterValidator(_checked_name)], Phase],
    Field(max_length=MAX_PHASES),
    AfterValidator(_check_order),
]
