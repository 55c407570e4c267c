"""Each function yields the warnings of one kind, as sentences that name a setting."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from campaign.settings.prerequisites import RANDOM, TORQUES, EffectiveSettings
from campaign.settings.quantity import Variation
from campaign.settings.sections.power import FREE
from campaign.warnings.estimate import Estimate
from campaign.warnings.phase_estimates import PhaseEstimate
from models.mechanics.constants import (
    DU_KM,
    HIGHEST_GROUND_KM,
    MOON_RADIUS_KM,
    SPEED_UNIT_KM_S,
    TU_S,
)
from models.spacecraft.mass import WEIGHED

_P, _E = "target.semilatus_rectum_km", "target.eccentricity"
_ON_P, _ON_A = "target.semilatus_rectum_tolerance_km", "target.semimajor_axis_tolerance_km"
_ON_E, _ON_I = "target.eccentricity_tolerance", "target.inclination_tolerance_deg"
_DISTURBANCES = (
    "environment.gravity_degree",
    "environment.eclipses",
    "errors.thrust_yaw_deg",
    "errors.thrust_pitch_deg",
    "navigation.position_sigma_km",
    "navigation.velocity_sigma_km_s",
)
# Empirical: the finest that the laws were seen to meet, one at a time, under harmonics.
_FINEST_KM, _FINEST_ECCENTRICITY, _FINEST_DEG = 0.01, 2e-4, 1e-4
_FINEST_IN_SIGMAS = 0.1
_SKEWED_DEG = 14.0
"""Beyond this, the array's cosine can be under 0.97 at the best roll."""
_TRIAL = 0.1
"""A flight cut off within this share of the transfer is taken to be meant so."""
_FITTED_LAWS = ("lyapunov", "q-law", "perilune")
_WEAKEST_M_S2, _STRONGEST_M_S2 = 3e-4, 1e-3
"""Empirical: one case in ten was seen to hit the Moon at 2.5e-4 m/s², and most below 1.5e-4."""


def without_effect(effective: EffectiveSettings) -> Iterator[str]:
    """One sentence for all the settings that lack the same thing."""
    lacking = defaultdict(list)
    weighed = {key for mass, keys in WEIGHED.items() if effective.is_on(mass) for key in keys}
    for key in effective.leaves:
        is_users_key = effective.name(key) == key and effective.is_given(key)
        if is_users_key and (need := effective.lacks(key)):
            lacking[need, key in weighed].append(key)
    for (need, has_mass), keys in lacking.items():
        does = (
            ("only adds mass", "only add mass") if has_mass else ("has no effect", "have no effect")
        )
        yield f"{_listed(keys)} {does[len(keys) > 1]} without {need}."


def overruled_by_table(
    effective: EffectiveSettings, variations: Mapping[str, str]
) -> Iterator[str]:
    for key, how in variations.items():
        if how == "table" and isinstance(value := effective.leaves[key].value, Variation):
            yield f"{key}: its {value.kind} has no effect, as case_table has a column for it."


def identical_samples(effective: EffectiveSettings) -> Iterator[str]:
    count = effective["cases"]
    if count > 1 and not effective["case_table"] and not RANDOM.holds(effective):
        yield f"cases: without {RANDOM.what}, the {count:,} samples are copies of one. Fly one."


def unstable_loop(effective: EffectiveSettings) -> Iterator[str]:
    """The error obeys a θ'' = -(b θ' + θ / 2) / f, with f the true over the known inertia and the
    right side held for a period T. Jury's test gives b T / (a f) < 2 and T < 4 b.
    """
    if effective.lacks("attitude.period_s"):
        return
    a, b = effective["attitude.a_s2"], effective["attitude.b_s"]
    outer = effective["guidance.period_s"]
    period = outer / np.ceil(outer / effective["attitude.period_s"] - 1e-9)
    lightest = np.min([effective[f"errors.inertia_{axis}_factor"] for axis in "xyz"], axis=0)
    longest = np.minimum(2 * a * lightest / b, 4 * b)
    if (unstable := period >= longest).any():
        row = (period / longest).argmax()
        yield (
            f"attitude.period_s: the sampled attitude loop is unstable{_in_cases(unstable)}. With "
            f"attitude.a_s2 = {a[row]:.6g} and attitude.b_s = {b[row]:.6g} the period must be "
            f"under {longest[row]:.3g} s, and it is {period[row]:.3g} s. Shorten it."
        )


def weak_wheels(effective: EffectiveSettings) -> Iterator[str]:
    """Warn only if they are too small in every case: a sizing study tries small ones on purpose."""
    if effective.lacks("wheels.spin_inertia_kg_m2"):
        return
    axes = np.array(effective["wheels.axes"])
    angles = np.linspace(0, np.pi, 90)
    pitch_axes = np.column_stack([0 * angles, np.cos(angles), np.sin(angles)])
    momenta = pitch_axes @ np.array(effective["spacecraft.inertia_kg_m2"])
    # Along any direction, the wheels hold at most the sum of their axes' projections on it.
    reach = np.abs(momenta @ axes.T / np.linalg.norm(axes, axis=1)).sum(axis=1)
    each = effective["wheels.spin_inertia_kg_m2"] * np.radians(effective["wheels.max_speed_deg_s"])
    fastest = each * (reach / (momenta**2).sum(axis=1)).max()
    p, e = effective[_P] / DU_KM, effective[_E]
    share = (fastest * TU_S * (p / (1 - e**2)) ** 1.5).max()
    if share < 1:
        keys = [effective.name(f"wheels.{n}") for n in ("spin_inertia_kg_m2", "max_speed_deg_s")]
        yield (
            f"{_listed(keys)}: the wheels hold at most {100 * share:.2g} % of the momentum that "
            "turning with the target orbit takes, so they will saturate. Give larger ones."
        )


def torque_without_unloading(effective: EffectiveSettings) -> Iterator[str]:
    keys = list(filter(effective.is_on, TORQUES))
    if effective.is_changed("gimbal.range_deg") and not _is_beyond_gimbal(effective).any():
        keys = [key for key in keys if "offset" not in key]
    if keys and not effective.is_on("wheels.unloading_torque_n_m"):
        yield (
            f"{_listed(keys)}: nothing sheds the momentum of an external torque, so the wheels may "
            "fill and stay saturated. Set wheels.unloading_torque_n_m."
        )


def _is_beyond_gimbal(effective: EffectiveSettings) -> NDArray[np.bool_]:
    x, y, z = (np.nan_to_num(effective[f"spacecraft.thrust_offset_{axis}_m"]) for axis in "xyz")
    needed = np.arctan2(np.hypot(y, z), effective["gimbal.arm_m"] - x)
    return np.degrees(needed) > effective["gimbal.range_deg"]


def short_gimbal(effective: EffectiveSettings) -> Iterator[str]:
    if effective.is_changed("gimbal.range_deg") and (short := _is_beyond_gimbal(effective)).any():
        yield (
            f"gimbal.range_deg: the thrust offset is beyond the gimbal's range{_in_cases(short)}, "
            "so the wheels must take the torque that is left. Widen the range, or lengthen the arm."
        )


def unpowered_engine(effective: EffectiveSettings) -> Iterator[str]:
    if effective.is_on("power.array_kw") and not effective.is_on(
        "thrusters.table", "power.engine_kw"
    ):
        yield (
            "power.engine_kw is not given, so the engine takes no power, and loses no thrust to "
            "the battery or to an array that is off the Sun. Give it, or thrusters.table."
        )


def skewed_array(effective: EffectiveSettings) -> Iterator[str]:
    if not effective.is_on("power.array_axis") or effective["power.array_axis"] == FREE:
        return
    x, y, z = effective["power.array_axis"]
    if (skew := np.degrees(np.arctan2(abs(x), np.hypot(y, z)))) > _SKEWED_DEG:
        yield (
            f"power.array_axis is {skew:.0f} degrees from square to the thrust, which is along x, "
            "so no roll can always turn the array to the Sun. Check it: the default is [0, 1, 0]."
        )


def among_the_mountains(effective: EffectiveSettings) -> Iterator[str]:
    p, e = effective[_P], effective[_E]
    nominal = p / (1 + e) - MOON_RADIUS_KM
    slack = np.nan_to_num(np.fmin(effective[_ON_P], effective[_ON_A]))
    lowest = (p - slack) / (1 + e + np.nan_to_num(effective[_ON_E])) - MOON_RADIUS_KM
    if (is_low := lowest < HIGHEST_GROUND_KM).any():
        row = lowest.argmin()
        is_lower = lowest[row] < nominal[row]
        least = f", or {lowest[row]:.1f} km within the tolerances" if is_lower else ""
        risk = (
            "cases may hit it"
            if effective["environment.terrain"]
            else "only the sphere counts as an impact"
        )
        yield (
            f"{effective.name(_P)}: the target is among the mountains{_in_cases(is_low)}. Its "
            f"periapsis is {nominal[row]:.1f} km over the mean sphere{least}. The highest ground "
            f"is at {HIGHEST_GROUND_KM} km, and {risk}. Raise it."
        )


def tolerances_too_fine(effective: EffectiveSettings) -> Iterator[str]:
    causes = list(filter(effective.is_on, _DISTURBANCES))
    # A final approach overcomes the steady push of sunlight.
    if not effective.settings.guidance.declared.has_final_approach:
        causes += filter(effective.is_on, ["environment.radiation_pressure"])
    if effective["target.equator"] == "true":
        causes.append("target.equator")
    if not causes:
        return
    sigma = _navigation_sigma(effective)
    km, angle = _FINEST_IN_SIGMAS * (sigma * effective[_P]), _FINEST_IN_SIGMAS * sigma
    # The paper's bound on e², and so the width in e that it leaves.
    paper_e = np.sqrt(effective[_E] ** 2 + 1e-6) - effective[_E]
    is_on_a = effective.is_given(_ON_A) and not (effective[_ON_P] < effective[_ON_A]).any()
    size_key = _ON_A if is_on_a else _ON_P
    on_e = np.where(np.isnan(effective[_ON_E]), paper_e, effective[_ON_E])
    given_and_finest = {
        size_key: (np.fmin(effective[_ON_P], effective[_ON_A]), np.maximum(2 * km, _FINEST_KM)),
        _ON_E: (on_e, np.maximum(2 * angle, _FINEST_ECCENTRICITY)),
        _ON_I: (effective[_ON_I], np.maximum(np.degrees(angle), _FINEST_DEG)),
    }
    keys = [key for key, (given, finest) in given_and_finest.items() if not (given >= finest).all()]
    if keys:
        are_given = all(map(effective.is_given, keys))
        unset = "" if are_given else " A tolerance that is not given is the paper's."
        yield (
            f"{_listed(keys)}: too fine to be met with {_listed(causes)}, so cases may arrive late "
            f"or time out.{unset} Give wider ones, such as {_ON_A} = 2, {_ON_E} = 0.003 and "
            f"{_ON_I} = 0.1."
        )


def _navigation_sigma(effective: EffectiveSettings) -> NDArray[np.float64]:
    """The errors in position and velocity together, as a share of the target's radius."""
    speed_km_s = SPEED_UNIT_KM_S * np.sqrt(DU_KM / effective[_P])
    return np.hypot(
        np.nan_to_num(effective["navigation.position_sigma_km"]) / effective[_P],
        np.nan_to_num(effective["navigation.velocity_sigma_km_s"]) / speed_km_s,
    )


def too_little_time(effective: EffectiveSettings, estimates: list[PhaseEstimate]) -> Iterator[str]:
    allowed, least = effective["max_days"], np.sum([each.needed[0] for each in estimates], axis=0)
    only = None if effective.settings.phases else estimates[0].transfer
    is_trial = only and effective.is_given("max_days") and (allowed < _TRIAL * only.days).all()
    if (is_short := allowed < least).any() and not is_trial:
        row = (least / allowed).argmax()
        yield (
            f"max_days is too short{_in_cases(is_short)}: it is {allowed[row]:,.6g}, and the "
            f"{_flight(effective)} takes about {least[row]:,.1f} days or more. Raise it."
        )


def too_little_propellant(
    effective: EffectiveSettings, estimates: list[PhaseEstimate]
) -> Iterator[str]:
    loaded = effective["spacecraft.propellant_kg"]
    least = np.sum([each.needed[1] for each in estimates], axis=0)
    if (is_short := loaded < least).any():
        row = (least / loaded).argmax()
        yield (
            f"spacecraft.propellant_kg is too little{_in_cases(is_short)}: it is "
            f"{loaded[row]:,.6g}, and the {_flight(effective)} takes about {least[row]:.3g} kg or "
            "more. Load more."
        )


def _flight(effective: EffectiveSettings) -> str:
    return "mission" if effective.settings.phases else "transfer"


def unsuited_law(effective: EffectiveSettings, estimate: Estimate) -> Iterator[str]:
    """What is known of the laws whose gains were fitted to the paper's transfer."""
    law, acceleration = effective["guidance.law"], estimate.acceleration_m_s2
    if law not in _FITTED_LAWS or not estimate.starts_far_out:
        return
    start, cure = f'guidance.law = "{law}"', 'Use guidance.law = "predictive".'
    thrust = f"{effective.name('spacecraft.thrust_n')} over spacecraft.mass_kg"
    if (is_weak := acceleration < _WEAKEST_M_S2).any():
        yield (
            f"{start} is known to hit the Moon or escape below about {_WEAKEST_M_S2:g} m/s², and "
            f"{thrust} is as low as {acceleration.min():.2g} m/s²{_in_cases(is_weak)}. {cure}"
        )
    if (is_strong := acceleration > _STRONGEST_M_S2).any():
        yield (
            f"{start} is known to waste propellant above about {_STRONGEST_M_S2:g} m/s², and "
            f"{thrust} is as high as {acceleration.max():.2g} m/s²{_in_cases(is_strong)}. {cure}"
        )
    is_unlike = (np.abs(effective["target.inclination_deg"] - 90) >= 80) | (effective[_E] >= 0.3)
    has_papers_gains = not effective.is_changed("guidance.k1", "guidance.k2", "guidance.k3")
    if law == "lyapunov" and has_papers_gains and is_unlike.any():
        yield (
            f"{start} with the paper's gains is known to miss targets near the equator or with an "
            "eccentricity of 0.3, as target.inclination_deg or target.eccentricity asks"
            f"{_in_cases(is_unlike)}. {cure}"
        )


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _in_cases(is_so: NDArray[np.bool_]) -> str:
    """The words " in 3 of 100 cases", or none if it is so in every case."""
    return "" if is_so.all() else f" in {is_so.sum():,} of {len(is_so):,} cases"
