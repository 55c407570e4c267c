"""The built-in laws' gains. The settings, and the manual's tables of them, are made from these."""

from typing import NamedTuple

from models.compiler import Real
from models.guidance.declaration import Gain


class LyapunovGains(NamedTuple):
    """The defaults are the paper's."""

    k1: Real = Gain(
        0.0338,
        "gain on the semilatus rectum",
        "The `lyapunov` law's gain on the error in p, in canonical units",
        ge=0,
    )
    k2: Real = Gain(
        813.373,
        "gain on the eccentricity",
        "The `lyapunov` law's gain on the error in e², in canonical units",
        ge=0,
    )
    k3: Real = Gain(
        1.286,
        "gain on the inclination",
        "The `lyapunov` law's gain on the error in tan²(i/2), in canonical units",
        ge=0,
    )


class QLawGains(NamedTuple):
    eccentricity_weight: Real = Gain(
        1.0,
        "weight on the eccentricity",
        "W_e, the weight in Q of the error in eccentricity. The semimajor axis has weight 1.",
        ge=0,
    )
    inclination_weight: Real = Gain(
        1.0, "weight on the inclination", "W_i, the weight in Q of the error in inclination", ge=0
    )
    periapsis_weight: Real = Gain(
        1.0,
        "weight on the periapsis penalty",
        "W_P, the weight in Q of the penalty for a low periapsis, exp(k (1 − r_p / r_min))",
        ge=0,
    )
    periapsis_steepness: Real = Gain(
        100.0,
        "steepness of the periapsis penalty",
        "k, which sets how sharply the periapsis penalty rises",
        ge=0,
        is_tuned=False,
    )
    min_periapsis_km: Real = Gain(
        1787.4,
        "least periapsis radius",
        "r_min, the periapsis radius from the Moon's centre at which the penalty reaches 1",
        units="km",
        gt=0,
        is_tuned=False,
    )
    absolute_effectivity: Real = Gain(
        0.0,
        "absolute effectivity below which to coast",
        "The engine coasts where Q would fall at under this share of its best rate on the orbit",
        ge=0,
        lt=1,
        is_tuned=False,
    )
    relative_effectivity: Real = Gain(
        0.0,
        "relative effectivity below which to coast",
        "The engine coasts where the rate at which Q would fall is less than this share of the way "
        "from its worst on the orbit to its best",
        ge=0,
        lt=1,
        is_tuned=False,
    )


class PeriluneGains(NamedTuple):
    """The defaults are empirical: they were fitted to the paper's spacecraft and target."""

    eccentricity_weight: Real = Gain(
        4.1,
        "weight on the eccentricity",
        "w_e, the weight of the error in eccentricity in the Δv to go",
        ge=0,
    )
    inclination_weight: Real = Gain(
        1.7,
        "weight on the inclination",
        "w_i, the weight of the error in inclination in the Δv to go",
        ge=0,
    )
    periapsis_weight: Real = Gain(
        10.0,
        "weight on a low periapsis",
        "How hard the law raises a periapsis that is below the target's",
        ge=0,
    )
    gravity_weight: Real = Gain(
        0.042,
        "thrust over gravity at which far terms are half on",
        "The ratio of thrust to the Moon's gravity at which the far-field terms have half strength",
        ge=0,
    )
    far_eccentricity_weight: Real = Gain(
        1.1,
        "decay of the eccentricity weight far out",
        "Far from the Moon, w_e is divided by the exponential of this",
        ge=0,
    )
    far_inclination_weight: Real = Gain(
        0.17,
        "decay of the inclination weight far out",
        "Far from the Moon, w_i is divided by the exponential of this",
        ge=0,
    )
    elongation_weight: Real = Gain(
        1.9,
        "decay of the eccentricity weight with its error",
        "w_e is divided by the exponential of this times the size of the error in eccentricity",
        ge=0,
    )
    spiral_weight: Real = Gain(
        1.4,
        "decay of the forced eccentricity far out",
        "The ratio of the Moon's gravity to thrust at which the law allows for only half of the "
        "eccentricity that its own braking forces",
        ge=0,
    )
    apsis_weight: Real = Gain(
        0.15,
        "weight on radial thrust at the apsides",
        "Far-field term that thrusts inward near periapsis and outward near apoapsis",
        ge=0,
    )
    climb_weight: Real = Gain(
        0.28,
        "weight on forward thrust while climbing",
        "Far-field term that thrusts forward while climbing and backward while falling",
        ge=0,
    )
    lift_weight: Real = Gain(
        0.76,
        "weight on forward thrust near apoapsis",
        "Far-field term that thrusts forward, most near apoapsis, to lift the periapsis",
        ge=0,
    )
    tide_shear_weight: Real = Gain(
        0.11,
        "weight on thrust along the line to the Earth",
        "Far-field term that thrusts along the line from the Moon to the Earth",
        ge=0,
    )
    tide_torque_weight: Real = Gain(
        0.33,
        "weight on the tide's change of eccentricity",
        "Far-field term that turns the orbit so that the Earth's tide lowers its eccentricity",
        ge=0,
    )
    tide_alignment_weight: Real = Gain(
        0.62,
        "weight on aligning the apsides with the Earth",
        "Far-field term that turns the line of apsides toward the line to the Earth",
        ge=0,
    )


class PredictiveGains(NamedTuple):
    """The defaults are empirical, but for the weight on the plane, which is Edelbaum's (π/2)²."""

    eccentricity_weight: Real = Gain(
        2.2,
        "weight on the eccentricity",
        "w_e, the weight that the feedback gives to the error in the eccentricity vector",
        gt=0,
    )
    inclination_weight: Real = Gain(
        2.47,
        "weight on the plane",
        "w_i, the weight that the feedback gives to the error in the orbit's plane",
        gt=0,
    )
    periapsis_weight: Real = Gain(
        10.0,
        "weight on a low periapsis",
        "How hard the law raises a periapsis that is below the target's or near the ground. "
        "0 turns that protection off.",
        ge=0,
    )
    coasting_acceleration_m_s2: Real = Gain(
        1.5e-3,
        "thrust over mass at which coasting is half on",
        "The thrust over mass at which the threshold for coasting is half of its highest. "
        "Lower it to coast more, which saves propellant and takes longer.",
        units="m/s2",
        gt=0,
        is_tuned=False,
    )
    horizon_factor: Real = Gain(
        1.0,
        "factor on the planning horizon",
        "Multiplies the horizon, the time that each forecast looks ahead",
        ge=0.1,
        le=10,
    )
    search_factor: Real = Gain(
        1.0,
        "factor on the work of each search",
        "Multiplies the generations and the forecast steps that each search for a plan may use",
        gt=0,
        le=100,
        is_tuned=False,
    )
