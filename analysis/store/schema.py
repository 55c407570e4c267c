"""What the writer and the readers of a store agree on. Light to import: no xarray and no Zarr."""

import re

FORMAT_VERSION = 1
"""Of the layout that is written, which is also the newest that can be read."""

MAX_CASES = 10_000_000
"""In one store: the samples times the points of the sweep."""
MAX_HISTORY_TIMES = 1_000_000
MAX_HISTORY_BYTES = 50 * 10**9
"""Before compression."""

OPTIMIZER_KEYS = (
    "spacecraft.mass_kg",
    "spacecraft.thrust_n",
    "spacecraft.exhaust_velocity_km_s",
    "target.semilatus_rectum_km",
    "target.eccentricity",
    "target.inclination_deg",
)
"""The settings that define an optimisation's problem."""

WARNINGS = "warnings"
"""The root attribute that holds the settings' warnings, as a JSON list of sentences."""

FIRST_CASES = "first_cases"
"""The root attribute that holds the `cases` with which a campaign's store was begun."""

CONVERTED = "converted_settings"
"""The root attribute that lists, as JSON, the settings that were worked out from others."""


def variable_name(key: str) -> str:
    """The name under which a store holds the setting with this dotted key."""
    return re.sub(r"\W", "_", key)


EXPLANATION = "explanation"
RISK = "risk"
"""The root attributes that hold, as JSON, what `explain` and a finished `risk` found."""
