"""The built-in laws' gains. The settings, and the manual's tables of them, are made from these."""

from typing import NamedTuple

from models.compiler import Real
from models.guidance.declaration import Gain


class LyapunovGains(NamedTuple):
    """The defaults are the paper's."""

    k1: Real = Gain(0.0338, "gain on the semilatus rectum", "In canonical units.", ge=0)
    k2: Real = Gain(813.373, "gain on the eccentricity", "In canonical units.", ge=0)
    k3: Real = Gain(1.286, "gain on the inclination", "In canonical units.", ge=0)


class QLawGains(NamedTuple):
    eccentricity_weight: Real = Gain(
        1.0, "weight on the eccentricity", "It is W for e. That for a is 1.", ge=0
    )
    inclination_weight: Real = Gain(1.0, "weight on the inclination", "It is W for i.", ge=0)
    periapsis_weight: Real = Gain(1.0, "weight on the periapsis penalty", "It is W_P.", ge=0)
    periapsis_steepness: Real = Gain(
        100.0,
        "steepness of the periapsis penalty",
        "It is k in exp(k (1 − r_p / r_min)).",
        ge=0,
        is_tuned=False,
    )
    min_periapsis_km: Real = Gain(
        1787.4,
        "least periapsis radius",
        "It is r_min, from the Moon's centre. The penalty is 1 there.",
        units="km",
        gt=0,
        is_tuned=False,
    )
    absolute_effectivity: Real = Gain(
        0.0,
        "absolute effectivity below which to coast",
        "The effectivity is how fast thrust would lower Q, over its best on the orbit.",
        ge=0,
        lt=1,
        is_tuned=False,
    )
    relative_effectivity: Real = Gain(
        0.0,
        "relative effectivity below which to coast",
        "This effectivity runs from 0 at the worst place on the orbit to 1 at the best.",
        ge=0,
        lt=1,
        is_tuned=False,
    )


class PeriluneGains(NamedTuple):
    """The defaults are empirical: they were fitted to the paper's spacecraft and target."""

    eccentricity_weight: Real = Gain(
        4.1, "weight on the eccentricity", "It is w_e in the Δv to go.", ge=0
    )
    inclination_weight: Real = Gain(
        1.7, "weight on the inclination", "It is w_i in the Δv to go.", ge=0
    )
    periapsis_weight: Real = Gain(
        10.0,
        "weight on a low periapsis",
        "It acts while the periapsis is below the target's.",
        ge=0,
    )
    gravity_weight: Real = Gain(
        0.042,
        "thrust over gravity at which far terms are half on",
        "Raise it to keep the far-field terms to wider orbits.",
        ge=0,
    )
    far_eccentricity_weight: Real = Gain(
        1.1,
        "decay of the eccentricity weight far out",
        "Far out, w_e is divided by exp(this).",
        ge=0,
    )
    far_inclination_weight: Real = Gain(
        0.17,
        "decay of the inclination weight far out",
        "Far out, w_i is divided by exp(this).",
        ge=0,
    )
    elongation_weight: Real = Gain(
        1.9,
        "decay of the eccentricity weight with its error",
        "w_e is divided by exp(this × Δe).",
        ge=0,
    )
    spiral_weight: Real = Gain(
        1.4,
        "decay of the forced eccentricity far out",
        "Half of the forced eccentricity is allowed for where gravity over thrust equals this.",
        ge=0,
    )
    apsis_weight: Real = Gain(
        0.15,
        "weight on radial thrust at the apsides",
        "This far-field term thrusts inward near periapsis and outward near apoapsis.",
        ge=0,
    )
    climb_weight: Real = Gain(
        0.28,
        "weight on forward thrust while climbing",
        "This far-field term also thrusts backward while falling.",
        ge=0,
    )
    lift_weight: Real = Gain(
        0.76,
        "weight on forward thrust near apoapsis",
        "This far-field term lifts the periapsis.",
        ge=0,
    )
    tide_shear_weight: Real = Gain(
        0.11, "weight on thrust along the line to the Earth", "It is a far-field term.", ge=0
    )
    tide_torque_weight: Real = Gain(
        0.33,
        "weight on the tide's change of eccentricity",
        "This far-field term turns the orbit so that the tide rounds it.",
        ge=0,
    )
    tide_alignment_weight: Real = Gain(
        0.62, "weight on aligning the apsides with the Earth", "It is a far-field term.", ge=0
    )


class PredictiveGains(NamedTuple):
    """The defaults are empirical, but for the weight on the plane, which is Edelbaum's (π/2)²."""

    eccentricity_weight: Real = Gain(
        2.2, "weight on the eccentricity", "It is w_e in the feedback.", gt=0
    )
    inclination_weight: Real = Gain(2.47, "weight on the plane", "It is w_i in the feedback.", gt=0)
    periapsis_weight: Real = Gain(
        10.0,
        "weight on a low periapsis",
        "It sets how hard the periapsis is kept up. 0 turns that off.",
        ge=0,
    )
    coasting_acceleration_m_s2: Real = Gain(
        1.5e-3,
        "thrust over mass at which coasting is half on",
        "Lower it to coast more, which saves propellant and takes longer.",
        units="m/s2",
        gt=0,
        is_tuned=False,
    )
    horizon_factor: Real = Gain(
        1.0,
        "factor on the planning horizon",
        "The horizon is how far each forecast looks ahead.",
        ge=0.1,
        le=10,
    )
    search_factor: Real = Gain(
        1.0,
        "factor on the work of each search",
        "It multiplies the generations and forecast steps that a search may use.",
        gt=0,
        le=100,
        is_tuned=False,
    )
