"""What propulsion reports, beyond the mass and the velocity change of any transfer."""

from models.spacecraft.named_arrays import Variable

THRUST_HISTORY = {
    "commanded_thrust_n": Variable("commanded thrust", "N", "xyz", "MCI"),
    "actual_thrust_n": Variable("actual thrust", "N", "xyz", "MCI"),
}

POWER_HISTORY = {"power_kw": Variable("output of the solar array", "kW")}

THRUSTER_HISTORY = {"thrusters_lit": Variable("thrusters lit", "1")}

LEVEL_HISTORY = {"throttle_level": Variable("throttle level, from 1 for the lowest", "1")}
