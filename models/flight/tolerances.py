"""What counts as arrival."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiler.records import dtype_of
from models.guidance.orbit import TargetAngle
from models.mechanics.constants import DU_KM
from models.spacecraft.named_arrays import Records

PAPER_ACCURACY = (1e-7, 1e-6, 1e-8)
"""The bounds on its Ψ: p in DU, e², and tan²(i/2)."""

Bounds = tuple[NDArray[np.float64], NDArray[np.float64]]


class ArrivalBounds(NamedTuple):
    """The least and the most of each, in canonical units."""

    p: Bounds
    inverse_a: Bounds
    e_squared: Bounds
    cos_inclination: Bounds


def _either(tolerance: NDArray[np.float64], given: Bounds, default: Bounds) -> Bounds:
    low, high = np.where(np.isnan(tolerance), default, given)
    return low, high


def arrival_bounds(values: Mapping[str, NDArray[np.float64]]) -> ArrivalBounds:
    """A tolerance that is not given is the paper's.

    A tolerance on the semimajor axis replaces the paper's on p.
    """
    p, e = values["target.semilatus_rectum_km"] / DU_KM, values["target.eccentricity"]
    i = np.radians(values["target.inclination_deg"])
    dp = values["target.semilatus_rectum_tolerance_km"] / DU_KM
    da = values["target.semimajor_axis_tolerance_km"] / DU_KM
    de = values["target.eccentricity_tolerance"]
    di = np.radians(values["target.inclination_tolerance_deg"])
    psi_1, psi_2, psi_3 = PAPER_ACCURACY

    dp = np.where(np.isnan(dp), np.where(np.isnan(da), psi_1, np.inf), dp)
    a, unbounded = p / (1 - e**2), np.full_like(p, np.inf)
    secant_squared = 1 + np.tan(i / 2) ** 2
    return ArrivalBounds(
        (p - dp, p + dp),
        _either(da, (1 / (a + da), 1 / np.maximum(a - da, 1e-9)), (-unbounded, unbounded)),
        _either(de, (np.maximum(e - de, 0) ** 2, (e + de) ** 2), (e**2 - psi_2, e**2 + psi_2)),
        _either(
            di,
            (np.where(i + di < np.pi, np.cos(i + di), -2), np.where(i > di, np.cos(i - di), 2)),
            (2 / (secant_squared + psi_3) - 1, 2 / (secant_squared - psi_3) - 1),
        ),
    )


def target_angles(values: Mapping[str, NDArray[np.float64]]) -> tuple[Records, Records]:
    """The node and the argument of periapsis, as records of `TargetAngle`."""

    def packed(name: str) -> Records:
        angle = np.radians(values[f"target.{name}_deg"])
        records = np.zeros(len(angle), dtype_of(TargetAngle))
        records["is_fixed"], angle = ~np.isnan(angle), np.nan_to_num(angle)
        records["cos"], records["sin"] = np.cos(angle), np.sin(angle)
        records["tolerance"] = np.radians(values[f"target.{name}_tolerance_deg"])
        return records

    return packed("raan"), packed("argument_of_periapsis")
