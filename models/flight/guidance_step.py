"""All that passes between the flight and its law: filling `Onboard`, `steer` and `update`."""

from models.compiler.jit import kernel, routine
from models.compiler.maths import Real, anywhere, where
from models.compiler.records import call
from models.environment.bodies import evaluate, slope
from models.environment.ephemeris import SEGMENT_S
from models.flight.forces import segment_fraction
from models.flight.record import Flight
from models.guidance.declaration import MEMORY_SIZE
from models.mechanics.constants import TU_S
from models.mechanics.vectors import Vec3, combine, multiply, scale
from models.spacecraft.design import Model
from models.spacecraft.interval import START, Point, State
from models.spacecraft.navigation import estimate_orbit
from models.spacecraft.propulsion.engine import known_mass_ratio, thrust_acceleration


@kernel
def show_interval(flight: Flight) -> None:
    """Tell the law what holds for the whole of an interval."""
    onboard = flight.onboard
    onboard.exhaust_velocity = flight.propulsion.exhaust_velocity
    onboard.is_operating, onboard.interval_s = flight.modes.is_operating, flight.interval.length_s


@kernel
def _show_instant(flight: Flight, model: Model, point: Point, state: State, time_s: Real) -> None:
    """Tell the law the time, and the engine and the orbit as they are known on board."""
    onboard, ratio = flight.onboard, known_mass_ratio(flight.now.mass)
    most = thrust_acceleration(flight.propulsion.known, ratio, state.burn_s)
    onboard.time_s, onboard.earth = time_s, point.earth
    onboard.max_acceleration, onboard.mean_acceleration = most, most * flight.modes.cycle.share
    estimate_orbit(onboard, flight.navigation, model, state, point.pole)
    onboard.perturbation = multiply(onboard.lvlh, point.modelled_acceleration)


@kernel
def ask_law(
    flight: Flight, model: Model, point: Point, state: State, time_s: Real
) -> tuple[Vec3, Real]:
    """The direction that the law wants, in MCI, and its throttle."""
    onboard = flight.onboard
    _show_instant(flight, model, point, state, time_s)
    call(model.steer_address, onboard)
    return combine(onboard.lvlh, onboard.direction), onboard.throttle


@routine
def update_law(flight: Flight, model: Model) -> None:
    """Show the law the start of the interval, and let it change its memory.

    In a lane whose `interval_s` is zero the flight is only opening, and its environment is not
    yet known. What the law makes of that is forgotten, so it may skip such a lane.
    """
    interval, environment, onboard = flight.interval, flight.environment, flight.onboard
    flight.now.burn_s = 0.0 * interval.start_s
    _show_instant(flight, model, interval.points[START], flight.now, interval.start_s)
    fraction = segment_fraction(environment, interval.start_s)
    onboard.earth_velocity = scale(TU_S / SEGMENT_S, slope(environment.earth, fraction))
    onboard.sun = evaluate(environment.sun, fraction)
    call(model.update_address, onboard)
    is_opening = onboard.interval_s == 0.0
    if anywhere(is_opening):
        for index in range(MEMORY_SIZE):
            onboard.memory[index] = where(is_opening, 0.0, onboard.memory[index])
