"""The wheels over one control step: steps 6 and A of the paper's loop.

Within their limits they give exactly the torque that is commanded. That is nearly always, and the
body then need not wait for the sum over the wheels.
"""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, maximum, where
from models.mechanics.vectors import ZERO, Vec3, add_scaled, scale
from models.spacecraft.attitude.record import Attitude
from models.spacecraft.attitude.wheels import MOST_WHEELS, SATURATED, is_within_reach, speed_after
from models.spacecraft.design import Model


@routine
def _spin_at_limits(attitude: Attitude, model: Model, torque: Vec3, share: Real) -> Vec3:
    wheels, now = attitude.wheels, attitude.now
    impulse, fastest = ZERO, 0.0
    for index in range(model.wheel_count):
        wheel, speed = wheels.each[index], now.wheel_speeds[index]
        change = speed_after(wheel, wheels, speed, torque, attitude.step_s) - speed
        speed = speed + share * change
        now.wheel_speeds[index] = speed
        impulse = add_scaled(impulse, change, wheel.actuation)
        fastest = maximum(fastest, abs(speed))
    now.wheel_momentum = add_scaled(now.wheel_momentum, share, impulse)
    is_saturated = fastest >= SATURATED * wheels.max_speed
    now.saturated_s += where(is_saturated, share * attitude.step_s, 0.0)
    return scale(-1.0 / attitude.step_s, impulse)


@kernel
def _spin_freely(attitude: Attitude, model: Model, torque: Vec3, time_s: Real) -> None:
    now, (x, y, z), fastest = attitude.now, scale(time_s, torque), 0.0
    now.wheel_momentum = add_scaled(now.wheel_momentum, -time_s, torque)
    for index in range(MOST_WHEELS):  # A fixed bound lets the compiler unroll it.
        if index == model.wheel_count:
            break
        steering = attitude.wheels.each[index].steering
        speed = now.wheel_speeds[index] + steering[0] * x + steering[1] * y + steering[2] * z
        now.wheel_speeds[index] = speed
        fastest = maximum(fastest, abs(speed))
    now.fastest_wheel_speed = fastest
    now.peak_wheel_speed = maximum(now.peak_wheel_speed, fastest)


@kernel
def spin_wheels(attitude: Attitude, model: Model, torque: Vec3, share: Real) -> Vec3:
    """Run them for a share of a control step. Returns the torque that they give, -W dω_s/dt."""
    step_s = attitude.step_s
    is_free = is_within_reach(attitude.wheels, attitude.now.fastest_wheel_speed, torque, step_s)
    given, free_s = torque, share * step_s
    if anywhere(~is_free):
        limited = _spin_at_limits(attitude, model, torque, where(is_free, 0.0, share))
        given, free_s = where(is_free, torque, limited), where(is_free, free_s, 0.0)
    _spin_freely(attitude, model, torque, free_s)
    return given
