"""The propellant that thrusters use to unload the wheels.

They fire in balanced pairs, so they do not push the orbit, and have the same arm about every axis.
"""

from models.compiler.jit import kernel
from models.compiler.maths import Real
from models.mechanics.constants import STANDARD_GRAVITY_M_S2
from models.spacecraft.named_arrays import Parameters, Records
from models.spacecraft.propulsion.engine import Mass


class ReactionControl:
    cost: Real
    """The share of the initial mass that removes 1 N m s."""


def pack_reaction_control(control: Records, values: Parameters) -> None:
    exhaust_m_s = STANDARD_GRAVITY_M_S2 * values["reaction_control.specific_impulse_s"]
    cost_kg = 1.0 / (values["reaction_control.arm_m"] * exhaust_m_s)
    control["cost"] = cost_kg / values["spacecraft.mass_kg"]


@kernel
def after_unloading(control: ReactionControl, mass: Mass, momentum: Real) -> Mass:
    """`momentum` is all that has been unloaded since departure."""
    return Mass(mass.propellant, mass.known_propellant, control.cost * momentum, mass.delta_v)
