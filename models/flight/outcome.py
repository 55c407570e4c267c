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
