"""What the modes report."""

from enum import IntEnum

from models.spacecraft.named_arrays import Variable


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


SAFE_MODE_RESULTS = {
    "safe_mode_count": Variable("number of safe modes", "1"),
    "safe_mode_days": Variable("time in safe mode", "d"),
}

MODE_HISTORY = {
    "engine_off_reason": Variable(
        "why the engine is off", "1", flags=tuple(reason.name.lower() for reason in Off)
    )
}
