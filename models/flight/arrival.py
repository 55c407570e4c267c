"""Whether the orbit is within the target's tolerances, or is about to pass through them."""

import math

from models.compile import kernel
from models.elements import equinoctial_frame, moved
from models.flight.orbit_step import END
from models.flight.record import Flight, Model
from models.flight.schedule import SHORTEST_INTERVAL_S
from models.simd.maths import Real, Truth, anywhere, maximum, minimum, where
from models.vectors import dot


@kernel
def has_arrived(flight: Flight, model: Model, time_s: Real) -> Truth:
    """Also ends the next interval early, if it would step over the whole of the tolerances.

    The paper's tolerance on p is crossed within seconds. Looking only after whole periods would
    miss most crossings, and the time of flight would depend on the period.
    """
    now, goal, period_s = flight.now, flight.goal, flight.schedule.guidance_period_s
    x = moved(now.orbit, -1.0, now.short_period) if model.mean_elements else now.orbit
    e_squared = x.l * x.l + x.m * x.m
    cos_inclination = dot(equinoctial_frame(x.n, x.s)[2], now.nodes[END].pole)
    values, previous = (x.p, (1.0 - e_squared) / x.p, e_squared, cos_inclination), goal.previous
    goal.previous = values

    arrived = is_near = flight.interval.length_s >= 0.0
    for index in range(4):
        low, high = goal.bounds[index]
        reach = abs(values[index] - previous[index]) * flight.interval.per_second * period_s
        arrived = arrived & (values[index] >= low) & (values[index] <= high)
        is_near = is_near & (values[index] >= low - reach) & (values[index] <= high + reach)

    flight.schedule.look_s = math.inf
    if anywhere(is_near):
        entry_s, exit_s = 0.0 * period_s, period_s
        for index in range(4):
            low, high = goal.bounds[index]
            rate = (values[index] - previous[index]) * flight.interval.per_second + 1e-300
            to_low_s, to_high_s = (low - values[index]) / rate, (high - values[index]) / rate
            entry_s = maximum(entry_s, minimum(to_low_s, to_high_s))
            exit_s = minimum(exit_s, maximum(to_low_s, to_high_s))
        is_brief = is_near & (entry_s < exit_s) & (exit_s < period_s)
        look_s = time_s + maximum(0.5 * (entry_s + exit_s), SHORTEST_INTERVAL_S)
        flight.schedule.look_s = where(is_brief, look_s, math.inf)
    return arrived
