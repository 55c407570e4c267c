"""How a case ended."""

from enum import IntEnum


class Outcome(IntEnum):
    """The codes are written to stores, so they never change."""

    PENDING = 0
    ARRIVED = 1
    IMPACT = 2
    ESCAPE = 3
    TIMEOUT = 4
    OUT_OF_PROPELLANT = 5
    ERROR = 6
