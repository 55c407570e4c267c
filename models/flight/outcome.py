"""How a case ended."""

from enum import IntEnum

ESCAPE_RADIUS_KM = 200_000.0
"""Three times the radius of the Moon's sphere of influence."""


class Outcome(IntEnum):
    """The codes are written to stores, so they never change."""

    PENDING = 0
    ARRIVED = 1
    IMPACT = 2
    ESCAPE = 3
    TIMEOUT = 4
    OUT_OF_PROPELLANT = 5
    ERROR = 6
    TOO_CLOSE = 7
    """It entered the keep-out sphere of what it was to meet."""
    NO_PLAN = 8
    """Its guidance found no way to the meeting."""
    TRAJECTORY_ENDED = 9
    """That of what it was to meet."""
    OUT_OF_POWER = 10
    """Its battery ran empty."""


OF_BATTERIES = (Outcome.OUT_OF_POWER,)
OF_MEETINGS = (Outcome.TOO_CLOSE, Outcome.NO_PLAN, Outcome.TRAJECTORY_ENDED)
