"""A battery with no losses. It carries the bus, and never the thrusters."""

import math

import numpy as np

from models.compiler.jit import kernel
from models.compiler.maths import Real, maximum, minimum, where
from models.spacecraft.design import Design, Parameters, Records


class Battery:
    capacity_kj: Real
    max_charge_kw: Real
    charge: Real
    """As a share of the capacity."""
    least_charge: Real


def pack_battery(battery: Records, design: Design, values: Parameters) -> None:
    """It departs full. Where there is none, the charge is NaN."""
    battery["capacity_kj"] = 3600.0 * values["battery.capacity_kwh"]
    battery["max_charge_kw"] = np.nan_to_num(values["battery.max_charge_kw"], nan=np.inf)
    battery["charge"] = battery["least_charge"] = 1.0 if design.on.battery else np.nan


@kernel
def run_battery(battery: Battery, surplus_kw: Real, time_s: Real) -> None:
    """It takes what it can of a surplus, and makes up a negative one. Once empty, it stays so."""
    gained = minimum(surplus_kw, battery.max_charge_kw) * time_s / battery.capacity_kj
    charge = minimum(maximum(battery.charge + gained, 0.0), 1.0)
    battery.charge = where(battery.charge > 0.0, charge, 0.0)
    battery.least_charge = minimum(battery.least_charge, battery.charge)


@kernel
def recharge_demand(battery: Battery, period_s: Real) -> Real:
    """What it asks for over the next period, which is no more than would fill it."""
    return minimum(battery.max_charge_kw, (1.0 - battery.charge) * battery.capacity_kj / period_s)


@kernel
def filling_s(battery: Battery) -> Real:
    """The least time in which it could become full."""
    return (1.0 - battery.charge) * battery.capacity_kj / battery.max_charge_kw


@kernel
def endurance_s(battery: Battery, surplus_kw: Real) -> Real:
    return where(surplus_kw < 0.0, -battery.charge * battery.capacity_kj / surplus_kw, math.inf)
