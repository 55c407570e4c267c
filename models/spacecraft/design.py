"""What the cases of a campaign share, and the types of what each has to itself.

It imports no compiler.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from models.guidance.declaration import CustomLaw

MOST_OUTAGES = 16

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
    thruster_failure: bool = False
    duty_cycle: bool = False
    restart_delay: bool = False
    reaction_control: bool = False
    safe_modes: bool = False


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
    """Fully normalised coefficients (C or S, degree, order), for canonical units."""
    aims_angles: bool = False
    """Whether the target fixes its point or its argument of periapsis."""
    throttle_table: NDArray[np.float64] | None = None
    """A thruster's levels, as `models.spacecraft.propulsion.throttle_table` gives them."""
    reports_nearness: bool = False
    """Whether the results say how near a case came to an impact or an escape."""

    @property
    def needs_orientation(self) -> bool:
        return self.gravity is not None or self.on.true_equator


class Model(NamedTuple):
    """A design as the kernel reads it: what is the same in every lane."""

    on: Switches
    gravity_degree: int
    gravity_terms: NDArray[np.float64]
    steer_address: int = 0
    update_address: int = 0
    """Zero for a law with no memory."""
    wheel_count: int = 0
    is_diagonal: bool = False
    """Whether the inertia is: the body's axes are then its principal ones."""
