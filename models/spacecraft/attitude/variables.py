"""What a rigid body reports."""

from models.spacecraft.named_arrays import Variable

ATTITUDE_RESULTS = {
    "peak_wheel_speed_deg_s": Variable("peak wheel speed", "degree/s"),
    "time_saturated_days": Variable("time with a wheel at its speed limit", "d"),
    "mean_pointing_error_deg": Variable("thrust-weighted mean pointing error", "degree"),
    "settling_time_s": Variable("time until the pointing error is first under 1 degree", "s"),
}

UNLOADING_RESULTS = {"unloaded_momentum_n_m_s": Variable("angular momentum unloaded", "N m s")}

ATTITUDE_HISTORY = {
    "quaternion": Variable("attitude quaternion", "1", "quaternion_component", "body from MCI"),
    "error_quaternion": Variable(
        "error quaternion", "1", "quaternion_component", "body from commanded"
    ),
    "body_rate_deg_s": Variable("body rate", "degree/s", "xyz", "body"),
    "commanded_torque_n_m": Variable("commanded torque", "N m", "xyz", "body"),
    "actual_torque_n_m": Variable("actual torque", "N m", "xyz", "body"),
    "wheel_speed_deg_s": Variable("wheel speed", "degree/s", "wheel"),
}

REACTION_CONTROL_RESULTS = {
    "reaction_control_propellant_kg": Variable("propellant used to unload the wheels", "kg")
}
