"""What the cases of a campaign share, and the types of what each has to itself.

It imports no compiler.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from models.guidance.declaration import CustomLaw

if TYPE_CHECKING:
    from models.environment.terrain import Terrain

MOST_OUTAGES = 16
MOST_THRUSTERS = 64
MOST_OWN_RESULTS = 16

Parameters: TypeAlias = Mapping[str, NDArray[np.float64]]
"""Each scalar setting by its dotted key, along the cases. NaN where it is not given."""
Records: TypeAlias = NDArray[Any]
"""The kernel's records as Python sees them: a structured array along the cases."""


def stacked(values: Parameters, keys: tuple[str, ...]) -> NDArray[np.float64]:
    """(case, key), with zero for a setting that is not given."""
    return np.nan_to_num(np.stack([values[key] for key in keys], axis=-1))


class Switches(NamedTuple):
    """The parts of the model that are on. The kernel skips the work of those that are off."""

    rigid_body: bool = False
    true_equator: bool = False
    mean_elements: bool = False
    eclipses: bool = False
    radiation_pressure: bool = False
    gravity_gradient: bool = False
    external_torque: bool = False
    unloading: bool = False
    misalignment: bool = False
    navigation_error: bool = False
    pacing: bool = False
    sparing_slews: bool = False
    power: bool = False
    sun_pointing: bool = False
    battery: bool = False
    gimbal: bool = False
    thruster_failure: bool = False
    duty_cycle: bool = False
    restart_delay: bool = False
    reaction_control: bool = False
    safe_modes: bool = False
    terrain: bool = False
    band: bool = False
    companion: bool = False
    meeting: bool = False
    adaptive_step: bool = False


class Goal(StrEnum):
    """What a phase is for."""

    TRANSFER = "transfer"
    COAST = "coast"
    KEEP = "keep"
    MEET = "meet"
    DISPOSE = "dispose"


@dataclass(frozen=True)
class Phase:
    """One part of a mission, and what it has in place of the design's own choices."""

    name: str
    goal: Goal
    on: Switches
    gravity_degree: int
    inertia_kg_m2: NDArray[np.float64]
    keys: Mapping[str, str]
    """For each of its scalar settings, such as `days` or `target.eccentricity`, the key under
    which the cases have it."""


@dataclass(frozen=True)
class OwnResult:
    """A user's result. Its text travels with the batch, so workers need no copy of the file."""

    name: str
    path: str
    source: str
    function: str
    reduce: str
    units: str
    long_name: str


@dataclass(frozen=True)
class Design:
    """The choice of models, and the settings that are arrays."""

    on: Switches
    law: str | CustomLaw
    inertia_kg_m2: NDArray[np.float64]
    """3 × 3, body axes."""
    wheel_axes: NDArray[np.float64]
    """One unit vector per row, body axes."""
    gravity: NDArray[np.float64] | None = None
    """Fully normalised coefficients (C or S, degree, order), for canonical units. They reach the
    highest degree of any phase."""
    aims_angles: bool = False
    """Whether the target fixes its node or its argument of periapsis."""
    throttle_table: NDArray[np.float64] | None = None
    """A thruster's levels, as `models.spacecraft.propulsion.throttle_table` gives them."""
    reports_nearness: bool = False
    """Whether the results say how near a case came to an impact or an escape."""
    phases: tuple[Phase, ...] = ()
    """Flown in turn. With none, the mission is one transfer to the target."""
    array_axis: tuple[float, ...] = (0.0, 1.0, 0.0)
    """The unit vector about which the solar array turns, in body axes."""
    own_results: tuple[OwnResult, ...] = ()
    has_mass_model: bool = False
    has_tank: bool = False
    """Whether the propellant that is loaded is given, and not assumed."""
    overdraws_tank: bool = False
    """Whether a flight goes on when its tank is empty, so that a study learns how much it needs."""

    @property
    def has_users_code(self) -> bool:
        return isinstance(self.law, CustomLaw) or bool(self.own_results)

    @property
    def needs_orientation(self) -> bool:
        switches = (self.on, *(phase.on for phase in self.phases))
        return self.gravity is not None or any(on.true_equator or on.terrain for on in switches)

    @property
    def has_companion(self) -> bool:
        return self.on.companion or any(phase.on.companion for phase in self.phases)

    def has_phase(self, goal: Goal) -> bool:
        return any(phase.goal == goal for phase in self.phases)

    def during(self, phase: Phase) -> "Design":
        size = phase.gravity_degree + 1
        return replace(
            self,
            on=phase.on,
            law=self.law if phase.goal == Goal.TRANSFER else _LAWS[phase.goal],
            inertia_kg_m2=phase.inertia_kg_m2,
            gravity=None if self.gravity is None or size == 1 else self.gravity[:, :size, :size],
        )


_LAWS = {
    Goal.COAST: "keeping",
    Goal.KEEP: "keeping",
    Goal.MEET: "meeting",
    Goal.DISPOSE: "disposal",
}


class Model(NamedTuple):
    """A design as the kernel reads it: what is the same in every lane."""

    on: Switches
    gravity_degree: int
    gravity_terms: NDArray[np.float64]
    gravity_grid: NDArray[np.float32]
    terrain: "Terrain"
    own_results: NDArray[np.int64]
    """For each of the user's: the function's address, and 1 if only its last value is wanted."""
    steer_address: int = 0
    update_address: int = 0
    """Zero for a law with no memory."""
    is_law_smooth: bool = False
    wheel_count: int = 0
    is_diagonal: bool = False
    """Whether the inertia is: the body's axes are then its principal ones."""
