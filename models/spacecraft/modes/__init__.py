"""When the spacecraft operates, and when its engine may thrust."""

from enum import IntEnum


class Off(IntEnum):
    """Why the engine is off. Of several reasons the first counts. Stores hold these codes."""

    THRUSTING = 0
    NO_THRUSTER = 1
    SAFE_MODE = 2
    OUTAGE = 3
    NO_POWER = 4
    DUTY_CYCLE = 5
    SHADOW = 6
    RESTART = 7
    COASTING = 8
    """The law asks for no thrust."""
    MISPOINTED = 9
    LOW_POWER = 10
    """The battery's recharge, or an array that is off the Sun, leaves too little."""
