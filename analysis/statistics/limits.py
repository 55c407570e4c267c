"""The limits of a requirement, and which cases keep them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.store import angles
from models.flight.outcome import Outcome

Requirement = Mapping[str, Any]
"""A table under [requirements], with its defaults filled in."""


class Limit(NamedTuple):
    side: str
    """Either "max" or "min"."""
    result: str
    value: float
    about: float | None = None
    """For an angle that goes all the way round: the result is taken within 180° of this."""

    @property
    def name(self) -> str:
        return f"{self.side}.{self.result}"

    @property
    def breach(self) -> str:
        side = "above" if self.side == "max" else "below"
        return f"it arrived with {self.result} {side} {self.value:g}"

    def compared(self, results: Any) -> NDArray[np.float64]:
        """The result of each case, as it is set against the limit."""
        values = np.asarray(results[self.result], float)
        if self.about is None:
            return values
        # Not by rounding, whose ties would put the two ends of an arc on different turns.
        return values - 360 * np.floor((values - self.about) / 360 + 0.5)

    def margin(self, results: Any) -> NDArray[np.float64]:
        """What each case has to spare. A result with no value keeps no limit."""
        spare = self.compared(results) - self.value
        return np.where(np.isnan(spare), -np.inf, -spare if self.side == "max" else spare)


def limits(*requirements: Requirement) -> Iterator[Limit]:
    """Two limits on an angle allow the arc from `min` up to `max`, and one allows half a turn."""
    for requirement in requirements:
        least, most = requirement.get("min", {}), requirement.get("max", {})
        for side, inward, values in (("max", -1, most), ("min", 1, least)):
            for result, value in values.items():
                arc = angles.arc(least.get(result, value), most.get(result, value))
                about = value + inward * arc / 2 if angles.wraps(result) else None
                yield Limit(side, result, value, about)


def passes(outcome: Any, results: Any, *requirements: Requirement) -> NDArray[np.bool_]:
    """Which cases arrive and keep every limit at once."""
    passed = np.asarray(outcome) == Outcome.ARRIVED
    for limit in limits(*requirements):
        passed = passed & (limit.margin(results) >= 0)
    return passed
