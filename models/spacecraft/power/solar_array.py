"""The solar array, and the bus that it feeds first."""

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, exp
from models.mechanics.constants import YEAR_S
from models.mechanics.vectors import Vec3, cross, norm
from models.spacecraft.design import Design, Parameters, Records


class SolarArray:
    rated_kw: Real
    """At departure and one astronomical unit."""
    growth_rate: Real
    """Of the logarithm of the output, per second. Negative."""
    bus_kw: Real
    axis: Vec3
    """About which it turns, in body axes."""
    cosine: Real
    """Of the angle from its normal to the Sun."""
    facing_kw: Real
    """What it would give now, square to the Sun and out of shadow."""
    output_kw: Real
    cosine_integral: Real
    burn_s: Real
    """The first is the cosine summed over the second."""


def pack_array(array: Records, design: Design, values: Parameters) -> None:
    array["rated_kw"], array["bus_kw"] = values["power.array_kw"], values["power.bus_kw"]
    array["growth_rate"] = np.log1p(-values["power.decay_per_year"]) / YEAR_S
    array["axis"], array["cosine"] = design.array_axis, 1.0
    array["output_kw"] = np.nan


@kernel
def facing_output(array: SolarArray, sunlight: Real, time_s: Real) -> Real:
    """`sunlight` is the irradiance over that at one astronomical unit."""
    return array.rated_kw * sunlight * exp(array.growth_rate * time_s)


@kernel
def best_cosine(array: SolarArray, sun: Vec3) -> Real:
    """The drive turns the array freely, as near to the Sun as it can get. `sun` is in body axes."""
    return norm(cross(array.axis, sun))


@kernel
def lit_surplus(array: SolarArray) -> Real:
    """What the bus leaves, out of shadow. Negative if the array cannot carry the bus."""
    return array.facing_kw * array.cosine - array.bus_kw


@kernel
def tally_cosine(array: SolarArray, burn_s: Real) -> None:
    array.cosine_integral += array.cosine * burn_s
    array.burn_s += burn_s
