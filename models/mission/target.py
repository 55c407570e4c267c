"""The goal of a transfer: its target orbit, and the bounds within which a case has arrived."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import DU_KM
from models.mechanics.elements import Classical
from models.spacecraft.design import Parameters, Records

PAPER_ACCURACY = (1e-7, 1e-6, 1e-8)
"""The bounds on its Ψ: p in DU, e², and tan²(i/2)."""

Bounds = tuple[NDArray[np.float64], NDArray[np.float64]]


def pack_target(goal: Records, onboard: Records, values: Parameters) -> None:
    """As arrival is judged on it, and as the law sees it."""
    bounds, e = arrival_bounds(values), values["target.eccentricity"]
    goal["bounds"] = np.moveaxis(np.array(bounds), -1, 0)
    names = ("inclination", "raan", "argument_of_periapsis")
    i, node, periapsis = (np.radians(values[f"target.{name}_deg"]) for name in names)
    p = values["target.semilatus_rectum_km"] / DU_KM
    pack_orbit(onboard, Classical(p, e, i, node, periapsis, np.nan))
    onboard["target"]["eccentricity_tolerance"] = np.sqrt(bounds.e_squared[1]) - e
    onboard["holds_semimajor_axis"] = ~np.isnan(values["target.semimajor_axis_tolerance_km"])
    for name, key in (("node", "target.raan"), ("periapsis", "target.argument_of_periapsis")):
        onboard[name]["tolerance"] = np.radians(values[f"{key}_tolerance_deg"])
        goal[name] = onboard[name]


def pack_orbit(onboard: Records, orbit: Classical) -> None:
    """The orbit that a law aims for. An angle that is NaN is free."""
    target, inclination = onboard["target"], orbit.inclination
    target["p"], target["eccentricity"] = orbit.p, orbit.eccentricity
    target["cos_inclination"], target["sin_inclination"] = np.cos(inclination), np.sin(inclination)
    for name, angle in (("node", orbit.raan), ("periapsis", orbit.argument_of_periapsis)):
        wanted = onboard[name]
        wanted["is_fixed"], angle = ~np.isnan(angle), np.nan_to_num(angle)
        wanted["cos"], wanted["sin"] = np.cos(angle), np.sin(angle)


class ArrivalBounds(NamedTuple):
    """The least and the most of each, in canonical units."""

    p: Bounds
    inverse_a: Bounds
    e_squared: Bounds
    cos_inclination: Bounds


def _either(tolerance: NDArray[np.float64], given: Bounds, default: Bounds) -> Bounds:
    low, high = np.where(np.isnan(tolerance), default, given)
    return low, high


def arrival_bounds(values: Parameters) -> ArrivalBounds:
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
