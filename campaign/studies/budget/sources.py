"""What makes a flight cost more than the nominal one, and the changes that take each away."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from analysis.statistics.budget import DATE, OTHER
from campaign.limits import MAX_DAYS
from campaign.sampling.distributions import median
from campaign.settings import EPOCH_KEY
from campaign.settings.fields import DRAWS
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
    """Those that act on these cases, by name. The date comes first, if it is among them."""
    settings, cases = baseline.group.settings, baseline.group.cases
    values = scalars_of(settings, cases)
    effective = EffectiveSettings(settings, values, variations)
    found = {name: Source({}, False) for name in _KEYS}
    for key, leaf in effective.leaves.items():
        if effective.name(key) != key or (leaf.value is None and key not in variations):
            continue
        off = next((value for pattern, value in _OFF.items() if fnmatchcase(key, pattern)), None)
        varies = key in variations and bool(np.ptp(values[key]))
        if key == "attitude.initial" and leaf.value in _RANDOM_ATTITUDES:
            off, varies = "aligned", True
        elif off is not None and key in values:
            off = off if (values[key] != off).any() else None
        elif off is not None:
            varies = key.startswith("departure.")
            off = off if leaf.value != off else None
        elif varies:
            middle = np.quantile(values[key], 0.5, method="lower")
            middle = middle if variations[key] == "table" else median(leaf.value, np.nan)[0]
            off = (
                settings.scalars()[key].quantity.show(middle) if key == EPOCH_KEY else float(middle)
            )
        if off is not None and not effective.lacks(key):
            name = next(n for n, keys in _KEYS.items() if any(fnmatchcase(key, k) for k in keys))
            away, is_random = found[name]
            found[name] = Source(away | {key: off}, is_random or varies or DRAWS in leaf.marks)
    return {name: source for name, source in found.items() if source.away}
