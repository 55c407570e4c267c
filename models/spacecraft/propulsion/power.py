"""The solar array, and what the bus leaves of its output for the thrusters. In kW."""

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, exp
from models.mechanics.constants import YEAR_S
from models.spacecraft.design import Parameters, Records


class Power:
    array_kw: Real
    """At departure and one astronomical unit."""
    bus_kw: Real
    growth_rate: Real
    """Of the logarithm of the output, per second. Negative."""


def pack_power(power: Records, values: Parameters) -> None:
    power["array_kw"], power["bus_kw"] = values["power.array_kw"], values["power.bus_kw"]
    power["growth_rate"] = np.log1p(-values["power.decay_per_year"]) / YEAR_S


@kernel
def array_output(power: Power, sunlight: Real, time_s: Real) -> Real:
    """Out of shadow. `sunlight` is the irradiance over that at one astronomical unit."""
    return power.array_kw * sunlight * exp(power.growth_rate * time_s)


@kernel
def spare_power(power: Power, sunlight: Real, time_s: Real) -> Real:
    return array_output(power, sunlight, time_s) - power.bus_kw
