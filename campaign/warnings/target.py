"""Targets that are unsafe, or too fine to be reached."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from campaign.settings.survey import Survey
from campaign.warnings.wording import in_cases, listed
from models.mechanics.constants import DU_KM, HIGHEST_GROUND_KM, MOON_RADIUS_KM, SPEED_UNIT_KM_S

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


def among_the_mountains(survey: Survey) -> Iterator[str]:
    nominal = survey[_P] / (1 + survey[_E]) - MOON_RADIUS_KM
    slack = np.nan_to_num(np.fmin(survey[_ON_P], survey[_ON_A]))
    lowest = (survey[_P] - slack) / (1 + survey[_E] + np.nan_to_num(survey[_ON_E])) - MOON_RADIUS_KM
    if (is_low := lowest < HIGHEST_GROUND_KM).any():
        row = lowest.argmin()
        least = f", or {lowest[row]:.1f} km within the tolerances" * bool(
            lowest[row] < nominal[row]
        )
        yield (
            f"{survey.name(_P)}: the target is among the mountains{in_cases(is_low)}. Its "
            f"periapsis is {nominal[row]:.1f} km over the mean sphere{least}. The highest ground "
            f"is at {HIGHEST_GROUND_KM} km, and only the sphere counts as an impact. Raise it."
        )


def tolerances_too_fine(survey: Survey) -> Iterator[str]:
    # A final approach overcomes the steady push of sunlight.
    steady = ["environment.radiation_pressure"] * (
        not survey.settings.guidance.declared.has_final_approach
    )
    causes = [key for key in (*_DISTURBANCES, *steady) if survey.is_on(key)]
    causes += ["target.equator"] * (survey["target.equator"] == "true")
    if not causes:
        return
    km, angle = _FINEST_IN_SIGMAS * np.array(_navigation_sigmas(survey))
    # The paper's bound on e², and so the width in e that it leaves.
    paper_e = np.sqrt(survey[_E] ** 2 + 1e-6) - survey[_E]
    size_key = (
        _ON_A if survey.is_given(_ON_A) and not (survey[_ON_P] < survey[_ON_A]).any() else _ON_P
    )
    given_and_finest = {
        size_key: (np.fmin(survey[_ON_P], survey[_ON_A]), np.maximum(2 * km, _FINEST_KM)),
        _ON_E: (
            np.where(np.isnan(survey[_ON_E]), paper_e, survey[_ON_E]),
            np.maximum(2 * angle, _FINEST_ECCENTRICITY),
        ),
        _ON_I: (survey[_ON_I], np.maximum(np.degrees(angle), _FINEST_DEG)),
    }
    keys = [key for key, (given, finest) in given_and_finest.items() if not (given >= finest).all()]
    if keys:
        unset = " A tolerance that is not given is the paper's." * any(
            not survey.is_given(key) for key in keys
        )
        yield (
            f"{listed(keys)}: too fine to be met with {listed(causes)}, so cases may arrive late "
            f"or time out.{unset} Give wider ones, such as {_ON_A} = 2, {_ON_E} = 0.003 and "
            f"{_ON_I} = 0.1."
        )


def _navigation_sigmas(survey: Survey) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The errors in position and velocity together: in km, and over the target's radius."""
    radius_km = survey[_P]
    speed_km_s = SPEED_UNIT_KM_S * np.sqrt(DU_KM / radius_km)
    relative = np.hypot(
        np.nan_to_num(survey["navigation.position_sigma_km"]) / radius_km,
        np.nan_to_num(survey["navigation.velocity_sigma_km_s"]) / speed_km_s,
    )
    return relative * radius_km, relative
