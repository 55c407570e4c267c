"""What makes a flight cost more than the nominal one, and the changes that take each away."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.budget import DATE, OTHER
from campaign.limits import MAX_DAYS
from campaign.sampling.distributions import median
from campaign.settings import EPOCH_KEY
from campaign.settings.fields import DRAWS, Leaf
from campaign.settings.prerequisites import EffectiveSettings
from campaign.studies.variants import Baseline, scalars_of

_KEYS = {
    DATE: (EPOCH_KEY,),
    "shadows": ("environment.eclipses",),
    "engine errors": (
        *("errors.thrust_*", "errors.exhaust_velocity_factor", "spacecraft.thrust_n"),
        *("spacecraft.specific_impulse_s", "spacecraft.exhaust_velocity_km_s"),
    ),
    "navigation": ("navigation.*", "departure.covariance.matrix"),
    "outages": ("outage.*", "outages.*"),
    "safe modes": ("safe_modes.*",),
    "failures": ("*.failure_days", "wheels.failed_wheel", "wheels.run_down_s"),
    OTHER: ("*",),
}
"""A setting belongs to the first source that names it."""
_OFF = {
    "environment.eclipses": False,
    "errors.thrust_*_deg": 0.0,
    "errors.*_factor": 1.0,
    "navigation.*_sigma_*": 0.0,
    "departure.covariance.matrix": (0.0,) * 6,
    "outage*.duration_days": 0.0,
    "safe_modes.model": "none",
    "*.failure_days": float(MAX_DAYS),
}
"""The values that switch a source off. Any other setting that varies is put to its median."""
_RANDOM_ATTITUDES = ("random-eigenaxis", "uniform")


class Source(NamedTuple):
    away: dict[str, Any]
    """The changes that take it away."""
    is_random: bool
    """Whether it makes one case differ from another."""


def sources_of(baseline: Baseline, variations: Mapping[str, str]) -> dict[str, Source]:
    """Those that act on these cases, by name. The date comes first, if it is among them.

    Its value is only a stand-in, as the nominal date is found by flying.
    """
    settings, cases = baseline.group.settings, baseline.group.cases
    values = scalars_of(settings, cases)
    effective = EffectiveSettings(settings, values, variations)
    found = {name: Source({}, False) for name in _KEYS}
    for key, leaf in effective.leaves.items():
        is_given = effective.name(key) == key and (leaf.value is not None or key in variations)
        if not is_given or effective.lacks(key):
            continue
        if key in values:
            off, is_random = _scalar_away(leaf, values[key], variations.get(key))
        else:
            off, is_random = _choice_away(leaf)
        if off is not None:
            name = next(n for n, keys in _KEYS.items() if any(fnmatchcase(key, k) for k in keys))
            is_random |= found[name].is_random or DRAWS in leaf.marks
            found[name] = Source(found[name].away | {key: off}, is_random)
    return {name: source for name, source in found.items() if source.away}


def _off(key: str) -> Any:
    return next((value for pattern, value in _OFF.items() if fnmatchcase(key, pattern)), None)


def _scalar_away(leaf: Leaf, values: NDArray[np.float64], how: str | None) -> tuple[Any, bool]:
    """The value that takes its effect away, or None if it has none; and whether it varies."""
    varies = bool(np.ptp(values) > 0)
    if (off := _off(leaf.key)) is not None:
        return off if (values != off).any() else None, varies
    if not varies:
        return None, False
    if how == "table":
        return float(np.quantile(values, 0.5, method="lower")), True
    return float(median(leaf.value, np.nan)[0]), True


def _choice_away(leaf: Leaf) -> tuple[Any, bool]:
    """The same for a switch, a word or a matrix."""
    if leaf.key == "attitude.initial" and leaf.value in _RANDOM_ATTITUDES:
        return "aligned", True
    off = _off(leaf.key)
    return None if leaf.value == off else off, leaf.key.startswith("departure.covariance")
