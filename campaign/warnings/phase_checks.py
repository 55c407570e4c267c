"""The warnings about one phase of a mission."""

from collections.abc import Iterator

from campaign.settings.allowances import stay_degree
from campaign.settings.mission import BAND
from campaign.settings.prerequisites import EffectiveSettings
from campaign.warnings.phase_estimates import PhaseEstimate
from models.mechanics.constants import HIGHEST_GROUND_KM
from models.spacecraft.design import Goal

_LONG_STAY_DAYS, _LOW_ORBIT_KM = 3.0, 500.0
_ENOUGH = 0.65
"""Of the default degree. With less, the drift of a low orbit is wrong by over a tenth."""
_BLUR = 0.25
"""The most that an error of navigation may be, as a share of a meeting's tolerance."""


def of_phase(estimate: PhaseEstimate) -> Iterator[str]:
    stage, own = estimate.stage, estimate.own
    if "days" in stage.keys and (own["days"] > _LONG_STAY_DAYS).any():
        wanted = stay_degree(estimate.periapsis_km)
        if estimate.periapsis_km < _LOW_ORBIT_KM and stage.gravity_degree < _ENOUGH * wanted:
            key = (
                f"{stage.prefix}gravity_degree"
                if stage.gravity_degree
                else "environment.gravity_degree"
            )
            yield (
                f"{key}: a degree of {stage.gravity_degree} is too low for a stay at "
                f"{estimate.periapsis_km:.0f} km, so the orbit's life and the cost of keeping it "
                f"will be wrong. Give at least {wanted}."
            )
    if BAND[0] in stage.keys and (own[BAND[0]] < HIGHEST_GROUND_KM).any():
        yield (
            f"{stage.keys[BAND[0]]}: the band reaches down among the mountains, which rise to "
            f"{HIGHEST_GROUND_KM} km, and keeping does not steer clear of them. Raise it."
        )
    if stage.goal == Goal.MEET:
        yield from _blurred_meeting(own)
    has_dropped = "drop_kg" in stage.keys and (own["drop_kg"] > 0).any()
    if has_dropped and own["model"] == "6dof" and stage.phase.inertia_kg_m2 is None:
        yield (
            f"{stage.keys['drop_kg']}: the cargo leaves, and the inertia stays as it was. Give "
            f"{stage.prefix}inertia_kg_m2 for what is left."
        )


def _blurred_meeting(own: EffectiveSettings) -> Iterator[str]:
    for sigma, key, tolerance in (
        ("position_sigma_km", "distance_km", (own["distance_km"] - own["keep_out_km"]) / 2),
        ("velocity_sigma_km_s", "speed_m_s", own["speed_m_s"] / 1e3),
    ):
        if (own[f"navigation.{sigma}"] > _BLUR * tolerance).any():
            yield (
                f"navigation.{sigma}: this error is too large for {own.name(key)}, so cases may "
                "linger or enter the keep-out sphere. Raise that, or navigate more finely."
            )
