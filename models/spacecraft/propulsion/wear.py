"""The starts, hours and propellant of the hardest-worked thruster.

Thrusters are lit in a fixed order, and the last is the one that fails. So the first runs longest
and burns most, though a later one may start more often.
"""

from typing import Annotated

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, where
from models.spacecraft.design import MOST_THRUSTERS
from models.spacecraft.propulsion.engine import Propulsion
from models.spacecraft.propulsion.thrusters import Thrusters

LEAST_THROTTLE = 1e-3
"""Below this the engine counts as off, since a law may fade a burn out without reaching zero."""


class Wear:
    running_s: Real
    propellant: Real
    """Both are the first thruster's. The second is a share of the initial mass."""
    running_share: Real
    flow: Real
    """What each second of full throttle adds to those two."""
    lit: Real
    starts: Annotated[list[Real], MOST_THRUSTERS]


@kernel
def update_wear(wear: Wear, thrusters: Thrusters, propulsion: Propulsion) -> None:
    """For one lane, whenever the power has been shared anew."""
    if thrusters.share.lit > 0.0:
        wear.running_share = 1.0 / thrusters.available
        wear.flow = propulsion.true.flow / thrusters.share.lit


@routine
def _count_starts(wear: Wear, lit: Real) -> None:
    index, number = 0, 1.0
    while anywhere(number <= lit):
        wear.starts[index] += where((wear.lit < number) & (number <= lit), 1.0, 0.0)
        index, number = index + 1, number + 1.0


@kernel
def tally_wear(
    wear: Wear, thrusters: Thrusters, burn_s: Real, throttle: Real, length_s: Real
) -> None:
    """After an interval, which ended at this throttle."""
    wear.running_s += wear.running_share * burn_s
    wear.propellant += wear.flow * burn_s
    lit = where(throttle > LEAST_THROTTLE, thrusters.share.lit, 0.0)
    if anywhere(~(lit == wear.lit)):
        lit = where(length_s > 0.0, lit, wear.lit)
        _count_starts(wear, lit)
        wear.lit = lit
