"""The engine as it is and as it is known on board, and the mass that is left."""

from typing import NamedTuple

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, Truth
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, SPEED_UNIT_KM_S, TU_S
from models.spacecraft.design import Parameters, Records

DEFAULT_PROPELLANT_SHARE = 0.9


class Engine(NamedTuple):
    """At full throttle. It is constant within a guidance interval."""

    acceleration: Real
    """At the initial mass."""
    flow: Real
    """The share of the initial mass used in a second."""


class Mass(NamedTuple):
    """What has been spent. Masses are shares of the initial mass."""

    propellant: Real
    known_propellant: Real
    """As reckoned on board, from the engine as it is known."""
    reaction_control: Real
    """Its propellant, which has a tank of its own."""
    delta_v: Real
    cargo: Real
    """What has been dropped."""


class Propulsion:
    true: Engine
    known: Engine
    exhaust_velocity: Real
    """As it is known."""
    loaded: Real
    """The propellant at departure."""
    usable: Real
    """The same, unless a study lets the flight overdraw its tank."""
    mass_kg: Real
    """At departure."""
    thrust_factor: Real
    flow_factor: Real
    """Both are true over known."""


def pack_propulsion(
    propulsion: Records, values: Parameters, cargo_kg: Real, overdraws: bool
) -> None:
    """`cargo_kg` is all that the mission will drop."""
    propulsion["mass_kg"] = mass = values["spacecraft.mass_kg"]
    propulsion["thrust_factor"] = factor = values["errors.thrust_factor"]
    propulsion["flow_factor"] = factor / values["errors.exhaust_velocity_factor"]
    share = values["spacecraft.propellant_kg"] / mass
    default = DEFAULT_PROPELLANT_SHARE * (1.0 - cargo_kg / mass)
    propulsion["loaded"] = loaded = np.where(np.isnan(share), default, share)
    propulsion["usable"] = np.maximum(loaded, default) if overdraws else loaded


@kernel
def set_engine(propulsion: Propulsion, thrust_n: Real, flow_kg_s: Real) -> None:
    """From what is known of it on board."""
    acceleration = thrust_n / propulsion.mass_kg / ACCELERATION_UNIT_M_S2
    flow = flow_kg_s / propulsion.mass_kg
    propulsion.known = Engine(acceleration, flow)
    propulsion.true = Engine(propulsion.thrust_factor * acceleration, propulsion.flow_factor * flow)
    propulsion.exhaust_velocity = thrust_n / flow_kg_s * (1e-3 / SPEED_UNIT_KM_S)


@kernel
def mass_ratio(mass: Mass) -> Real:
    return 1.0 - mass.propellant - mass.reaction_control - mass.cargo


@kernel
def known_mass_ratio(mass: Mass) -> Real:
    return 1.0 - mass.known_propellant - mass.reaction_control - mass.cargo


@kernel
def thrust_acceleration(engine: Engine, start_ratio: Real, burn_s: Real) -> Real:
    """At full throttle, after some seconds of it from a mass ratio."""
    return engine.acceleration / (start_ratio - engine.flow * burn_s)


@kernel
def after_burn(propulsion: Propulsion, mass: Mass, burn_s: Real) -> Mass:
    """`burn_s` is the time integral of the throttle over an interval."""
    midway = thrust_acceleration(propulsion.true, mass_ratio(mass), 0.5 * burn_s)
    return Mass(
        mass.propellant + propulsion.true.flow * burn_s,
        mass.known_propellant + propulsion.known.flow * burn_s,
        mass.reaction_control,
        mass.delta_v + midway * burn_s * (1.0 / TU_S),
        mass.cargo,
    )


@kernel
def burn_left_s(propulsion: Propulsion, mass: Mass) -> Real:
    return (propulsion.usable - mass.propellant) / propulsion.true.flow


@kernel
def is_empty(propulsion: Propulsion, mass: Mass) -> Truth:
    """Reaction control has no stated tank, but cannot use more than the rest of the spacecraft."""
    is_spent = mass.reaction_control + mass.cargo > 1.0 - propulsion.usable
    return is_spent | (mass.propellant >= propulsion.usable * (1.0 - 1e-12))
