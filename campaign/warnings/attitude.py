"""Attitude control that cannot hold the thrust's direction."""

from collections.abc import Iterator

import numpy as np

from campaign.settings.effects import torque_keys
from campaign.settings.survey import Survey
from campaign.warnings.wording import in_cases, listed
from models.mechanics.constants import DU_KM, TU_S


def unstable_loop(survey: Survey) -> Iterator[str]:
    """The error obeys a θ'' = -(b θ' + θ / 2) / f, with f the true over the known inertia and the
    right side held for a period T. Jury's test gives b T / (a f) < 2 and T < 4 b.
    """
    if survey.lacks("attitude.period_s"):
        return
    a, b, outer = survey["attitude.a_s2"], survey["attitude.b_s"], survey["guidance.period_s"]
    period = outer / np.ceil(outer / survey["attitude.period_s"] - 1e-9)
    lightest = np.min([survey[f"errors.inertia_{axis}_factor"] for axis in "xyz"], axis=0)
    longest = np.minimum(2 * a * lightest / b, 4 * b)
    if (unstable := period >= longest).any():
        row = (period / longest).argmax()
        yield (
            f"attitude.period_s: the sampled attitude loop is unstable{in_cases(unstable)}. With "
            f"attitude.a_s2 = {a[row]:.6g} and attitude.b_s = {b[row]:.6g} the period must be "
            f"under {longest[row]:.3g} s, and it is {period[row]:.3g} s. Shorten it."
        )


def weak_wheels(survey: Survey) -> Iterator[str]:
    """Only if no case can: a study that sizes the wheels means to try some that are too small."""
    if survey.lacks("wheels.spin_inertia_kg_m2"):
        return
    axes = np.array(survey["wheels.axes"])
    angles = np.linspace(0, np.pi, 90)
    pitch_axes = np.column_stack([0 * angles, np.cos(angles), np.sin(angles)])
    momenta = pitch_axes @ np.array(survey["spacecraft.inertia_kg_m2"])
    # Along any direction, the wheels hold at most the sum of their axes' projections on it.
    reach = np.abs(momenta @ axes.T / np.linalg.norm(axes, axis=1)).sum(axis=1)
    each = survey["wheels.spin_inertia_kg_m2"] * np.radians(survey["wheels.max_speed_deg_s"])
    fastest = each * (reach / (momenta**2).sum(axis=1)).max()
    p, e = survey["target.semilatus_rectum_km"] / DU_KM, survey["target.eccentricity"]
    share = (fastest * TU_S * (p / (1 - e**2)) ** 1.5).max()
    if share < 1:
        keys = [survey.name(f"wheels.{n}") for n in ("spin_inertia_kg_m2", "max_speed_deg_s")]
        yield (
            f"{listed(keys)}: the wheels hold at most {100 * share:.2g} % of the momentum that "
            "turning with the target orbit takes, so they will saturate. Give larger ones."
        )


def torque_without_unloading(survey: Survey) -> Iterator[str]:
    if (keys := torque_keys(survey)) and not survey.is_on("wheels.unloading_torque_n_m"):
        yield (
            f"{listed(keys)}: nothing sheds the momentum of an external torque, so the wheels may "
            "fill and stay saturated. Set wheels.unloading_torque_n_m."
        )
