"""What tuning found, as data and as text."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.pages.printable import printable
from campaign.settings import Settings
from campaign.studies.variants import Flown

_JUDGED = (
    "time_of_flight_days",
    "propellant_kg",
    "mean_pointing_error_deg",
    "time_saturated_days",
    "peak_wheel_speed_deg_s",
)


@dataclass(frozen=True)
class Performance:
    """How one set of gains flew the validation cases."""

    gains: dict[str, float]
    cases: int
    arrived: int
    means: dict[str, float]
    """Of results by their names in a store, over the cases that arrived. NaN if none did."""

    @classmethod
    def of(cls, gains: dict[str, float], flown: Flown) -> "Performance":
        arrived = flown.arrived
        means = {
            name: float(flown.values[name][arrived].mean()) if arrived.any() else np.nan
            for name in _JUDGED
            if name in flown.values
        }
        return cls(gains, len(arrived), int(arrived.sum()), means)


@dataclass(frozen=True)
class Tuned:
    """`str` gives the report that `perilune tune` prints."""

    settings: Settings
    path: Path
    before: Performance
    after: Performance
    notes: tuple[str, ...]

    def __str__(self) -> str:
        sides = self.before, self.after
        rows = [
            ("", "Before", "After"),
            *((key, *(f"{side.gains[key]:.6g}" for side in sides)) for key in self.after.gains),
            ("arrived", *(f"{side.arrived:,} of {side.cases:,}" for side in sides)),
            *(
                (f"mean {name}", *(f"{s.means[name]:.3f}" for s in sides))
                for name in self.after.means
            ),
        ]
        left, middle, right = (max(map(len, column)) for column in zip(*rows, strict=True))
        table = [f"{name:<{left}}  {old:>{middle}}  {new:>{right}}" for name, old, new in rows]
        return "\n".join([*table, "", *printable(self.notes)])


def verdict(before: Flown, after: Flown) -> list[str]:
    """Sentences on the new gains against the old, case by case."""
    notes = []
    if (both := before.arrived & after.arrived).any():
        change = (after.values["time_of_flight_days"] - before.values["time_of_flight_days"])[both]
        error = f" ± {change.std(ddof=1) / np.sqrt(len(change)):.3f}" if len(change) > 1 else ""
        meaning = " (one standard error, over cases that arrive with both)" if error else ""
        notes.append(f"Change in time of flight: {change.mean():+.3f}{error} d{meaning}.")
    if after.arrived.sum() < before.arrived.sum():
        notes.append("Fewer cases arrive with the new gains. Tune again with more tuning.cases.")
    return notes
