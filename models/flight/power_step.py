"""The balance of power: the array feeds the bus, then the battery, and last the thrusters."""

from models.compiler.jit import routine
from models.compiler.maths import Real, maximum, minimum, where
from models.environment.shadow import shaded_fraction
from models.flight.record import Flight
from models.flight.schedule import stop_at
from models.mechanics.quaternions import to_body
from models.spacecraft.design import Model
from models.spacecraft.interval import END, SHORTEST_INTERVAL_S, START
from models.spacecraft.power.battery import endurance_s, recharge_demand, run_battery
from models.spacecraft.power.solar_array import (
    best_cosine,
    facing_output,
    lit_surplus,
    tally_cosine,
)
from models.spacecraft.propulsion.thrusters import offer_power


@routine
def advance_power(flight: Flight, model: Model, step_s: Real) -> None:
    """After the body and the orbit have flown the first `step_s` of the interval."""
    array, battery, interval = flight.array, flight.battery, flight.interval
    start, end, before_kw = interval.points[START], interval.points[END], lit_surplus(array)
    array.facing_kw = facing_output(array, end.sunlight, interval.start_s + step_s)
    if model.on.sun_pointing:
        array.cosine = best_cosine(array, to_body(flight.attitude.now.body.attitude, end.sun))
    array.output_kw, dark_s = array.facing_kw * array.cosine, 0.0 * step_s
    if model.on.eclipses:
        array.output_kw = where(end.shadow_margin < 0.0, 0.0, array.output_kw)
        dark_s = shaded_fraction(start.shadow_margin, end.shadow_margin) * step_s
    if model.on.battery:
        early_s = where(start.shadow_margin < 0.0, dark_s, 0.0)
        run_battery(battery, -array.bus_kw, early_s)
        run_battery(battery, 0.5 * (before_kw + lit_surplus(array)), step_s - dark_s)
        run_battery(battery, -array.bus_kw, dark_s - early_s)


@routine
def share_out_power(flight: Flight, model: Model, end_s: Real) -> None:
    """After an interval: tell the thrusters what they may have in the next."""
    array, battery, schedule = flight.array, flight.battery, flight.schedule
    tally_cosine(array, flight.now.burn_s)
    spare_kw = lit_surplus(array)
    if model.on.battery:
        wanted_kw = recharge_demand(battery, schedule.guidance_period_s)
        spare_kw -= minimum(wanted_kw, maximum(spare_kw, 0.0))
        left_s = endurance_s(battery, array.output_kw - array.bus_kw)
        is_nearly_empty = left_s < schedule.guidance_period_s
        stop_at(schedule, is_nearly_empty, end_s + left_s + SHORTEST_INTERVAL_S)
    must_share = offer_power(flight.thrusters, array.facing_kw - array.bus_kw, spare_kw)
    schedule.next_update_s = where(must_share, end_s, schedule.next_update_s)
