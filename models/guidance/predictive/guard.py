"""Keep the periapsis off the ground, whatever the target. MCI, canonical units.

The cheapest way to a more eccentric orbit, or to another plane, often lowers the periapsis first.
"""

from models.compiler.jit import kernel
from models.compiler.maths import Real, clip, maximum, minimum, sqrt
from models.guidance.predictive import Gains
from models.guidance.predictive.estimate import Aim, Errors
from models.guidance.predictive.feedback import MOMENTUM_OFFSET, Offsets
from models.mechanics.constants import DU_KM
from models.mechanics.vectors import add_scaled

# The constants here are empirical.
_GUARDED_SHARE, _HIGHEST_GUARDED = 0.75, 200.0 / DU_KM
"""The periapsis is lifted while it is under this share of the target's altitude, and this low."""
_WIDEST_AXIS, _WIDEST_SHARE = 14_000.0 / DU_KM, 1.5
"""On an orbit that is wider than this, and than this share of the target, the tide moves the
periapsis more than the engine can. The guard fades out there, and the plan takes its place."""


@kernel
def _nearness(errors: Errors, aim: Aim) -> Real:
    """From 0 with the periapsis at the guarded altitude or above, to 1 with it on the ground."""
    target_axis = 1.0 / aim.speed / aim.speed
    target_altitude = target_axis - target_axis * aim.eccentricity - 1.0
    ceiling = minimum(_GUARDED_SHARE * target_altitude, _HIGHEST_GUARDED)
    altitude = errors.p / (1.0 + errors.eccentricity) - 1.0
    fading = 4.0 * errors.binding * maximum(_WIDEST_AXIS, _WIDEST_SHARE * target_axis) - 3.0
    return clip(1.0 - altitude / ceiling, 0.0, 1.0) * clip(fading, 0.0, 1.0)


@kernel
def guarded(offsets: Offsets, errors: Errors, aim: Aim, gains: Gains) -> Offsets:
    """With the gradient of p / (1 + e) added: more momentum, and less eccentricity."""
    lift = gains.periapsis_weight * _nearness(errors, aim)
    rounding = 0.5 * errors.binding * sqrt(errors.p) / (1.0 + errors.eccentricity)
    return Offsets(
        offsets.energy,
        add_scaled(offsets.eccentricity, lift * rounding / errors.eccentricity, errors.apse),
        add_scaled(offsets.momentum, -lift / MOMENTUM_OFFSET, errors.normal),
    )
